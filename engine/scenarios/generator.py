"""Risk-neutral scenarios: Hull-White rates with correlated equities, property and inflation.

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
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from attrs import field, frozen

from engine.scenarios.curves import Curve
from engine.scenarios.exponential import exp
from engine.scenarios.hull_white import (
    HullWhite,
    duration,
    duration_integral,
    squared_duration_integral,
)
from engine.scenarios.normals import draw_normals
from engine.scenarios.paths import (
    INDICES,
    MOST_TERMS,
    MOST_YEARS,
    Paths,
    forward_paths,
    require_limits,
)
from rulelang.arrays import Floats
from rulelang.backends.jit import kernel, part

if TYPE_CHECKING:
    from engine.scenarios.calibration import Calibration

_NORMALS_A_YEAR = 6  # One for each of the four risks, one for the integral, and one to be even.


@frozen
class Inflation:
    """The logarithm of a year's price rise reverts to a mean, such that the index grows on
    average at `rate`."""

    rate: float
    volatility: float
    mean_reversion: float


@frozen(eq=False)
class Economy:
    rates: HullWhite
    equity_volatility: float
    property_volatility: float
    inflation: Inflation
    correlations: Floats
    """Between the shocks to rates, equities, property and inflation. Positive semi-definite."""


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
    _step: _Step = field(init=False, repr=False)
    _schedule: _Schedule = field(init=False, repr=False)

    @_step.default
    def _tabulate_step(self) -> _Step:
        return _step(self.economy)

    @_schedule.default
    def _tabulate_schedule(self) -> _Schedule:
        return _schedule(self.economy)

    @property
    def curve(self) -> Curve:
        return self.economy.rates.curve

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

    def require(self, count: int, years: int, indices: Collection[str] = INDICES) -> None:
        require_limits(count, years)

    def paths(self, first: int, count: int, years: int, terms: int) -> Paths:
        require_limits(first + count, years, terms)
        normals = np.empty((years, _NORMALS_A_YEAR, count))
        draw_normals(self.seed, first, self.paired, normals)
        deflator, *indices = np.empty((4, years + 1, count))
        paths = Paths(deflator, np.empty((years + 1, terms + 1, count)), *indices)
        state = _State(*np.zeros((len(_State._fields), count)))
        _simulate(self._step, self._schedule, normals, state, paths)
        return paths

    def certainty_equivalent(self, years: int, terms: int) -> Paths:
        price_index = (1 + self.economy.inflation.rate) ** np.arange(years + 1.0)
        return forward_paths(self.curve, price_index, terms)


def _step(economy: Economy) -> _Step:
    reversion, volatility = economy.rates.mean_reversion, economy.rates.volatility
    along = float(duration_integral(reversion, 1))
    across = math.sqrt(squared_duration_integral(reversion, 1) - along**2)
    first_year = float(duration(reversion, 1))
    scales = [0, economy.equity_volatility, economy.property_volatility]
    scales.append(economy.inflation.volatility)
    _, equity, estate, inflation = (_root(economy.correlations).T * scales).T.tolist()
    return _Step(
        factor=(volatility * first_year, -volatility * reversion * across),
        integral=(volatility * along, volatility * across),
        equity=tuple(equity[:2]),
        property=tuple(estate[:3]),
        inflation=tuple(inflation),
        factor_kept=math.exp(-reversion),
        factor_to_integral=first_year,
        inflation_kept=math.exp(-economy.inflation.mean_reversion),
    )


def _root(correlations: Floats) -> Floats:
    """Cholesky's factor. Unlike NumPy's, it allows risks that are perfectly correlated."""
    root, left = np.zeros(correlations.shape), correlations.astype(np.float64)
    for risk in range(len(left)):
        if left[risk, risk] > 1e-12:
            root[risk:, risk] = left[risk:, risk] / math.sqrt(left[risk, risk])
            left -= np.outer(root[:, risk], root[:, risk])
    return root


def _schedule(economy: Economy) -> _Schedule:
    rates, inflation = economy.rates, economy.inflation
    times = np.arange(MOST_YEARS + MOST_TERMS + 1.0)
    log_discount = rates.curve.log_discount(times)
    variance = rates.volatility**2 * squared_duration_integral(rates.mean_reversion, times)
    log_deflator = log_discount - variance / 2
    echo = duration(inflation.mean_reversion, times) / duration(inflation.mean_reversion, 1)
    price_variance = np.cumsum((inflation.volatility * echo) ** 2)
    return _Schedule(
        log_discount=log_discount,
        duration=duration(rates.mean_reversion, times),
        factor_drift=rates.factor_drift(times),
        factor_variance=rates.factor_variance(times),
        log_deflator=log_deflator,
        log_equity=-log_deflator - economy.equity_volatility**2 * times / 2,
        log_property=-log_deflator - economy.property_volatility**2 * times / 2,
        log_price_index=math.log1p(inflation.rate) * times - price_variance / 2,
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
        rates, equity, estate = normals[0, lane], normals[1, lane], normals[2, lane]
        prices, bridge = normals[3, lane], normals[4, lane]
        factor = state.factor[lane]
        earned = step.factor_to_integral * factor + (
            step.integral[0] * rates + step.integral[1] * bridge
        )
        inflation = step.inflation_kept * state.inflation[lane] + (
            (step.inflation[0] * rates + step.inflation[1] * equity)
            + (step.inflation[2] * estate + step.inflation[3] * prices)
        )
        state.factor[lane] = step.factor_kept * factor + (
            step.factor[0] * rates + step.factor[1] * bridge
        )
        state.integral[lane] += earned
        state.equity[lane] += earned + step.equity[0] * rates + step.equity[1] * equity
        state.property[lane] += earned + (
            step.property[0] * rates + step.property[1] * equity + step.property[2] * estate
        )
        state.inflation[lane] = inflation
        state.price_index[lane] += inflation


@part
def _lognormal(centre: float, loading: float, normal: Floats, values: Floats) -> None:
    for lane in range(len(values)):
        values[lane] = exp(centre + loading * normal[lane])
