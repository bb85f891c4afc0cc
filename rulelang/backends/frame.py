"""How a host's compiled code calls compiled rules.

Each year, for one block of scenarios, the host writes the inputs of a stage, calls `run_stage` and
reads the decisions. After the last stage it calls `end_year`. Until then it must leave the inputs
as it wrote them. Rules are reached by address, so the host's code does not depend on them.

`own[block, ACTIVE_ROW]` is 1 in the scenarios where rules count. The host puts 0 where its fund
has closed, and failures and breaches there are then ignored.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from rulelang.arrays import Floats, Integers, Records
from rulelang.backends.jit import kernel, lanes, part
from rulelang.backends.layout import ACTIVE_ROW, COUNTER_ROWS, ERROR_ROW


class Frame(NamedTuple):
    """The buffers that `layout` describes, for some blocks of scenarios, and the code."""

    fund: Records
    """[block]"""
    policy: Records
    """[block, model point]"""
    fixed: Records
    """[year - 1, model point]; the last year goes on."""
    own: Floats
    """[block, row, lane]"""
    own_policy: Floats
    """[block, model point, row, lane]"""
    constants: Floats
    feeds: Floats
    """[year - 1, input, block, lane]: copied to `feed_rows` of `own` before the first stage."""
    feed_rows: Integers
    addresses: Integers
    starts: Integers
    """As in `CompiledRules`, with one more stage at the end, for whoever watches the run."""
    counters: int
    """One for runtime errors, and one for each source of findings."""
    history_from: int
    policy_history_from: int


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, buffers: Any, counts: Any) -> Any:
    """Call the C function at `address` with six more addresses and three integers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        function, pointers, integers = arguments
        pointer = ir.DoubleType().as_pointer()
        values = [builder.inttoptr(builder.extract_value(pointers, i), pointer) for i in range(6)]
        values += [builder.extract_value(integers, i) for i in range(3)]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(function, kind.as_pointer()), values)

    return types.void(address, buffers, types.UniTuple(types.int64, 3)), generate


@part
def _start_of(array: Any, index: int) -> int:
    return int(array.ctypes.data) + index * array.strides[0]  # type: ignore[no-any-return]


@part
def run_stage(frame: Frame, block: int, stage: int, year: int) -> None:
    for feed in range(len(frame.feed_rows) if stage == 0 else 0):
        source, row = frame.feeds[year - 1, feed, block], frame.own[block, frame.feed_rows[feed]]
        for s in lanes():
            row[s] = source[s]
    buffers = (
        _start_of(frame.fund, block),
        _start_of(frame.policy, block),
        _start_of(frame.fixed, min(year, len(frame.fixed)) - 1),
        _start_of(frame.own, block),
        _start_of(frame.own_policy, block),
        _start_of(frame.constants, 0),
    )
    for index in range(frame.starts[stage], frame.starts[stage + 1]):
        _call(frame.addresses[index], buffers, (year, frame.fixed.shape[1], block))


@part
def end_year(frame: Frame, block: int, year: int) -> None:
    run_stage(frame, block, len(frame.starts) - 2, year)
    own = frame.own[block]
    for row in range(ERROR_ROW, ERROR_ROW + COUNTER_ROWS * frame.counters, COUNTER_ROWS):
        for s in lanes():
            if own[row, s] != 0.0 and own[ACTIVE_ROW, s] != 0.0:
                own[row + 1, s] += 1.0
                own[row + 2, s] = own[row + 2, s] or float(year)
            own[row, s] = 0.0
    _shift(own, frame.history_from)
    if frame.policy_history_from < frame.own_policy.shape[2]:
        for point in range(frame.own_policy.shape[1]):
            _shift(frame.own_policy[block, point], frame.policy_history_from)


@part
def _shift(rows: Floats, first: int) -> None:
    for row in range(len(rows) - 1, first, -1):
        for s in lanes():
            rows[row, s] = rows[row - 1, s]


@kernel("the calls to rules")
def run_stage_everywhere(frame: Frame, stage: int, year: int) -> None:
    for block in range(len(frame.own)):
        run_stage(frame, block, stage, year)


@kernel("the calls to rules")
def end_year_everywhere(frame: Frame, year: int) -> None:
    for block in range(len(frame.own)):
        end_year(frame, block, year)
