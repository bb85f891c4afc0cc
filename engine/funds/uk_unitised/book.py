"""A unitised with-profit fund's file, and its balance sheet at the valuation date."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from attrs import evolve, field, frozen

from engine.components.assets.holdings import AssetSettings, read_assets
from engine.components.assets.zero_coupons_year_end import rolled_assets_a_year_on
from engine.components.expenses import Expenses
from engine.files.settings import Rate, setting
from engine.funds.uk_unitised.accounts import ACCOUNTS
from engine.funds.uk_unitised.policies import Policies, read_policies
from engine.funds.uk_unitised.streams import unitised_streams
from engine.protocol.book import Liabilities, Supplement
from engine.protocol.grouping import Grouping
from engine.protocol.policy_book import PolicyBook, PolicySettings
from engine.protocol.projector import Projector
from engine.protocol.year_end import YearEnd, first_lane
from engine.scenarios.curves import Curve
from rulelang.backends.history import Known
from rulelang.diagnostics import Log, Place

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.valuation.workers import Workers


@frozen
class Provisions:
    non_unit_reserve: Rate = setting(0.0, low=0, high=1)
    """What the prudential reserve adds to the unit funds, as a share of them."""
    estate: float = 0.0
    """The market value of assets beyond the asset shares."""


@frozen
class UnitisedExpenses(Expenses):
    extra_inflation: Rate = setting(0.0, low=-0.1, high=0.1)
    """How much faster than prices `per_policy` grows."""


@frozen
class Law:
    shareholder_limit: Rate = setting(0.1, low=0, high=0.5)
    """The most that shareholders may have of the surplus distributed."""


@frozen(kw_only=True)
class UnitisedSettings(PolicySettings):
    assets: AssetSettings
    provisions: Provisions = field(factory=Provisions)
    expenses: UnitisedExpenses = field(factory=UnitisedExpenses)
    law: Law = field(factory=Law)


@frozen(eq=False, kw_only=True)
class UnitisedBook(PolicyBook):
    Settings = UnitisedSettings
    accounts = ACCOUNTS

    policies: Policies
    struck_at: float
    """The market value of the assets when the asset shares were worked out."""
    non_unit_reserve: float
    expenses: UnitisedExpenses
    law: Law

    @classmethod
    def read(cls, settings: UnitisedSettings, curve: Curve, log: Log) -> UnitisedBook:
        provisions, today = settings.provisions, settings.valuation_date
        policies, assets = log.gather(
            lambda: read_policies(settings.policies, settings.decrements, today, log),
            lambda: read_assets(settings.assets, today, curve, log).pooled(),
        )
        value, asset_shares = assets.market_value(curve), float(policies["asset_share"].sum())
        _check_estate(value, asset_shares, provisions.estate, settings.origin.place("assets"), log)
        return cls(
            policies=policies,
            assets=assets,
            expenses=settings.expenses,
            struck_at=value,
            non_unit_reserve=provisions.non_unit_reserve,
            law=settings.law,
        )

    def revaluation(self, assets: float) -> float:
        """What multiplies the asset shares if the assets open at this value: a shock to markets
        is an investment return like any other."""
        return assets / self.struck_at

    @property
    def history(self) -> Known:
        return self.policies.served_history(self.policies["units"])

    @property
    def opening_liabilities(self) -> Liabilities:
        amounts = {"asset shares": float(self.policies["asset_share"].sum())}
        return Liabilities(amounts, at_market_value=True, rest="estate")

    def projector(self, curve: Curve, years: int) -> Projector:
        from engine.funds.uk_unitised.projector import UnitisedProjector

        return UnitisedProjector(self, curve, years)

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        from engine.funds.uk_unitised.stakeholders import stakeholder_analysis

        return stakeholder_analysis(self, valuation)

    @property
    def grouping(self) -> Grouping:
        streams = partial(unitised_streams, self)
        return Grouping(streams, kept=("units", "asset_share"), summed=("premium",))

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        books, held = first_lane(end.state.books), first_lane(end.state.portfolios.holdings)
        keys = {
            "policies": self.policies.at_year_end(end.state.points, end.space),
            **rolled_assets_a_year_on(self.assets, held, end.bond_market, books["bonds_rolled"]),
            "provisions.estate": books["estate"],
        }
        if per_policy := self.expenses.per_policy:
            growth = end.price_index * (1 + self.expenses.extra_inflation)
            keys["expenses.per_policy"] = per_policy * growth
        return keys

    @property
    def market_linked_columns(self) -> tuple[str, ...]:
        return ("asset_share",)

    def measure_free_assets(self, curve: Curve) -> float:
        """The estate."""
        assets = self.assets.market_value(curve)
        return assets - float(self.policies["asset_share"].sum()) * self.revaluation(assets)

    def with_money(self, amount: float, curve: Curve) -> Self:
        """It goes to the estate. It is no investment return, so `revaluation` stays as it is."""
        if not (growth := amount / self.assets.market_value(curve)):
            return self
        assets = self.assets.grown(growth, curve)
        return evolve(self, assets=assets, struck_at=self.struck_at * (1 + growth))


def _check_estate(
    assets: float, asset_shares: float, estate: float, place: Place, log: Log
) -> None:
    if not math.isclose(assets, asset_shares + estate, rel_tol=1e-6):
        log.warn(
            f"the assets leave an estate of {assets - asset_shares:,.2f}, "
            f"but `provisions.estate` is {estate:,.2f}",
            place,
            f"at market value, assets are {assets:,.0f} and asset shares {asset_shares:,.0f}",
            "the first figure is projected; if it is right, write it as `provisions.estate`",
        )
