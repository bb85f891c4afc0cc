"""A unitised with-profit fund's file, and its balance sheet at the valuation date."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from attrs import field, frozen

from engine.assets.holdings import Assets, AssetSettings, read_assets
from engine.files.settings import Rate, setting
from engine.files.source import TableSource
from engine.funds.book import Book, FundSettings, Projector, Supplement
from engine.funds.decrements import DecrementSettings
from engine.funds.expenses import Expenses
from engine.funds.ledger import Accounts
from engine.funds.uk_unitised.accounts import ACCOUNTS
from engine.funds.uk_unitised.policies import Policies, read_policies
from engine.scenarios.curves import Curve
from rulelang.backends.history import Known
from rulelang.diagnostics import Log, Place

if TYPE_CHECKING:
    from engine.valuation.valuation import Valuation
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
class UnitisedSettings(FundSettings):
    policies: TableSource
    decrements: DecrementSettings
    assets: AssetSettings
    provisions: Provisions = field(factory=Provisions)
    expenses: UnitisedExpenses = field(factory=UnitisedExpenses)
    law: Law = field(factory=Law)


@frozen(eq=False)
class UnitisedBook(Book):
    Settings: ClassVar[type[FundSettings]] = UnitisedSettings
    accounts: ClassVar[Accounts] = ACCOUNTS

    policies: Policies
    assets: Assets
    struck_at: float
    """The market value of the assets when the asset shares were worked out."""
    non_unit_reserve: float
    expenses: UnitisedExpenses
    law: Law

    @classmethod
    def read(cls, settings: UnitisedSettings, curve: Curve, log: Log) -> UnitisedBook:
        provisions, today = settings.provisions, settings.valuation_date
        policies, assets = log.gather(
            lambda: read_policies(settings.policies, settings.decrements, today.year, log),
            lambda: read_assets(settings.assets, today, curve, log),
        )
        value, asset_shares = assets.market_value(curve), float(policies["asset_share"].sum())
        _check_estate(value, asset_shares, provisions.estate, settings.origin.place("assets"), log)
        margin = provisions.non_unit_reserve
        return cls(policies, assets, value, margin, settings.expenses, settings.law)

    def revaluation(self, assets: float) -> float:
        """What multiplies the asset shares if the assets open at this value: a shock to markets
        is an investment return like any other."""
        return assets / self.struck_at

    @property
    def policy_names(self) -> Sequence[str]:
        return self.policies.names

    @property
    def indices(self) -> Sequence[str]:
        return [*self.assets.indices, *(["price_index"] if self.expenses.per_policy else [])]

    @property
    def history(self) -> Known:
        served, units = self.policies["served_rate"], self.policies["units"]
        if np.isnan(served).any():
            return {}
        mean = np.average(served, weights=units if units.any() else None)
        return {
            "policy.served_rate": {0: served[:, np.newaxis]},
            "served_rate": {0: np.array(mean)},
        }

    def projector(self, curve: Curve, years: int) -> Projector:
        from engine.funds.uk_unitised.projector import UnitisedProjector

        return UnitisedProjector(self, curve, years)

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        from engine.funds.uk_unitised.stakeholders import stakeholder_analysis

        return stakeholder_analysis(self, valuation)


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
