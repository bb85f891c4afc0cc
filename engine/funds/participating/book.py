"""A participating fund's balance sheet at the valuation date."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from attrs import astuple, evolve, field, frozen

from engine.components.assets.holdings import read_assets
from engine.components.assets.year_end import assets_a_year_on
from engine.components.balance import check_balance
from engine.components.ledger import Accounts
from engine.files.settings import Section
from engine.funds.participating.accounts import with_provisions
from engine.funds.participating.openings import Openings, misfits, provision_history, vintages_left
from engine.funds.participating.policies import ParticipatingPolicies
from engine.funds.participating.settings import CarriedGains, Law, ParticipatingSettings
from engine.funds.participating.state import Uses
from engine.funds.participating.streams import participating_streams
from engine.funds.participating.vocabulary import CLASSES
from engine.protocol.book import Liabilities, Supplement
from engine.protocol.components import Components
from engine.protocol.grouping import Grouping
from engine.protocol.policy_book import PolicyBook
from engine.protocol.projector import Projector
from engine.protocol.year_end import YearEnd, first_lane
from engine.scenarios.curves import Curve
from rulelang.analysis.program import Definition, Program, Provision
from rulelang.analysis.terms import Const
from rulelang.arrays import Floats
from rulelang.backends.history import Known
from rulelang.diagnostics import Diagnostic, Log, diagnostic
from rulelang.vocabulary import POLICY

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.valuation.workers import Workers

_FOR_RULES_ALONE = ("charge", "sharing")


@frozen(eq=False, kw_only=True)
class ParticipatingBook(PolicyBook):
    Settings = ParticipatingSettings

    policies: ParticipatingPolicies
    openings: Openings
    carried_gains: CarriedGains
    law: Law
    at_market_value: bool
    provisions: tuple[str, ...] = ()
    """Those of the rules that it is `under`."""
    uses: Uses = field(factory=Uses)

    @classmethod
    def read(cls, settings: ParticipatingSettings, curve: Curve, log: Log) -> ParticipatingBook:
        policies, assets, openings = log.gather(
            lambda: ParticipatingPolicies.read(settings, log),
            lambda: read_assets(settings.assets, settings.valuation_date, curve, log),
            lambda: Openings.read(settings, log),
        )
        at_market_value = settings.accounting == "market"
        book = cls(
            policies=policies,
            assets=assets.marked_to_market(curve) if at_market_value else assets,
            expenses=settings.expenses,
            openings=openings,
            carried_gains=settings.carried_gains,
            law=settings.law,
            at_market_value=at_market_value,
        )
        liabilities = book.liabilities | {"own funds": openings.own_funds}
        place = settings.origin.place("assets")
        check_balance(book.assets.book_value, liabilities, place, log, settings.accounting)
        return book

    def under(self, rules: Program) -> Self:
        provisions, uses = tuple(rules.provisions), Uses.of(rules)
        if (provisions, uses) == (self.provisions, self.uses):
            return self
        return evolve(self, provisions=provisions, uses=uses)

    def misfits(self, rules: Program, history: Known, origin: Section) -> Iterator[Diagnostic]:
        yield from misfits(self._vintages, origin, rules, history)
        if "market_accounts" in rules.taken:
            yield from self._of_accounts(rules.definitions["market_accounts"], origin)
        for name in _FOR_RULES_ALONE:
            if self.policies[name].any() and POLICY + name not in rules.inputs:
                message = f"the policies' `{name}` has no effect, as these rules do not read it"
                note = f"`credited_rate` is credited as it stands: have it read `policy.{name}`"
                yield diagnostic("warning", message, origin.place("policies"), note)

    def _of_accounts(self, stated: Definition, origin: Section) -> Iterator[Diagnostic]:
        if not isinstance(stated.formula, Const):
            yield diagnostic("error", "`market_accounts` is plainly `true` or `false`", stated.span)
        elif bool(stated.formula.value) != self.at_market_value:
            own, wanted = ("market", "book") if self.at_market_value else ("book", "market")
            message = f"these rules are written for {wanted} accounts, but the fund has {own} ones"
            hint = f'give it `accounting = "{wanted}"`, or override `market_accounts`'
            yield diagnostic("warning", message, origin.place("accounting"), hint)

    @property
    def accounts(self) -> Accounts:  # type: ignore[override]
        return with_provisions(self.provisions)

    @property
    def _vintages(self) -> dict[str, Floats]:
        """Of each provision that its files open. One by model point is [1, model point, 1]."""
        by_point = {name: x.reshape(1, -1, 1) for name, x in self.policies.provisions.items()}
        return self.openings.vintages | by_point

    def opening_of(self, name: str) -> float:
        return float(np.sum(self._vintages.get(name, 0.0)))

    def provision_history(self, provision: Provision, history: Known) -> Known:
        vintages = self._vintages.get(provision.name, np.zeros(1))
        return provision_history(provision, vintages, history)

    @property
    def liabilities(self) -> dict[str, float]:
        return {
            "reserves": float(self.policies["reserve"].sum()),
            **{f"provision {name}": self.opening_of(name) for name in self._vintages},
            "gains carried": sum(astuple(self.carried_gains)),
        }

    @property
    def opening_liabilities(self) -> Liabilities:
        return Liabilities(self.liabilities, self.at_market_value)

    @property
    def history(self) -> Known:
        return self.policies.served_history(self.policies["reserve"])

    @property
    def idle_words(self) -> dict[str, str]:
        idle = {
            POLICY + name: f"no policy has a `{name}`"
            for name in _FOR_RULES_ALONE
            if not self.policies[name].any()
        }
        if self.at_market_value:
            decisions = (f"realise_{kind}_gains" for kind in CLASSES)
            idle |= dict.fromkeys(decisions, "on market accounts every gain is income already")
        return idle

    def projector(self, curve: Curve, years: int) -> Projector:
        from engine.funds.participating.projector import ParticipatingProjector

        return ParticipatingProjector(self, curve, years)

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        from engine.funds.participating.report import supplement

        return supplement(self, valuation)

    @property
    def components(self) -> Components:
        return evolve(super().components, tax_rate=self.law.corporate_tax)

    @property
    def own_funds_series(self) -> str:
        return "own_funds"

    @property
    def economic_keys(self) -> tuple[str, ...]:
        return ("carried_gains",)

    @property
    def market_linked_columns(self) -> list[str]:
        return [name.removeprefix(POLICY) for name in self.policies.provisions]

    @property
    def grouping(self) -> Grouping:
        streams = partial(participating_streams, self.policies, self.expenses)
        return Grouping(streams, kept=("reserve",), tied=("premium", "sum_assured"))

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        books, held = first_lane(end.state.books), first_lane(end.state.portfolios.holdings)
        shown, past = end.space.named_frame.policy[0], end.space.environment(0, 2).past
        columns = {"reserve": shown["closing_reserve"], "served_rate": shown["served_rate"]}
        provisions: dict[str, Any] = {name: books[name] for name in ("own_funds", "tax_losses")}
        for name, provision in end.space.program.provisions.items():
            closing = past[provision.closing][0]
            if provision.per_policy:
                columns[name.removeprefix(POLICY)] = closing
            elif provision.within:
                added = [years[0] for years in past.get(provision.added, ())]
                years = int(end.space.program.constant(provision.within))
                provisions[name] = vintages_left(closing[0], added[: years - 1])
            else:
                provisions[name] = float(closing[0])
        left = end.state.points["in_force"][0, :, 0]
        changed = {name: rows[:, 0] for name, rows in columns.items()}
        return {
            "policies": self.policies.a_year_on(left, ["premium", "sum_assured"], **changed),
            **assets_a_year_on(
                self.assets, held, end.bond_market, books["bonds_kept"], end.state.portfolios
            ),
            "provisions": provisions,
            "carried_gains": {k: books[f"carried_{k}_gains"] for k in CLASSES},
        }
