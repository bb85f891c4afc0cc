"""Merton's jumps: a Poisson number of them a year, each normal in the logarithm of the index."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from engine.scenarios.economy import compounded
from engine.scenarios.settings import Jumps
from rulelang.arrays import Floats

_NEGLIGIBLE = 1e-14


def jump_index(jumps: Jumps, counting: Floats, sizing: Floats) -> Floats:
    """A martingale that multiplies the equity index, from two normal numbers a year."""
    count = np.searchsorted(_thresholds(jumps.intensity), counting)
    compensation = jumps.intensity * math.expm1(jumps.mean + jumps.volatility**2 / 2)
    sizes = count * jumps.mean + np.sqrt(count) * jumps.volatility * sizing
    return compounded(sizes - compensation)


def _thresholds(intensity: float) -> list[float]:
    """A normal number above the k-th of these stands for at least k jumps."""
    thresholds: list[float] = []
    chance = total = math.exp(-intensity)
    while total < 1 - _NEGLIGIBLE:
        thresholds.append(NormalDist().inv_cdf(total))
        chance *= intensity / len(thresholds)
        total += chance
    return thresholds
