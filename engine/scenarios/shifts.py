"""The same scenarios, path for path, on another curve or with other volatilities."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from engine.scenarios.claims import ELAPSED, MarketCurve, factors_of
from engine.scenarios.curves import Curve
from engine.scenarios.forward_pricing import ForwardPricing
from engine.scenarios.generator import GeneratedScenarios
from engine.scenarios.paths import INDICES, Paths, Scenarios
from rulelang.arrays import Floats


def inflate_index(index: Floats, points: float) -> Floats:
    """An index by year that rises by `points` more each year."""
    rises = np.cumprod(index[1:] / index[:-1] + points, axis=0)
    return np.concatenate([index[:1], index[:1] * rises])


def move_to_curve(scenarios: Scenarios, curve: Curve, inflation: float = 0.0) -> Scenarios:
    """Generated scenarios keep their model's parameters, and are not calibrated again."""
    if not isinstance(scenarios, GeneratedScenarios):
        return Rescaled(scenarios, curve, inflation)
    economy = scenarios.economy
    economy = evolve(
        economy,
        rates=evolve(economy.rates, curve=curve),
        inflation=evolve(economy.inflation, rate=economy.inflation.rate + inflation),
    )
    return evolve(scenarios, economy=economy, calibration=None)


def more_volatile(
    scenarios: GeneratedScenarios, rates: float, equity: float, real_estate: float
) -> GeneratedScenarios:
    """The changes are relative."""
    economy = scenarios.economy
    economy = evolve(
        economy,
        rates=evolve(economy.rates, volatility=economy.rates.volatility * (1 + rates)),
        equity_volatility=economy.equity_volatility * (1 + equity),
        property_volatility=economy.property_volatility * (1 + real_estate),
    )
    return evolve(scenarios, economy=economy, calibration=None)


@frozen(eq=False)
class Rescaled:
    """Imported scenarios brought to another curve.

    With k(t) the new discount factor over the old, deflators are multiplied by k(t), the price of a
    bond due at T by k(T) / k(t), and total-return indices divided by k(t). Each deflated price is
    then the old one times a constant, so the set passes the martingale tests as well as it did.
    """

    base: Scenarios
    moved: Curve
    inflation: float
    model = None
    calibration = None

    @cached_property
    def curve(self) -> MarketCurve:
        is_certain = not self.base.curve.pricing.indexation_fault
        return MarketCurve(self.moved, ForwardPricing(self, is_certain))

    @property
    def paired(self) -> bool:
        return self.base.paired

    @property
    def count(self) -> int:
        return self.base.count

    @property
    def years(self) -> int:
        return self.base.years

    @property
    def terms(self) -> Collection[int]:
        return self.base.terms

    @property
    def missing(self) -> frozenset[str]:
        return self.base.missing

    @property
    def has_credit(self) -> bool:
        return self.base.has_credit

    def require(self, count: int, years: int, indices: Collection[str] = INDICES) -> None:
        self.base.require(count, years, indices)

    def paths(self, first: int, count: int, years: int, terms: int) -> Paths:
        return self._rescaled(self.base.paths(first, count, years, terms))

    def certainty_equivalent(self, years: int, terms: int) -> Paths:
        return self._rescaled(self.base.certainty_equivalent(years, terms))

    def _rescaled(self, paths: Paths) -> Paths:
        years, terms = map(np.arange, paths.prices.shape[:2])
        times = np.arange(len(years) + len(terms) - 1.0)
        k = np.exp(self.curve.log_discount(times) - self.base.curve.log_discount(times))[:, None]
        now = k[years]
        if self.inflation:
            prices = inflate_index(paths.price_index, self.inflation)
            certain = not paths.factors[:, ELAPSED].any()
            paths = paths._replace(price_index=prices, factors=factors_of(prices, certain=certain))
        return paths._replace(
            deflator=paths.deflator * now,
            prices=paths.prices * (k[np.add.outer(years, terms)] / now[:, None]),
            equity=paths.equity / now,
            property=paths.property / now,
            corporate=paths.corporate / now,
        )
