"""All that generated code can call."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from rulelang.backends import roots
from rulelang.backends.jit import lanes, part
from rulelang.backends.simd import prefetch


@intrinsic  # type: ignore[untyped-decorator]
def select(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b`, as one instruction. Branches are slow to compile and to run."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return types.float64(types.boolean, types.float64, types.float64), generate


@part
def pick(condition: bool, a: float, b: float) -> float:
    return select(condition, a, b)  # type: ignore[no-any-return]


@part
def search_table(constants: Any, start: int, count: int, argument: float) -> float:
    """A look-up by bisection, for a table too long to write out as selects."""
    low, high = start, start + count - 1
    inside = min(max(argument, constants[low]), constants[high])
    while low < high:
        middle = (low + high + 1) // 2
        if constants[middle] <= inside:
            low = middle
        else:
            high = middle - 1
    slope = constants[low + 2 * count]
    return constants[low + count] + slope * (inside - constants[low])  # type: ignore[no-any-return]


NAMESPACE: dict[str, Any] = {
    "lanes": lanes,
    "prefetch": prefetch,
    "select": select,
    "pick": pick,
    "search_table": search_table,
    "begin": part(roots.begin),
    "advance": part(roots.advance),
    "inf": math.inf,
    "nan": math.nan,
    "copysign": math.copysign,
    "floor": np.floor,
    "exp": math.exp,
    "ln": math.log,
    "sqrt": math.sqrt,
}
