"""The bridge from one fund to another at the same date, changing one thing at a time.

Every step is a whole fund, read from settings that are partly those of each end. Until the assets
change, a change of policies is paid for out of the assets, at market prices: if more policies
lapsed, more was paid out. Otherwise the released reserves would show as a gain in one line and as
a loss of assets in another.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self

import attrs
from attrs import evolve, frozen

from engine.analyses.mcev.history import history_of, remembered_by
from engine.analyses.mcev.new_business import InForce
from engine.files.formats import source_bytes
from engine.files.settings import is_key
from engine.files.source import TableSource
from engine.protocol.book import Book
from engine.protocol.settings.fund import FundSettings
from engine.scenarios.curves import Curve
from engine.scenarios.generator import GeneratedScenarios
from engine.scenarios.shifts import move_to_curve
from engine.valuation.fingerprint import Fingerprints
from engine.valuation.fund import Fund, read_book
from engine.valuation.own_columns import columns_of
from rulelang.diagnostics import InputError, Log

ASSUMPTIONS = {
    "Mortality": ("decrements.mortality", "decrements.mortality_factor"),
    "Lapses": ("decrements",),
    "Expenses": ("expenses", "assets.expenses"),
}
_CAPITAL = (
    *("mcev.minimum_capital", "mcev.minimum_capital_ratio", "mcev.capital_cover", "scr"),
    *("mcev.non_hedgeable_capital", "mcev.cost_of_capital", "mcev.investment_expenses"),
)
_PLACED = {
    *("policies", "decrements", "expenses", "assets", "provisions", "law"),
    *(each.name for each in attrs.fields(FundSettings)),
}


@frozen
class Draft:
    """A fund whose book and history are still to be read from its settings."""

    fund: Fund
    priced_on: Curve
    """The curve on which its bonds have the values in their table."""
    withdrawn: float = 0.0
    """What to take out of its assets."""

    def book(self) -> Book:
        """As its settings give it, with its provisions by model point and nothing withdrawn."""
        fund = self.fund
        openings = [column for column in columns_of(fund.program).values() if column.is_opening]
        return read_book(type(fund.book), fund.settings, self.priced_on, openings, Log())

    def read(self) -> Fund:
        fund, book = self.fund, self.book()
        book = book.with_money(-self.withdrawn, fund.scenarios.curve) or book
        return evolve(fund, book=book).with_rules(fund.program)

    def taking(self, source: Fund, *keys: str) -> Self:
        """With these keys of another fund file, as far as its model has them."""
        return self.changing(settings=_taken(self.fund.settings, source.settings, keys))

    def changing(self, **changes: Any) -> Self:
        return evolve(self, fund=evolve(self.fund, **changes))


class BridgeStep(NamedTuple):
    line: str
    cause: str
    draft: Draft


def bridge_steps(draft: Draft, destination: InForce) -> Iterator[BridgeStep]:
    """The steps that change all but the rules and shareholders' assets. Idle ones are left out."""
    fingerprints, previous = Fingerprints(), None
    for step in _every_step(draft, destination):
        fund, priced_on, withdrawn = attrs.astuple(step.draft, recurse=False)
        whole = _content(fund.settings), fund.scenarios, fund.years, id(fund.market)
        if (signature := fingerprints.of((whole, priced_on, withdrawn))) != previous:
            yield step
        previous = signature


def _every_step(draft: Draft, destination: InForce) -> Iterator[BridgeStep]:
    start, end = draft.fund, destination.fund
    yield BridgeStep("unexplained", "Changes to the opening fund that are not in its files", draft)
    draft = evolve(draft, withdrawn=draft.withdrawn + _released(draft, end))
    yield BridgeStep("experience", "Policies in force", draft := draft.taking(end, "policies"))
    for cause, keys in ASSUMPTIONS.items():
        yield BridgeStep("assumptions", cause, draft := draft.taking(end, *keys))

    scenarios = start.scenarios
    if isinstance(scenarios, GeneratedScenarios) and isinstance(end.scenarios, GeneratedScenarios):
        scenarios = evolve(scenarios, seed=end.scenarios.seed)
        yield BridgeStep(
            "other_operating", "Random numbers", draft := draft.changing(scenarios=scenarios)
        )
    yield BridgeStep("other_operating", "Horizon", draft := draft.changing(years=end.years))
    draft = draft.taking(end, "elapsed_years")
    yield BridgeStep("other_operating", "The years that rules count as elapsed", draft)
    if scenarios.curve.pricing.ratings or not end.scenarios.curve.pricing.ratings:
        draft = draft.taking(end, "assets.risk_neutral")  # Otherwise it waits for the ratings.
    yield BridgeStep("other_operating", "Risk-neutralisation of bonds", draft)

    if not _same(scenarios.curve, end.scenarios.curve):
        scenarios = move_to_curve(scenarios, end.scenarios.curve)
        yield BridgeStep("economic", "Interest rates", draft := draft.changing(scenarios=scenarios))
    draft = draft.changing(scenarios=end.scenarios)
    yield BridgeStep("economic", "Volatilities, inflation and the rest of the scenarios", draft)
    draft = draft.taking(end, "assets", "provisions")
    draft = Draft(draft.fund, end.scenarios.curve, withdrawn=destination.withdrawn)
    yield BridgeStep("economic", "Assets and provisions", draft)
    if (earlier := history_of(start)).size:
        earlier.update(remembered_by(end))  # The closing fund may have that past by other means.
    history = history_of(end).combine_first(earlier)  # Both rule sets must run on it.
    source = TableSource(frame=history) if history.size else None
    draft = draft.changing(settings=evolve(draft.fund.settings, history=source))
    draft = draft.changing(market=end.market or start.market)
    draft = draft.taking(end, *end.book.economic_keys)
    yield BridgeStep("economic", "The past that rules remember, and the market fund", draft)

    for key in (each.name for each in attrs.fields(type(end.settings))):
        if key not in _PLACED:
            yield BridgeStep("other_operating", f"The key `{key}`", draft := draft.taking(end, key))
    draft = draft.taking(end, *_CAPITAL)
    yield BridgeStep("other_operating", "Required capital and its cost", draft)
    yield BridgeStep("non_operating", "Law and tax", draft.taking(end, "law", "mcev.tax_rate"))


def _released(draft: Draft, end: Fund) -> float:
    """By how much the closing policies would raise own funds, if nothing were paid for them."""
    for keys in (["policies"], ["policies", "decrements"]):  # They may name tables that are new.
        with suppress(InputError):
            books = draft.book(), draft.taking(end, *keys).book()
            before, after = (book.measure_free_assets(draft.priced_on) for book in books)
            return after - before
    return 0.0


def _taken(mine: Any, theirs: Any, keys: Sequence[str]) -> Any:
    """The keys of one table are replaced together, since it may check them against each other."""
    changes = {}
    for name in {key.partition(".")[0] for key in keys} & attrs.fields_dict(type(mine)).keys():
        inner = [key.removeprefix(f"{name}.") for key in keys if key.startswith(f"{name}.")]
        own, other = getattr(mine, name), getattr(theirs, name)
        if name in keys:
            changes[name] = other
        elif attrs.has(type(own)) and type(own) is type(other):
            changes[name] = _taken(own, other, inner)
    return evolve(mine, **changes)


def _content(setting: Any) -> Any:
    """What a setting says, whichever file says it and wherever its tables lie."""
    if isinstance(setting, Mapping):
        return {key: _content(each) for key, each in setting.items()}
    if not attrs.has(type(setting)):
        return setting
    keys = attrs.asdict(setting, recurse=False, filter=lambda field, _: is_key(field))
    if isinstance(setting, TableSource):
        table = (
            hashlib.sha256(source_bytes(setting)).digest() if setting.file else id(setting.frame)
        )
        keys |= {"file": table, "frame": None}
    return _content(keys)


def _same(one: Curve, other: Curve) -> bool:
    return Fingerprints().of(one) == Fingerprints().of(other)
