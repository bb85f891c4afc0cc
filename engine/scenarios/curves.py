"""Risk-free curves: what one unit paid at any later time is worth today."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from rulelang.arrays import Floats

Compounding = Literal["annual", "semiannual", "quarterly", "monthly", "continuous"]

_PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
_INSTANT = 1e-6


def continuous(rates: Floats, compounding: Compounding) -> Floats:
    """The continuously compounded equivalents of rates."""
    if compounding == "continuous":
        return rates
    periods = _PERIODS_A_YEAR[compounding]
    return periods * np.log1p(rates / periods)


class Curve(ABC):
    """Times and terms are in years from the valuation date, in arrays of any shape."""

    @abstractmethod
    def log_discount(self, times: Floats) -> Floats: ...

    def discount(self, times: ArrayLike) -> Floats:
        return np.exp(self.log_discount(np.asarray(times, dtype=np.float64)))

    def zero_rates(self, terms: ArrayLike) -> Floats:
        """Annually compounded. At term 0, the limit for short terms."""
        later = np.maximum(np.asarray(terms, dtype=np.float64), _INSTANT)
        return np.expm1(-self.log_discount(later) / later)


@frozen(eq=False)
class Linear(Curve):
    """Straight lines between continuous zero rates, at terms that rise.

    The zero rate is flat before the first term. After the last, the forward rate stays at
    `far_forward`, or else at that between the last two terms.
    """

    terms: Floats
    rates: Floats
    far_forward: float | None = None

    def log_discount(self, times: Floats) -> Floats:
        within = np.minimum(times, self.terms[-1])
        beyond = (times - within) * self._last_forward()
        return np.asarray(-within * self._between(within) - beyond)

    def _between(self, times: Floats) -> Floats:
        return np.interp(times, self.terms, self.rates)

    def _last_forward(self) -> float:
        if self.far_forward is not None:
            return self.far_forward
        growth = np.diff(self.terms * self.rates, prepend=0.0)
        return float(growth[-1] / np.diff(self.terms, prepend=0.0)[-1])


@frozen(eq=False)
class CubicSpline(Linear):
    """A natural cubic spline in place of the straight lines, with the same two ends."""

    def _between(self, times: Floats) -> Floats:
        from scipy import interpolate

        spline = interpolate.CubicSpline(self.terms, self.rates, bc_type="natural")
        return np.asarray(spline(np.maximum(times, self.terms[0])))


@frozen(eq=False)
class NelsonSiegel(Curve):
    """Continuous zero rates as a level, a slope and one hump for each decay time.

    With two decay times this is Svensson's curve.
    """

    decays: Floats
    weights: Floats

    def log_discount(self, times: Floats) -> Floats:
        rates: Floats = np.sum(_shapes(times, self.decays) * self.weights, axis=-1)
        return -times * rates

    @classmethod
    def through(cls, terms: Floats, rates: Floats, humps: int) -> NelsonSiegel:
        """The least-squares fit to continuous zero rates.

        The weights are linear given the decay times. Those have many local optima, so the search
        starts from the best few on a grid. They stay within the points' range, since a slower
        decay fits the points by weights that cancel and then sends far rates anywhere.
        """
        from scipy.optimize import least_squares

        def fitted(log_decays: Floats) -> NelsonSiegel:
            decays = np.exp(log_decays)
            weights = np.linalg.lstsq(_shapes(terms, decays), rates, rcond=1e-8)[0]
            return cls(decays, weights.astype(np.float64))

        def basis_points_off(log_decays: Floats) -> Floats:
            return 1e4 * (fitted(log_decays).log_discount(terms) / terms + rates)

        bounds = np.log(terms[0] / 2), np.log(terms[-1] / 2)
        axis = np.linspace(*bounds, 18)[1:-1]
        grid = np.stack(np.meshgrid(*[axis] * humps), axis=-1).reshape(-1, humps)
        starts = sorted(grid, key=lambda start: float(np.sum(basis_points_off(start) ** 2)))[:6]
        fits = [least_squares(basis_points_off, x, bounds=bounds) for x in starts]
        return fitted(min(fits, key=lambda fit: fit.cost).x)


def _shapes(times: Floats, decays: Floats) -> Floats:
    scaled = np.maximum(times, _INSTANT)[..., None] / decays
    slopes = -np.expm1(-scaled) / scaled
    level = np.ones_like(slopes[..., :1])
    return np.concatenate([level, slopes[..., :1], slopes - np.exp(-scaled)], axis=-1)


@frozen(eq=False)
class Shifted(Curve):
    """Annually compounded zero rates plus a shift: linear between `terms`, and flat beyond."""

    base: Curve
    terms: Floats
    shifts: Floats

    def log_discount(self, times: Floats) -> Floats:
        shift = np.interp(times, self.terms, self.shifts)
        growth = np.log1p(shift / (1 + self.base.zero_rates(times)))
        return np.asarray(self.base.log_discount(times) - times * growth)

    @classmethod
    def parallel(cls, base: Curve, shift: float) -> Curve:
        return cls(base, np.ones(1), np.array([shift])) if shift else base
