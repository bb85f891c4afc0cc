"""The mean, quantiles and tail of own funds, with their errors.

Each of them is a weighted sum of the sorted values, so one matrix gives them all. The error of
sampling the first years is found by resampling them.

Inner noise widens the distribution, and so overstates a loss by an amount that is nearly
proportional to the noise's variance (Gordy and Juneja). Either half of the inner scenarios has
twice that variance, so what a half overstates beyond the whole is the bias of the whole. It is
measured over the ranks near a quantile, since at a single rank it would be mostly noise.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import frozen

from rulelang.arrays import Floats

_RESAMPLES = 200


class Estimates(NamedTuple):
    """By statistic."""

    value: Floats
    error: Floats
    bias: Floats
    """What inner noise had added. It has been taken off `value`."""
    bias_error: Floats


@frozen(eq=False)
class Statistics:
    """The mean, the mean below the first level, then the quantile at each level."""

    exact: Floats
    """[statistic, rank]. Quantiles are interpolated as by Excel's PERCENTILE.INC."""
    smooth: Floats
    """The same, with each quantile spread over the ranks that sampling could have put there."""

    @classmethod
    def of(cls, count: int, levels: Sequence[float]) -> Statistics:
        ranks = np.arange(count)

        def around(level: float, reach: float) -> Floats:
            return np.asarray((reach - np.abs(ranks - level * (count - 1))).clip(0))

        means = [np.ones(count), (levels[0] * count - ranks).clip(0, 1)]
        exact = np.array([*means, *(around(p, 1) for p in levels)])
        smooth = np.array(
            [*means, *(around(p, 1 + 2 * math.sqrt(count * p * (1 - p))) for p in levels)]
        )
        return cls(*(each / each.sum(axis=1, keepdims=True) for each in (exact, smooth)))

    def estimate(self, halves: Floats) -> Estimates:
        """From [2, scenario] independent estimates, or [1, scenario] values with no noise."""
        chance, count = np.random.default_rng(0), halves.shape[1]
        draws = (chance.integers(count, size=(count,)) for _ in range(_RESAMPLES))
        errors = np.std(
            [self._corrected(np.take(halves, draw, 1)) for draw in draws], axis=0, ddof=1
        )
        value, bias = self._corrected(halves)
        return Estimates(value, errors[0], bias, errors[1])

    def _corrected(self, halves: Floats) -> tuple[Floats, Floats]:
        whole = np.sort(halves.mean(axis=0))
        value = np.einsum("kr,r", self.exact, whole)  # Unlike `@`, the same bits on any cores.
        if len(halves) == 1:
            return value, np.zeros(len(value))
        bias = np.einsum("kr,r", self.smooth, np.sort(halves).mean(axis=0) - whole)
        return value - bias, bias
