"""The bridge from one fund to another at the same date, changing one thing at a time.

Every span is a whole fund, read from settings that are partly those of each end. Until the assets
change, a change of policies is paid for out of the assets, at market prices: if more policies
lapsed, more was paid out. Otherwise the released reserves would show as a gain in one line and as
a loss of assets in another.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import attrs
from attrs import evolve, frozen

from engine.assets.holdings import Assets
from engine.embedded_value.new_business import balanced, in_force, surplus_of
from engine.embedded_value.past import history_of
from engine.files.source import TableSource
from engine.fund import Fund
from engine.funds.book import FundSettings
from engine.scenarios.curves import Curve
from engine.scenarios.generator import GeneratedScenarios
from engine.stresses.markets import moved
from engine.stresses.parts import parts
from engine.studies.fingerprint import Fingerprints
from rulelang.diagnostics import Log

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
    surplus: float | None = None
    """Its own funds, if they are not those that its balance sheet leaves."""
    drops_new_business: bool = False

    def read(self) -> Fund:
        fund, curve = self.fund, self.fund.scenarios.curve
        book = type(fund.book).read(fund.settings, self.priced_on, Log())
        surplus = surplus_of(book, curve) if self.surplus is None else self.surplus
        book = balanced(in_force(book) if self.drops_new_business else book, curve, surplus)
        return evolve(fund, book=book).with_rules(fund.program)

    def taking(self, source: Fund, *keys: str) -> Self:
        """With these keys of another fund file, as far as its model has them."""
        return self.changing(settings=_taken(self.fund.settings, source.settings, keys))

    def changing(self, **changes: Any) -> Self:
        return evolve(self, fund=evolve(self.fund, **changes))


class Span(NamedTuple):
    line: str
    cause: str
    draft: Draft


def spans(draft: Draft, end: Fund, drops_new_business: bool) -> Iterator[Span]:
    """All but the rules and shareholders' assets. `end` is without new business if that drops."""
    start = draft.fund
    yield Span("unexplained", "Changes to the opening fund that are not in its files", draft)
    if not math.isclose(_book_value(start), _book_value(end), rel_tol=1e-12):
        draft = evolve(draft, surplus=surplus_of(start.book, start.scenarios.curve))
    draft = evolve(draft.taking(end, "policies"), drops_new_business=drops_new_business)
    yield Span("experience", "Policies in force", draft)
    for cause, keys in ASSUMPTIONS.items():
        yield Span("assumptions", cause, draft := draft.taking(end, *keys))

    scenarios = start.scenarios
    if isinstance(scenarios, GeneratedScenarios) and isinstance(end.scenarios, GeneratedScenarios):
        scenarios = evolve(scenarios, seed=end.scenarios.seed)
        yield Span(
            "other_operating", "Random numbers", draft := draft.changing(scenarios=scenarios)
        )
    yield Span("other_operating", "Horizon", draft := draft.changing(years=end.years))
    draft = draft.taking(end, "assets.risk_neutral")
    yield Span("other_operating", "Risk-neutralisation of bonds", draft)

    if not _same(scenarios.curve, end.scenarios.curve):
        scenarios = moved(scenarios, end.scenarios.curve)
        yield Span("economic", "Interest rates", draft := draft.changing(scenarios=scenarios))
    draft = draft.changing(scenarios=end.scenarios)
    yield Span("economic", "Volatilities, inflation and the rest of the scenarios", draft)
    draft = draft.taking(end, "assets", "provisions")
    draft = evolve(draft, priced_on=end.scenarios.curve, surplus=None)
    yield Span("economic", "Assets and provisions", draft)
    draft = draft.changing(market=end.market or start.market)
    yield Span("economic", "The market fund", draft)
    history = history_of(end).combine_first(history_of(start))  # Both rule sets must run on it.
    source = TableSource(frame=history) if history.size else None
    draft = draft.changing(settings=evolve(draft.fund.settings, history=source))
    yield Span("economic", "The past that rules remember", draft)

    for key in (each.name for each in attrs.fields(type(end.settings))):
        if key not in _PLACED:
            yield Span("other_operating", f"The key `{key}`", draft := draft.taking(end, key))
    draft = draft.taking(end, *_CAPITAL)
    yield Span("other_operating", "Required capital and its cost", draft)
    yield Span("non_operating", "Law and tax", draft.taking(end, "law", "mcev.tax_rate"))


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


def _book_value(fund: Fund) -> float:
    return sum(each.book_value for each in parts(fund.book, Assets))


def _same(one: Curve, other: Curve) -> bool:
    return Fingerprints().of(one) == Fingerprints().of(other)
