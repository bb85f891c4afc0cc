"""The one-factor Hull-White model, and the prices that it gives in closed form.

The short rate is a function of time, which fits the curve, plus a factor x that starts at 0 and
follows dx = -a x dt + sigma dW. The textbook formulas divide by a and lose their digits as it
nears 0. Here they are written through three integrals that stay accurate down to a = 0.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from engine.scenarios.curves import Curve
from rulelang.arrays import Floats

MOST_MEAN_REVERSION = 1.0
MOST_RATE_VOLATILITY = 0.1

_SERIES_TERMS = range(26)
_MEAN_SERIES = [(-1) ** n / math.factorial(n + 2) for n in _SERIES_TERMS]
_SQUARE_SERIES = [(-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in _SERIES_TERMS]
_SURE = 12.0
"""So many standard deviations that a normal variable is never beyond, in double precision."""


def duration(reversion: float, times: ArrayLike) -> Floats:
    """B(t), the integral of exp(-a s) up to t: how a bond's log price falls with the factor."""
    times = np.asarray(times, dtype=np.float64)
    scaled = np.maximum(reversion * times, 1e-300)
    value: Floats = times * (-np.expm1(-scaled) / scaled)
    return value


def duration_integral(reversion: float, times: ArrayLike) -> Floats:
    """The integral of B up to t."""
    times = np.asarray(times, dtype=np.float64)
    u = np.maximum(reversion * times, 1.0)
    series = np.polyval(_MEAN_SERIES[::-1], np.minimum(reversion * times, 1.0))
    integral: Floats = times**2 * np.where(u > 1, (u + np.expm1(-u)) / u**2, series)
    return integral


def squared_duration_integral(reversion: float, times: ArrayLike) -> Floats:
    """The integral of B squared up to t: the variance of the factor's integral if sigma is 1."""
    times = np.asarray(times, dtype=np.float64)
    u = np.maximum(reversion * times, 1.0)
    series = np.polyval(_SQUARE_SERIES[::-1], np.minimum(reversion * times, 1.0))
    closed = (u + 2 * np.expm1(-u) - np.expm1(-2 * u) / 2) / u**3
    integral: Floats = times**3 * np.where(u > 1, closed, series)
    return integral


def forward_swap(curve: Curve, expiry: float, tenor: int) -> tuple[float, float]:
    """The par rate and today's value of the annuity, for a swap with yearly payments."""
    prices = curve.discount(expiry + np.arange(tenor + 1))
    annuity = float(prices[1:].sum())
    return float(prices[0] - prices[-1]) / annuity, annuity


@frozen
class HullWhite:
    curve: Curve
    mean_reversion: float
    volatility: float

    def factor_variance(self, times: ArrayLike) -> Floats:
        return self.volatility**2 * duration(2 * self.mean_reversion, times)

    def factor_drift(self, times: ArrayLike) -> Floats:
        """By how much the mean short rate exceeds today's forward rate."""
        return (self.volatility * duration(self.mean_reversion, times)) ** 2 / 2

    def zero_coupon(self, time: float, terms: ArrayLike, factor: float) -> Floats:
        """The prices at `time` of one unit paid `terms` later."""
        loading = duration(self.mean_reversion, terms)
        forward = self.curve.discount(time + np.asarray(terms)) / self.curve.discount(time)
        shift = factor + self.factor_drift(time) + loading * self.factor_variance(time) / 2
        return forward * np.exp(-loading * shift)

    def bond_option(self, expiry: float, term: float, strike: float, *, call: bool) -> float:
        """A European option on the zero-coupon bond that pays 1 a `term` after the expiry."""
        sign = 1 if call else -1
        return self._option(expiry, np.array([0.0, term]), np.array([-strike, 1.0]), sign)

    def swaption(self, expiry: float, tenor: int, strike: float, *, payer: bool) -> float:
        """A European option on a swap with yearly payments, for a nominal of 1."""
        flows = np.array([-1.0, *[strike] * (tenor - 1), 1 + strike])
        return self._option(expiry, np.arange(tenor + 1.0), flows, -1 if payer else 1)

    def _option(self, expiry: float, terms: Floats, flows: Floats, sign: int) -> float:
        """The right to receive (sign 1) or pay flows, of which the negative ones come first.

        Their value then changes sign at one level of the factor, as Jamshidian saw, and each
        flow is weighed by the chance of exercise under its own forward measure.
        """
        from scipy.optimize import brentq
        from scipy.special import ndtr

        values = flows * self.curve.discount(expiry + terms)
        spreads = duration(self.mean_reversion, terms) * np.sqrt(self.factor_variance(expiry))

        def worth(deviations: float) -> float:
            exponents = -spreads * (deviations + spreads / 2)
            return float(values @ np.exp(exponents - exponents.max()))

        low, high = -_SURE - spreads[-1], _SURE
        if worth(low) <= 0 or worth(high) >= 0:
            return max(sign * float(values.sum()), 0.0)
        boundary = brentq(worth, low, high, xtol=1e-13)
        return sign * float(values @ ndtr(sign * (boundary + spreads)))
