"""Normal random numbers that depend only on the seed, the scenario and the year.

Each year of each scenario has its own SplitMix64 stream, which starts at a hash of the three. So
scenarios can be drawn in any order, and a factor added at the end leaves the others as they were.
"""

import math

import numpy as np

from rulelang.arrays import Floats
from rulelang.backends.jit import kernel, part

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


@part
def _scrambled(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return bits ^ (bits >> np.uint64(31))


@part
def _branch(stream: np.uint64, index: int) -> np.uint64:
    return _scrambled(stream + np.uint64(index + 1) * _STEP)


@part
def _uniform(stream: np.uint64, index: int) -> float:
    """Between -1 and 1."""
    return float(np.int64(_branch(stream, index))) * 2.0**-63


@kernel("the random numbers")
def draw_normals(seed: int, first: int, paired: bool, normals: Floats) -> None:
    """Fill [year, factor, scenario], for an even number of factors, by the polar method.

    If `paired`, each scenario with an odd index is the opposite of the one before.
    """
    years, factors, count = normals.shape
    root = _branch(np.uint64(0), seed)
    for year in range(years):
        for lane in range(count):
            index = first + lane
            opposite = paired and index % 2 == 1
            if opposite and lane > 0:
                for factor in range(factors):
                    normals[year, factor, lane] = -normals[year, factor, lane - 1]
                continue
            stream = _branch(_branch(root, index // 2 if paired else index), year)
            factor = drawn = 0
            while factor < factors:
                u, v = _uniform(stream, drawn), _uniform(stream, drawn + 1)
                drawn += 2
                square = u * u + v * v
                if 0 < square < 1:
                    scale = math.sqrt(-2 * math.log(square) / square) * (-1 if opposite else 1)
                    normals[year, factor, lane] = u * scale
                    normals[year, factor + 1, lane] = v * scale
                    factor += 2
