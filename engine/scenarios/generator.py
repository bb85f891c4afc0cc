"""Generated scenarios: Hull-White rates with correlated equities, property and inflation.

Nothing is discretised. Over a year the factor x and its integral are jointly normal with the step
of their Brownian motion, and the three are tied by dx = -a x dt + sigma dW, so two normal numbers
give them all. An index is a lognormal martingale divided by the deflator. Deflated prices are
therefore martingales exactly, and the market-consistency tests see sampling error alone.

All that depends on time only is tabulated once, for the longest horizon. A scenario thus meets the
same numbers in the same order whatever is asked with it.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from engine.scenarios.affine import AffinePricing
from engine.scenarios.claims import CREDIT, MarketCurve, factors_of
from engine.scenarios.credit import credit_spreads, deflated_corporate_index, reverting
from engine.scenarios.economy import BRIDGE, DIFFUSIONS, Economy, Loadings, loadings
from engine.scenarios.exponential import exp
from engine.scenarios.hull_white import (
    HullWhite,
    duration,
    squared_duration_integral,
)
from engine.scenarios.jumps import jump_index
from engine.scenarios.normals import draw_normals
from engine.scenarios.paths import (
    INDICES,
    MOST_TERMS,
    MOST_YEARS,
    NO_CREDIT,
    Paths,
    Scenarios,
    forward_paths,
    require_limits,
)
from engine.scenarios.real_world import change_measure, prices_of_risk
from engine.scenarios.settings import RiskPremiums
from rulelang.arrays import Floats
from rulelang.backends.jit import kernel, part
from rulelang.diagnostics import refusal

if TYPE_CHECKING:
    from engine.scenarios.calibration import Calibration


class _Step(NamedTuple):
    """What a year adds to the state, as weights on its independent normal numbers."""

    factor: tuple[float, float]
    integral: tuple[float, float]
    equity: tuple[float, float]
    property: tuple[float, float, float]
    inflation: tuple[float, float, float, float]
    factor_kept: float
    factor_to_integral: float
    inflation_kept: float


class _Schedule(NamedTuple):
    """By year, or by term."""

    log_discount: Floats
    duration: Floats
    factor_drift: Floats
    factor_variance: Floats
    log_deflator: Floats
    log_equity: Floats
    log_property: Floats
    log_price_index: Floats


class _State(NamedTuple):
    """The random parts, by scenario. All start at 0."""

    factor: Floats
    integral: Floats
    equity: Floats
    property: Floats
    inflation: Floats
    price_index: Floats


@frozen(eq=False)
class GeneratedScenarios:
    economy: Economy
    seed: int
    paired: bool
    count: int
    calibration: Calibration | None = None
    _loadings: Loadings = field(init=False, repr=False)
    _prices_of_risk: Floats = field(init=False, repr=False)
    _step: _Step = field(init=False, repr=False)
    _schedule: _Schedule = field(init=False, repr=False)

    @_loadings.default
    def _weigh_risks(self) -> Loadings:
        return loadings(self.economy)

    @_prices_of_risk.default
    def _price_risks(self) -> Floats:
        return prices_of_risk(self.economy.premiums or RiskPremiums(), self._loadings)

    @_step.default
    def _tabulate_step(self) -> _Step:
        return _step(self.economy, self._loadings)

    @_schedule.default
    def _tabulate_schedule(self) -> _Schedule:
        return _schedule(self.economy)

    @cached_property
    def pricing(self) -> AffinePricing:
        return AffinePricing(self.economy)

    @cached_property
    def curve(self) -> MarketCurve:
        return MarketCurve(self.economy.rates.curve, self.pricing, self.economy.illiquidity_premium)

    @property
    def years(self) -> int:
        return MOST_YEARS

    @property
    def terms(self) -> Collection[int]:
        return range(1, MOST_YEARS + MOST_TERMS + 1)

    @property
    def model(self) -> HullWhite:
        return self.economy.rates

    @property
    def missing(self) -> frozenset[str]:
        return frozenset()

    @property
    def has_credit(self) -> bool:
        return self.economy.credit is not None

    def require(self, count: int, years: int, indices: Collection[str] = INDICES) -> None:
        require_limits(count, years)
        if "corporate" in indices and not self.has_credit:
            raise refusal(NO_CREDIT, None, "describe them under `[scenarios.credit]`")

    @property
    def normals_a_year(self) -> int:
        return DIFFUSIONS + (2 if self.economy.jumps else 0)

    def paths(self, first: int, count: int, years: int, terms: int) -> Paths:
        require_limits(first + count, years, terms)
        normals = np.empty((years, self.normals_a_year, count))
        draw_normals(self.seed, first, self.paired, normals)
        return self.driven_by(normals, terms)

    def driven_by(self, normals: Floats, terms: int) -> Paths:
        """The paths of some [year, number, scenario] normal numbers, which it may overwrite."""
        economy, (years, _, count) = self.economy, normals.shape
        density = change_measure(self._prices_of_risk, normals) if economy.premiums else 1.0

        deflator, *indices = np.full((len(Paths._fields) - 2, years + 1, count), np.nan)
        prices, factors = np.empty((years + 1, terms + 1, count)), np.zeros(0)
        paths = Paths._make([deflator, prices, *indices, factors])
        state = _State(*np.zeros((len(_State._fields), count)))
        _simulate(self._step, self._schedule, normals, state, paths)
        if economy.jumps:
            paths.equity[:] *= jump_index(economy.jumps, normals[:, -2], normals[:, -1])
        if economy.credit:
            paths.credit_spread[:] = credit_spreads(economy.credit, self._loadings, normals)
            paths.corporate[:] = deflated_corporate_index(self._loadings, normals) / deflator
        factors = factors_of(paths.price_index)
        if economy.ratings:
            factors[:, CREDIT] = reverting(self.pricing.step, self.pricing.reversion, normals)
        deflator *= density
        return paths._replace(factors=factors)

    def certainty_equivalent(self, years: int, terms: int) -> Paths:
        price_index = (1 + self.economy.inflation.rate) ** np.arange(years + 1.0)
        paths = forward_paths(self.curve, price_index, terms)
        if self.economy.credit:
            paths.credit_spread[:], paths.corporate[:] = self.economy.credit.spread, paths.equity
        return paths


def risk_neutral(scenarios: Scenarios) -> Scenarios:
    """The same scenarios without risk premiums. Those of a file stay as they are."""
    if not isinstance(scenarios, GeneratedScenarios):
        return scenarios
    return evolve(scenarios, economy=evolve(scenarios.economy, premiums=None))


def _step(economy: Economy, weights: Loadings) -> _Step:
    reversion = economy.rates.mean_reversion
    return _Step(
        factor=tuple(weights.factor[[0, BRIDGE]].tolist()),
        integral=tuple(weights.integral[[0, BRIDGE]].tolist()),
        equity=tuple(weights.equity[:2].tolist()),
        property=tuple(weights.property[:3].tolist()),
        inflation=tuple(weights.inflation[:4].tolist()),
        factor_kept=math.exp(-reversion),
        factor_to_integral=float(duration(reversion, 1)),
        inflation_kept=math.exp(-economy.inflation.mean_reversion),
    )


def _schedule(economy: Economy) -> _Schedule:
    rates = economy.rates
    times = np.arange(MOST_YEARS + MOST_TERMS + 1.0)
    log_discount = rates.curve.log_discount(times)
    variance = rates.volatility**2 * squared_duration_integral(rates.mean_reversion, times)
    log_deflator = log_discount - variance / 2
    return _Schedule(
        log_discount=log_discount,
        duration=duration(rates.mean_reversion, times),
        factor_drift=rates.factor_drift(times),
        factor_variance=rates.factor_variance(times),
        log_deflator=log_deflator,
        log_equity=-log_deflator - economy.equity_volatility**2 * times / 2,
        log_property=-log_deflator - economy.property_volatility**2 * times / 2,
        log_price_index=economy.inflation.trend(len(times) - 1),
    )


@kernel("the scenario generator")
def _simulate(step: _Step, at: _Schedule, normals: Floats, state: _State, paths: Paths) -> None:
    for year in range(paths.prices.shape[0]):
        if year > 0:
            _advance(step, normals[year - 1], state)
        _lognormal(at.log_deflator[year], -1.0, state.integral, paths.deflator[year])
        _lognormal(at.log_equity[year], 1.0, state.equity, paths.equity[year])
        _lognormal(at.log_property[year], 1.0, state.property, paths.property[year])
        _lognormal(at.log_price_index[year], 1.0, state.price_index, paths.price_index[year])
        for term in range(paths.prices.shape[1]):
            loading = at.duration[term]
            shift = at.factor_drift[year] + loading * at.factor_variance[year] / 2
            centre = at.log_discount[year + term] - at.log_discount[year] - loading * shift
            _lognormal(centre, -loading, state.factor, paths.prices[year, term])


@part
def _advance(step: _Step, normals: Floats, state: _State) -> None:
    for lane in range(normals.shape[1]):
        rates, equity, real_estate = normals[0, lane], normals[1, lane], normals[2, lane]
        prices, bridge = normals[3, lane], normals[BRIDGE, lane]
        factor = state.factor[lane]
        earned = step.factor_to_integral * factor + (
            step.integral[0] * rates + step.integral[1] * bridge
        )
        inflation = step.inflation_kept * state.inflation[lane] + (
            (step.inflation[0] * rates + step.inflation[1] * equity)
            + (step.inflation[2] * real_estate + step.inflation[3] * prices)
        )
        state.factor[lane] = step.factor_kept * factor + (
            step.factor[0] * rates + step.factor[1] * bridge
        )
        state.integral[lane] += earned
        state.equity[lane] += earned + step.equity[0] * rates + step.equity[1] * equity
        state.property[lane] += earned + (
            step.property[0] * rates + step.property[1] * equity + step.property[2] * real_estate
        )
        state.inflation[lane] = inflation
        state.price_index[lane] += inflation


@part
def _lognormal(centre: float, loading: float, normal: Floats, values: Floats) -> None:
    for lane in range(len(values)):
        values[lane] = exp(centre + loading * normal[lane])
