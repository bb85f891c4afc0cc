"""What generated scenarios assume, and how each risk loads on a year's normal numbers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from attrs import frozen

from engine.scenarios.claims import mixed
from engine.scenarios.hull_white import (
    HullWhite,
    duration,
    duration_integral,
    squared_duration_integral,
)
from engine.scenarios.ratings import Ratings
from engine.scenarios.settings import Credit, Jumps, RiskPremiums
from rulelang.arrays import Floats

RISKS = ("rates", "equity", "property", "inflation", "credit")
NORMAL_OF = {"rates": 0, "equity": 1, "property": 2, "inflation": 3, "credit": 5}
"""Where each risk's own normal number is among a year's."""
BRIDGE = 4
"""The number that tells how rates moved within the year."""
DIFFUSIONS = 6


@frozen
class Inflation:
    """The logarithm of a year's price rise reverts to a mean, such that the index grows on
    average at `rate`."""

    rate: float
    volatility: float
    mean_reversion: float

    def echo(self, years: int) -> Floats:
        """By year from 0: what a shock to the first year's rise has added to the index."""
        return duration(self.mean_reversion, np.arange(years + 1.0)) / duration(
            self.mean_reversion, 1
        )

    def trend(self, years: int) -> Floats:
        """By year from 0: the mean logarithm of the index."""
        variance = np.cumsum((self.volatility * self.echo(years)) ** 2)
        return np.asarray(math.log1p(self.rate) * np.arange(years + 1.0) - variance / 2)


@frozen(eq=False)
class Economy:
    rates: HullWhite
    equity_volatility: float
    property_volatility: float
    inflation: Inflation
    correlations: Floats
    """Between the shocks to `RISKS`. Positive semi-definite."""
    premiums: RiskPremiums | None = None
    """None if the scenarios are risk-neutral."""
    jumps: Jumps | None = None
    credit: Credit | None = None
    ratings: Ratings | None = None
    illiquidity_premium: float = 0.0
    """What the curve of `rates` has over the risk-free one."""


class Loadings(NamedTuple):
    """What a year adds to each quantity, as weights on its `DIFFUSIONS` independent numbers."""

    factor: Floats
    integral: Floats
    equity: Floats
    property: Floats
    inflation: Floats
    spread: Floats
    corporate: Floats
    """Like `equity` and `property`, of the logarithm of the deflated index."""


def loadings(economy: Economy) -> Loadings:
    shocks = np.zeros((len(RISKS), DIFFUSIONS))
    shocks[:, list(NORMAL_OF.values())] = _root(economy.correlations)
    rates, equity, real_estate, inflation, credit = shocks
    bridge = np.eye(DIFFUSIONS)[BRIDGE]

    reversion, volatility = economy.rates.mean_reversion, economy.rates.volatility
    along = float(duration_integral(reversion, 1))
    across = math.sqrt(squared_duration_integral(reversion, 1) - along**2)
    factor = volatility * duration(reversion, 1) * rates - volatility * reversion * across * bridge
    integral = volatility * along * rates + volatility * across * bridge

    spread = corporate = np.zeros(DIFFUSIONS)
    if bonds := economy.credit:
        spread = bonds.volatility * math.sqrt(duration(2 * bonds.mean_reversion, 1)) * credit
        left = bonds.term - 1
        government = -duration(reversion, left) * factor - integral
        corporate = government - duration(bonds.mean_reversion, left) * spread
    return Loadings(
        factor,
        integral,
        economy.equity_volatility * equity,
        economy.property_volatility * real_estate,
        economy.inflation.volatility * inflation,
        spread,
        corporate,
    )


def _root(correlations: Floats) -> Floats:
    """Cholesky's factor. Unlike NumPy's, it allows risks that are perfectly correlated."""
    root, left = np.zeros(correlations.shape), correlations.astype(np.float64)
    for risk in range(len(left)):
        if left[risk, risk] > 1e-12:
            root[risk:, risk] = left[risk:, risk] / math.sqrt(left[risk, risk])
            left -= np.outer(root[:, risk], root[:, risk])
    return root


def weighted(weights: Floats, normals: Floats) -> Floats:
    """[year, scenario]: the weighted sum of each year's first normal numbers."""
    return mixed(weights, normals.swapaxes(0, 1)[: len(weights)])


def compounded(log_returns: Floats) -> Floats:
    """An index that is 1 at year 0."""
    start = np.zeros((1, log_returns.shape[1]))
    return np.asarray(np.exp(np.cumsum(np.concatenate([start, log_returns]), axis=0)))
