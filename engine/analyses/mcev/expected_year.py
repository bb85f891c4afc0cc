"""The year that management expects: the forward rates come true, and risky assets earn more."""

from __future__ import annotations

from typing import Self

import numpy as np
from attrs import evolve, frozen

from engine.scenarios.claims import MarketCurve
from engine.scenarios.curves import Linear
from engine.scenarios.paths import MOST_YEARS, Paths, Scenarios
from engine.scenarios.settings import RiskPremiums
from engine.scenarios.shifts import Rescaled, move_to_curve
from engine.valuation.fund import Fund
from engine.valuation.shocks import with_assets

_AN_HOUR = 1e-4


@frozen
class ExcessReturns:
    """The logarithm of each class's return over that of cash. All 0 is the reference rate."""

    equity: float = 0.0
    real_estate: float = 0.0
    bonds: float = 0.0

    @classmethod
    def expected(cls, fund: Fund) -> Self:
        """Those of `[mcev]`, or else of the fund's real-world scenarios."""
        given, real = fund.settings.mcev, fund.settings.scenarios.real_world or RiskPremiums()
        equity = real.equity_premium if given.equity_premium is None else given.equity_premium
        other = real.property_premium if given.property_premium is None else given.property_premium
        return cls(equity or 0.0, other or 0.0, given.bond_premium)


def forward_curve(fund: Fund) -> Linear:
    """The curve that today's implies for a year's time.

    It has a point at each quarter, as far as most bonds go, and wherever one of the fund's pays, so
    that interpolating it changes no bond's value.
    """
    held = [*fund.components.assets, *(fund.market.components.assets if fund.market else ())]
    paid = [np.round(each.bonds.payments.time - 1, 12) for each in held]
    grid = [np.arange(1, 120) / 4, np.arange(1, MOST_YEARS + 1)]
    terms = np.unique(np.concatenate([*grid, *paid])).astype(np.float64)
    curve, terms = fund.scenarios.curve, terms[terms > _AN_HOUR]
    return Linear(terms, np.log(curve.discount(1) / curve.discount(terms + 1)) / terms)


def a_year_on(fund: Fund) -> Scenarios:
    """The same model and random numbers, starting from the forward curve."""
    return move_to_curve(fund.scenarios, forward_curve(fund))


def expected_inflation(scenarios: Scenarios) -> float:
    """1 plus the year's rise in prices, or 1 if the scenarios have none."""
    return float(np.nan_to_num(scenarios.certainty_equivalent(1, 1).price_index[1, 0], nan=1.0))


def through_expected_year(fund: Fund, premiums: ExcessReturns) -> Fund:
    """The fund on scenarios that all begin with the expected year. It needs no balance sheet at
    that year's end, so it serves for every model."""
    today = fund.scenarios
    if premiums.bonds:
        fund = with_assets(
            fund, lambda a: evolve(a, bonds=evolve(a.bonds, first_year_premium=premiums.bonds))
        )
    return evolve(
        fund, scenarios=_ExpectedFirst(today, today.curve, 0.0, a_year_on(fund), premiums)
    )


@frozen(eq=False)
class _ExpectedFirst(Rescaled):
    """`base` with its first year replaced, and `later` from then on."""

    later: Scenarios
    premiums: ExcessReturns

    @property
    def curve(self) -> MarketCurve:
        return self.base.curve

    def paths(self, first: int, count: int, years: int, terms: int) -> Paths:
        return self._joined(self.later.paths(first, count, years - 1, terms))

    def certainty_equivalent(self, years: int, terms: int) -> Paths:
        return self._joined(self.later.certainty_equivalent(years - 1, terms))

    def _joined(self, later: Paths) -> Paths:
        year = self.base.certainty_equivalent(1, later.prices.shape[1] - 1)
        extra = {"equity": self.premiums.equity, "property": self.premiums.real_estate}
        joined = []
        for name, (today, then), after in zip(Paths._fields, year, later, strict=True):
            is_index = name not in ("prices", "credit_spread", "factors")
            level = then * np.exp(extra.get(name, 0.0)) if is_index else 1.0
            start = np.broadcast_to(today, (1, *after.shape[1:]))
            joined.append(np.concatenate([start, after * level]))
        paths = Paths(*joined)
        paths.factors[1] = year.factors[1]
        return paths
