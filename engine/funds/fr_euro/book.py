"""A French euro fund's balance sheet at the valuation date."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from attrs import evolve, frozen

from engine.components.assets.holdings import Assets, read_amount, read_assets
from engine.components.assets.year_end import assets_a_year_on
from engine.components.balance import check_balance
from engine.components.savings.policies import savings_a_year_on
from engine.components.vintages import by_years_left, read_vintages
from engine.funds.fr_euro.accounts import ACCOUNTS
from engine.funds.fr_euro.policies import FrenchPolicies
from engine.funds.fr_euro.settings import FrenchSettings, Law
from engine.funds.fr_euro.state import BALANCES
from engine.funds.fr_euro.streams import french_streams
from engine.funds.fr_euro.unit_funds import UnitFunds, read_unit_funds
from engine.protocol.book import Liabilities, Supplement
from engine.protocol.components import Components
from engine.protocol.grouping import Grouping
from engine.protocol.policy_book import PolicyBook
from engine.protocol.projector import Projector
from engine.protocol.year_end import YearEnd, first_lane
from engine.scenarios.curves import Curve
from rulelang.arrays import Floats, Integers
from rulelang.backends.history import Known
from rulelang.diagnostics import Log, Place

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.valuation.workers import Workers

_MOST_SEGMENTS = 200
_NO_UNITS = "no policy has a `unit_reserve`"
_WITHOUT_UNITS = {
    **dict.fromkeys(
        ("unit_reserves", "unit_return", "policy.unit_reserve", "switch_rate"), _NO_UNITS
    ),
    "policy.unit_share": f"{_NO_UNITS}; declare a column of yours with `input`",
}


@frozen(eq=False, kw_only=True)
class FrenchBook(PolicyBook):
    Settings = FrenchSettings
    accounts = ACCOUNTS

    policies: FrenchPolicies
    ppb: Floats
    balances: dict[str, float]
    """Its other provisions, and what it brings forward, by their names in `BALANCES`."""
    law: Law
    pooled_sharing: bool
    units: UnitFunds | None
    """They have assets of their own, apart from the euro fund's `assets`."""
    sales: FrenchPolicies | None
    """The new business of its plan. No valuation counts it."""

    @classmethod
    def read(cls, settings: FrenchSettings, curve: Curve, log: Log) -> FrenchBook:
        provisions, today, law = settings.provisions, settings.valuation_date, settings.law
        place = settings.origin.place
        policies, sales, assets, ppb, balances = log.gather(
            lambda: FrenchPolicies.read(settings, log),
            lambda: FrenchPolicies.read_sales(settings, log),
            lambda: read_assets(settings.assets, today, curve, log),
            lambda: read_vintages(
                "PPB", provisions.ppb, today, place("provisions", "ppb"), log, law.ppb_years
            ),
            lambda: {name: read_amount(getattr(provisions, name), log, low=0) for name in BALANCES},
        )
        _check_pdd(assets, balances, place("provisions"), log)
        book = cls(
            policies=policies,
            assets=assets,
            expenses=settings.expenses,
            ppb=ppb,
            balances=balances,
            law=law,
            pooled_sharing=settings.pooled_sharing,
            units=read_unit_funds(settings, policies, sales, curve, log),
            sales=sales,
        )
        if (count := len(policies.segments[0])) > _MOST_SEGMENTS:
            message = f"results are not split among these {count:,} segments"
            log.warn(message, place("policies"), f"the most is {_MOST_SEGMENTS}")
        liabilities = book.liabilities | {"own funds": provisions.own_funds}
        check_balance(book.assets.book_value, liabilities, place("assets"), log)
        return book

    @property
    def liabilities(self) -> dict[str, float]:
        """Of the euro fund. The PDD is among them, as assets stand at their cost."""
        balances = self.balances
        return {
            "reserves": float(self.policies["reserve"].sum()),
            "PPB": float(self.ppb.sum()),
            "capitalisation reserve": balances["capitalisation_reserve"],
            "PRE": balances["pre"],
            "PDD": balances["equity_pdd"] + balances["property_pdd"],
            "gains carried": balances["carried_gains"],
            "tax on bond gains": self.law.corporate_tax * balances["untaxed_bond_gains"],
        }

    @property
    def pdd_by_line(self) -> Iterator[Floats]:
        """Of equities, then property: as their column `pdd` shares it out, or else their losses."""
        held = self.assets
        for kind, lines in (("equity", held.equity_lines), ("property", held.property_lines)):
            losses = np.maximum(lines["book_value"] - lines["market_value"], 0)
            weights = next((w for w in (lines["pdd"], losses) if w.any()), lines["market_value"])
            yield self.balances[f"{kind}_pdd"] * weights / weights.sum()

    @property
    def segments(self) -> tuple[list[Any], Integers]:
        """Those by which results are given, as numbers or words, and each point's index."""
        labels, index = self.policies.segments
        if len(labels) > _MOST_SEGMENTS:
            return ["all"], 0 * index
        if "segment" in self.policies.labels:
            return labels, index
        return [int(n) if n.is_integer() else n for n in map(float, labels)], index

    @property
    def history(self) -> Known:
        return self.policies.served_history(self.policies["reserve"])

    @property
    def indices(self) -> list[str]:
        return [*super().indices, *(self.units.indices if self.units else ())]

    @property
    def idle_words(self) -> dict[str, str]:
        idle = {} if self.units else dict(_WITHOUT_UNITS)
        tables = (each for each in (self.policies, self.sales) if each)
        if all(np.isnan(each["technical_rate"]).all() for each in tables):
            reason = "no policy has a `technical_rate`"
            idle |= dict.fromkeys(("ppb_payable", "ppb_for_guarantees"), reason)
        return idle

    @property
    def opening_liabilities(self) -> Liabilities:
        others = {name: amount for name, amount in self.liabilities.items() if name != "PPB"}
        units = {"units": self.units.assets.book_value} if self.units else {}
        return Liabilities(others | units | by_years_left("PPB", self.ppb))

    def projector(self, curve: Curve, years: int) -> Projector:
        from engine.funds.fr_euro.projector import FrenchProjector

        return FrenchProjector(self, curve, years)

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        from engine.funds.fr_euro.report import supplement

        return supplement(self, valuation, workers)

    @property
    def components(self) -> Components:
        held: tuple[Assets, ...] = (self.assets, *([self.units.assets] if self.units else []))
        return evolve(super().components, assets=held, tax_rate=self.law.corporate_tax)

    def with_components(self, components: Components) -> Self:
        units = self.units and evolve(self.units, assets=components.assets[1])
        return evolve(super().with_components(components), units=units)

    def with_money(self, amount: float, curve: Curve) -> Self | None:
        """It all goes to the euro fund."""
        euros = PolicyBook.with_money(evolve(self, units=None), amount, curve)
        return euros and evolve(euros, units=self.units)

    @property
    def has_unit_funds(self) -> bool:
        return self.units is not None

    @property
    def market_linked_columns(self) -> tuple[str, ...]:
        return ("unit_reserve",) if self.units else ()

    @property
    def grouping(self) -> Grouping:
        streams = partial(french_streams, self.policies, self.expenses)
        if not self.units:
            return Grouping(streams, kept=("reserve",), tied=("premium",))
        units = self.policies.or_zero("unit_reserve")
        whole = units + self.policies["reserve"]
        return Grouping(
            streams,
            kept=("reserve", "unit_reserve"),
            tied=("premium",),
            kinds={"unit_reserve": self.policies.multi_support},
            inputs={"unit_reserve": units, "unit_share": units / np.where(whole, whole, 1.0)},
        )

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        """The year's planned sales are not made, and leave the plan."""
        books, held = first_lane(end.state.books), first_lane(end.state.portfolios.holdings)
        units = end.space.named_frame.policy["unit_reserve"][0, :, 0] if self.units else 0.0
        units = np.where(self.policies.multi_support, units, np.nan)
        return {
            "policies": savings_a_year_on(
                self.policies, end.state.points, end.space, unit_reserve=units
            ),
            **({"new_business": self.sales.later_sales()} if self.sales else {}),
            **assets_a_year_on(
                self.assets, held, end.bond_market, books["bonds_kept"], end.state.portfolios
            ),
            "provisions.ppb": np.maximum(end.state.ppb["amount"][0, :, 0], 0.0).tolist(),
            "provisions.own_funds": books["surplus"],
            **{f"provisions.{name}": books[name] for name in BALANCES},
        }


def _check_pdd(assets: Assets, balances: dict[str, float], place: Place, log: Log) -> None:
    pools = {"equity_pdd": assets.equities, "property_pdd": assets.real_estate}
    for (key, pool), lines in zip(pools.items(), assets.lines, strict=True):
        given, total = f"`{key}` is {balances[key]:,.0f}", lines["pdd"].sum()
        if total and not np.isclose(total, balances[key], rtol=1e-6, atol=1):
            message = f"{given}, and the lines' `pdd` come to {total:,.0f}"
            log.warn(message, place, f"`{key}` is used, and the column only shares it out")
        gaps = lines["book_value"] - lines["market_value"]
        losses = gaps.clip(0).sum() if len(lines) else max(pool.book_value - pool.market_value, 0)
        if balances[key] > 2 * losses + 1:
            note = "the excess becomes income: is each `book_value` the cost, before the PDD?"
            log.warn(f"{given}, for unrealised losses of {losses:,.0f}", place, note)
