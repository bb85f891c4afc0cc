"""The formulas of the functions that round.

Each takes the `floor` to use: that of `decimals` in a run, and the exact one in a proof.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from rulelang.built_ins import decimals
from rulelang.built_ins.kinds import ExactMaths, Maths, Operand

Floor = Callable[[Maths, Operand], Operand]
ToWhole = Callable[[Floor, Maths, Operand], Operand]


def nearest(floor: Floor, m: Maths, x: Operand) -> Operand:
    """Halves go away from zero."""
    return m.copysign(floor(m, m.abs(x) + 0.5), x)


def below(floor: Floor, m: Maths, x: Operand) -> Operand:
    return floor(m, x)


def above(floor: Floor, m: Maths, x: Operand) -> Operand:
    return 0.0 - floor(m, -x)


def to_decimals(m: Maths, x: Operand, places: Operand = 0.0) -> Operand:
    scale = m.power(10.0, decimals.floor(m, places))
    return nearest(decimals.floor, m, x * scale) / scale


def to_decimals_exactly(m: ExactMaths, x: Operand, places: Operand = 0.0) -> Operand:
    if (whole := m.small_integer(places)) is None:
        return m.uninterpreted("round", x, places)
    return nearest(_exact_floor, m, x * 10.0**whole) / 10.0**whole


def to_multiple(to_whole: ToWhole) -> dict[str, Any]:
    """The `formula` and the `exact` of an `Operation` on a figure and a step."""
    return {
        "formula": partial(_multiple, to_whole),
        "exact": lambda m, x, step: to_whole(_exact_floor, m, x / step) * step,
    }


def _multiple(to_whole: ToWhole, m: Maths, x: Operand, step: Operand) -> Operand:
    steps = to_whole(decimals.floor, m, x / step)
    # A tenth is not exact, but ten is: 3 / 10 is 0.3, and 3 * 0.1 is not.
    multiple = m.select(step < 1, steps / (1 / step), steps * step)
    return m.select(step > 0, multiple, math.nan)


def _exact_floor(m: Maths, x: Operand) -> Operand:
    return m.floor(x)
