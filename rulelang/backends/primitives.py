"""All that generated code can call."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from rulelang.backends import roots
from rulelang.backends.jit import inlined_part, part
from rulelang.backends.layout import GROUP_LINKS, LANES
from rulelang.backends.simd import prefetch

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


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
def _bisect(constants: Any, start: int, count: int, argument: float) -> tuple[int, float]:
    """Where the key that counts is, and the argument's rise from it, times its slope."""
    low, high = start, start + count - 1
    inside = min(max(argument, constants[low]), constants[high])
    while low < high:
        middle = (low + high + 1) // 2
        if constants[middle] <= inside:
            low = middle
        else:
            high = middle - 1
    return low, constants[low + 2 * count] * (inside - constants[low])


@part
def search_table(constants: Any, start: int, count: int, argument: float) -> float:
    """A look-up by bisection, for a table too long to write out as selects."""
    key, rise = _bisect(constants, start, count, argument)
    return constants[key + count] + rise  # type: ignore[no-any-return]


@part
def search_rows(constants: Any, start: int, count: int, first: float, second: float) -> float:
    """A look-up in a table with two keys."""
    key, weight = _bisect(constants, start, count, first)
    row = start + int(constants[key + count])
    value: float = search_table(constants, row, int(constants[row - 1]), second)
    if weight > 0.0:
        row = start + int(constants[key + count + 1])
        value += weight * (search_table(constants, row, int(constants[row - 1]), second) - value)
    return value


@part
def find_leader(
    memory: Any, fields: tuple[int, int, int], points: int, point: int, keys: tuple[float, ...]
) -> int:
    """The first model point that was looked up with these keys, which may be this one.

    The hash table has a bucket for each point. `fields` says where the first point's are, and how
    far apart the fields and the points are. A point's fields are the first leader in its bucket,
    the leader after itself in its own, and its keys. Links count from 1, and buckets start at 0.
    """
    start, step, stride = fields
    mixed = np.uint64(0)
    for key in keys:
        mixed = (mixed ^ np.float64(key).view(np.uint64)) * _GOLDEN
        mixed ^= mixed >> np.uint64(32)
    bucket = start + np.int64(((mixed * _GOLDEN) >> np.uint64(32)) % np.uint64(points)) * stride
    leader = int(memory[bucket]) - 1
    while leader >= 0:
        at, differs = start + leader * stride, False
        for index, key in enumerate(keys):  # A NaN, where the rules have failed, joins any group.
            known = memory[at + (GROUP_LINKS + index) * step]
            differs |= known < key or known > key
        if not differs:
            return leader
        leader = int(memory[at + step]) - 1
    at = start + point * stride
    memory[at + step], memory[bucket] = memory[bucket], point + 1
    for index, key in enumerate(keys):
        memory[at + (GROUP_LINKS + index) * step] = key
    return point


@part
def keep_search(rows: Any, at: int, search: roots.Search) -> None:
    """In one lane of as many rows as it has fields."""
    _, trial, a, fa, b, fb, best, resolution, done, missed = search
    figures = (trial, a, fa, b, fb, best, resolution, pick(done, 1.0, 0.0), pick(missed, 1.0, 0.0))
    rows[at] = search.trials
    for row, figure in enumerate(figures, 1):
        rows[at + row * LANES] = figure


@part
def kept_search(rows: Any, at: int) -> roots.Search:
    def row(index: int) -> Any:
        return rows[at + index * LANES]

    figures = row(1), row(2), row(3), row(4), row(5), row(6), row(7)
    return roots.Search(int(row(0)), *figures, row(8) != 0.0, row(9) != 0.0)


NAMESPACE: dict[str, Any] = {
    "prefetch": prefetch,
    "select": select,
    "pick": pick,
    "search_table": search_table,
    "search_rows": search_rows,
    "find_leader": find_leader,
    "begin": part(roots.begin),
    "advance": inlined_part(roots.advance),
    "keep_search": keep_search,
    "kept_search": kept_search,
    "inf": math.inf,
    "nan": math.nan,
    "float": float,
    "abs": abs,
    "copysign": math.copysign,
    "floor": np.floor,
    "exp": math.exp,
    "ln": math.log,
    "sqrt": math.sqrt,
}
