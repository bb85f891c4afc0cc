"""An Indian with-profit fund at the valuation date."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from attrs import evolve, frozen

from engine.components.assets.holdings import read_assets
from engine.components.balance import check_balance
from engine.components.decrements import DecrementSettings
from engine.components.expenses import Expenses
from engine.funds.in_with_profit.accounts import ACCOUNTS
from engine.funds.in_with_profit.credit_index import check_indexed
from engine.funds.in_with_profit.policies import Policies, read_policies
from engine.funds.in_with_profit.settings import (
    Bonus,
    Costs,
    IndianSettings,
    Law,
    Margins,
    MeasureSettings,
)
from engine.funds.in_with_profit.streams import indian_streams
from engine.funds.in_with_profit.surrender import SurrenderScale, surrender_scale
from engine.funds.in_with_profit.year_end import fund_a_year_on
from engine.protocol.book import Liabilities, Supplement
from engine.protocol.components import Components
from engine.protocol.grouping import Grouping
from engine.protocol.policy_book import PolicyBook
from engine.protocol.projector import Projector
from engine.protocol.year_end import YearEnd
from engine.scenarios.curves import Curve
from rulelang.backends.history import Known
from rulelang.diagnostics import Log, refusal

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.valuation.workers import Workers


@frozen(eq=False, kw_only=True)
class IndianBook(PolicyBook):
    Settings = IndianSettings
    accounts = ACCOUNTS

    policies: Policies
    surrender: SurrenderScale
    stated_assets: float
    """Their market value as read. A stress that moves it moves the asset shares in proportion."""
    on_credit_index: tuple[str, ...]
    estate: float
    bonus: Bonus
    costs: Costs
    renewal: Expenses
    """`costs.renewal_on_premium` as its `on_reserves`, where a stress of expenses reaches it."""
    margins: Margins
    law: Law
    measures: MeasureSettings

    @classmethod
    def read(cls, settings: IndianSettings, curve: Curve, log: Log) -> IndianBook:
        place, provisions = settings.origin.place, settings.provisions
        policies, assets, _ = log.gather(
            lambda: read_policies(settings, log),
            lambda: read_assets(settings.assets, settings.valuation_date, curve, log).pooled(),
            lambda: _refuse_partial_lapses(settings.decrements),
        )
        check_indexed(assets.bonds, settings.assets)
        worth = assets.market_value(curve)
        liabilities = {
            "asset shares": float(policies["asset_share"].sum()),
            "estate": provisions.estate,
            "own funds": provisions.own_funds,
        }
        check_balance(worth, liabilities, place("assets"), log)
        if settings.years < policies.longest_term:
            log.warn(
                f"the horizon ends before the last policy matures, in year {policies.longest_term}",
                place("years"),
                "the policies left then are surrendered, and the asset share is distributed",
            )
        return cls(
            policies=policies,
            surrender=surrender_scale(policies, settings),
            assets=assets,
            stated_assets=worth,
            on_credit_index=settings.assets.on_credit_index,
            estate=provisions.estate,
            bonus=settings.bonus,
            expenses=settings.expenses,
            costs=settings.costs,
            renewal=Expenses(on_reserves=settings.costs.renewal_on_premium),
            margins=settings.margins,
            law=settings.law,
            measures=settings.measures,
        )

    @property
    def indices(self) -> Sequence[str]:
        return [*super().indices, *(["corporate"] if self.on_credit_index else [])]

    @property
    def history(self) -> Known:
        last = {0: np.array(self.bonus.opening_rate)}
        return {"bonus_rate": last, "served_rate": last}

    @property
    def opening_liabilities(self) -> Liabilities:
        amounts = {"asset shares": float(self.policies["asset_share"].sum()), "estate": self.estate}
        return Liabilities(amounts, at_market_value=True)

    def projector(self, curve: Curve, years: int) -> Projector:
        from engine.funds.in_with_profit.projector import IndianProjector

        return IndianProjector(self, curve, years)

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        from engine.funds.in_with_profit.report import supplement

        return supplement(valuation, workers)

    @property
    def components(self) -> Components:
        expenses = (self.expenses, self.renewal)
        return evolve(super().components, expenses=expenses, tax_rate=self.law.corporate_tax)

    def with_components(self, components: Components) -> Self:
        return evolve(super().with_components(components), renewal=components.expenses[1])

    @property
    def support_series(self) -> str:
        return "support_held"

    @property
    def grouping(self) -> Grouping:
        return Grouping(
            partial(indian_streams, self),
            kept=("asset_share", "sum_assured", "vested_bonus"),
            tied=("premium", "premiums_paid"),
            contract="bonus_type",
        )

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        return fund_a_year_on(self, end)

    @property
    def market_linked_columns(self) -> tuple[str, ...]:
        return ("asset_share",)

    def with_money(self, amount: float, curve: Curve) -> Self:
        """It goes to own funds. It is no investment return, so the asset shares do not move."""
        if not (growth := amount / self.assets.market_value(curve)):
            return self
        assets = self.assets.grown(growth, curve)
        return evolve(self, assets=assets, stated_assets=self.stated_assets * (1 + growth))


def _refuse_partial_lapses(settings: DecrementSettings) -> None:
    if settings.partial_lapses:
        message = "these policies are surrendered whole, so `partial_lapses` has no use"
        raise refusal(message, settings.origin.place("partial_lapses"))
