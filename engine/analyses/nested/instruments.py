"""The terms of a replicating portfolio: instruments with a closed form, today and in a year.

Under Hull-White rates the forward price of a bond or an index is lognormal, so each option is
Black's formula. With jumps, an equity option is Merton's mixture of those.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import count, product

import numpy as np
import pandas as pd
from attrs import frozen
from scipy.special import ndtr

from engine.analyses.nested.first_year import RATE_TERM
from engine.analyses.nested.regression import Term
from engine.scenarios.economy import Economy, loadings
from engine.scenarios.hull_white import duration, duration_integral, squared_duration_integral
from engine.scenarios.settings import Jumps
from rulelang.arrays import Floats

_BONDS = (2, 5, 10, 20, 30)
_EXPIRIES = (1, 2, 5, 10)
_STRIKES = (-2.0, -1.0, 0.0, 1.0, 2.0)
"""In standard deviations from the forward price. Each option is bought out of the money."""
_NEGLIGIBLE = 1e-12


@frozen(eq=False)
class _Day:
    """Today if `markets` is None, and else the end of each first year."""

    economy: Economy
    markets: pd.DataFrame | None

    @property
    def time(self) -> int:
        return 0 if self.markets is None else 1

    def bond(self, maturity: int) -> Floats:
        rates = self.economy.rates
        if self.markets is None:
            return rates.curve.discount(maturity)
        price = (1 + self.markets["ten_year_rate"].to_numpy()) ** -RATE_TERM
        exponents = duration(rates.mean_reversion, [maturity - 1, RATE_TERM])
        central, reference = rates.zero_coupon(1, [maturity - 1, RATE_TERM], 0.0)
        return np.asarray(central * (price / reference) ** (exponents[0] / exponents[1]))

    def index(self, asset: str) -> Floats:
        if self.markets is None:
            return np.ones(())
        return np.asarray(1 + self.markets[f"{asset}_return"].to_numpy())

    def linked_bond(self) -> Floats:
        """It pays the price index in a year."""
        if self.markets is not None:
            return np.asarray(1 + self.markets["inflation"].to_numpy())
        weights, expected = loadings(self.economy), 1 + self.economy.inflation.rate
        return self.bond(1) * expected * math.exp(-weights.integral @ weights.inflation)

    def bond_option(self, expiry: int, strike: float, sign: int) -> Floats:
        variance = _bond_variance(self.economy, expiry - self.time)
        return _black(self.bond(expiry + RATE_TERM), strike * self.bond(expiry), variance, sign)

    def index_option(self, asset: str, expiry: int, strike: float, sign: int) -> Floats:
        years, jumps = expiry - self.time, self.economy.jumps if asset == "equity" else None
        index, owed = self.index(asset), strike * self.bond(expiry)
        variance = _index_variance(self.economy, asset, years)
        outcomes = _jump_outcomes(jumps, years) if jumps else [(1.0, 1.0, 0.0)]
        values = (p * _black(index * k, owed, variance + more, sign) for p, k, more in outcomes)
        return np.asarray(sum(values))


def instruments(economy: Economy) -> list[Term]:
    """For a nominal of 1, with indices at 1 today. Terms are counted from today."""
    today, weights = _Day(economy, None), loadings(economy)

    def term(name: str, price: Callable[..., Floats], *arguments: object) -> Term:
        def values(markets: pd.DataFrame) -> Floats:
            return price(_Day(economy, markets), *arguments)

        return Term(name, values, price=float(price(today, *arguments)))

    found = [term(f"{n}-year zero-coupon bond", _Day.bond, n) for n in (1, *_BONDS)]
    found.append(term("1-year index-linked bond", _Day.linked_bond))
    if economy.credit:
        found.append(term("corporate bonds", _Day.index, "corporate"))
    options = list(product(_EXPIRIES, _STRIKES))
    for expiry, distance in options if economy.rates.volatility else ():
        forward = today.bond(expiry + RATE_TERM) / today.bond(expiry)
        name, *terms = _option(expiry, distance, forward, _bond_variance(economy, expiry))
        found.append(term(f"{name} on a {RATE_TERM}-year zero", _Day.bond_option, expiry, *terms))
    for asset in ("equity", "property"):
        if not (getattr(weights, asset).any() or (asset == "equity" and economy.jumps)):
            continue
        found.append(term(f"{asset} index", _Day.index, asset))
        for expiry, distance in options:
            variance = _index_variance(economy, asset, expiry)
            name, *terms = _option(expiry, distance, 1 / today.bond(expiry), variance)
            found.append(term(f"{name} on {asset}", _Day.index_option, asset, expiry, *terms))
    return found


def _option(
    expiry: int, distance: float, forward: Floats, variance: float
) -> tuple[str, float, int]:
    """Its name, its strike, and 1 for a call or -1 for a put."""
    strike = round(float(forward) * math.exp(distance * math.sqrt(variance)), 3)
    kind, sign = ("call", 1) if distance > 0 else ("put", -1)
    return f"{expiry}-year {kind} at {strike:.1%}", strike, sign


def _black(asset: Floats, owed: Floats, variance: float, sign: int) -> Floats:
    """The right to exchange two things whose present values are `asset` and `owed`."""
    if variance <= 0 or not np.all(owed):
        return np.maximum(sign * (asset - owed), 0.0)
    spread = math.sqrt(variance)
    d1 = np.log(asset / owed) / spread + spread / 2
    return np.asarray(sign * (asset * ndtr(sign * d1) - owed * ndtr(sign * (d1 - spread))))


def _bond_variance(economy: Economy, years: int) -> float:
    rates = economy.rates
    return float(duration(rates.mean_reversion, RATE_TERM) ** 2 * rates.factor_variance(years))


def _index_variance(economy: Economy, asset: str, years: int) -> float:
    """An index grows with the short rate, so its forward price has the variance of that too."""
    own, rates = getattr(loadings(economy), asset), economy.rates
    together = 2 * own[0] * rates.volatility * duration_integral(rates.mean_reversion, years)
    of_rates = rates.volatility**2 * squared_duration_integral(rates.mean_reversion, years)
    return float(own @ own * years + together + of_rates)


def _jump_outcomes(jumps: Jumps, years: int) -> Iterator[tuple[float, float, float]]:
    """For each number of jumps: its chance, the mean factor on the index, and the variance."""
    expected, growth = jumps.intensity * years, jumps.mean + jumps.volatility**2 / 2
    chance, compensation = math.exp(-expected), expected * math.expm1(growth)
    for number in count():
        factor = math.exp(number * growth - compensation)
        if chance * max(factor, 1.0) > _NEGLIGIBLE:
            yield chance, factor, number * jumps.volatility**2
        elif number > expected * max(math.exp(growth), 1.0):
            return
        chance *= expected / (number + 1)
