"""The Smith-Wilson curve, by which EIOPA joins market rates to an ultimate forward rate.

With w = ln(1 + UFR) and the heart function H, a price is exp(-wt) (1 + sum of H(t, u) Qb(u))
over the terms u. EIOPA publishes the weights Qb; from zero rates they are a linear solve.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from engine.scenarios.curves import Curve
from rulelang.arrays import Floats

_MILLIONTHS = 1_000_000
_ALPHAS = range(50_000, _MILLIONTHS + 1, 10_000)
_TOLERANCE = 1e-4


@frozen(eq=False)
class SmithWilson(Curve):
    terms: Floats
    qb: Floats
    ufr: float
    """Annually compounded."""
    alpha: float

    @classmethod
    def through(cls, terms: Floats, rates: Floats, ufr: float, alpha: float) -> SmithWilson:
        """The curve through continuous zero rates."""
        excess = np.expm1((math.log1p(ufr) - rates) * terms)
        qb = np.linalg.solve(_heart(terms, terms, alpha), excess)
        return cls(terms, qb.astype(np.float64), ufr, alpha)

    def log_discount(self, times: Floats) -> Floats:
        """Not a number where the price is negative, as it can be with rates far above the UFR."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.log1p(self._excess(times)) - math.log1p(self.ufr) * times

    def gap(self, time: float) -> float:
        """How far the forward intensity is from its limit, at a time after the last term."""
        slope = self.alpha * np.sum(_damped(np.array(time), self.terms, self.alpha) * self.qb)
        level = 1 + float(self._excess(np.array(time)))
        return abs(float(slope)) / level if level > 0 else math.inf

    def _excess(self, times: Floats) -> Floats:
        return np.asarray(np.sum(_heart(times, self.terms, self.alpha) * self.qb, axis=-1))


def converging(terms: Floats, rates: Floats, ufr: float, point: float) -> SmithWilson | None:
    """The curve by EIOPA's rule, unless no alpha up to 1 meets it.

    Alpha is the least, from 0.05 and to six decimals, that brings the forward intensity at the
    convergence point within a basis point of its limit.
    """

    def curve(millionths: int) -> SmithWilson:
        return SmithWilson.through(terms, rates, ufr, millionths / _MILLIONTHS)

    def converges(millionths: int) -> bool:
        return curve(millionths).gap(point) <= _TOLERANCE

    enough = next(filter(converges, _ALPHAS), None)
    if enough is None:
        return None
    too_small = max(enough - _ALPHAS.step, _ALPHAS.start - 1)
    while enough - too_small > 1:
        middle = (enough + too_small) // 2
        too_small, enough = (too_small, middle) if converges(middle) else (middle, enough)
    return curve(enough)


def _heart(times: Floats, terms: Floats, alpha: float) -> Floats:
    return alpha * np.minimum(times[..., None], terms) - _damped(times, terms, alpha)


def _damped(times: Floats, terms: Floats, alpha: float) -> Floats:
    """exp(-alpha max(t, u)) sinh(alpha min(t, u)), in a form that cannot overflow."""
    apart, earlier = np.abs(times[..., None] - terms), np.minimum(times[..., None], terms)
    return -0.5 * np.exp(-alpha * apart) * np.expm1(-2 * alpha * earlier)
