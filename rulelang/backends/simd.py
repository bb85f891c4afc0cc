"""Tells LLVM that the passes of a loop `for s in lanes()` are independent, like `#pragma omp simd`.

Left to itself, LLVM unrolls the short ones into scalar code. It guards the long ones with a test
of every pointer against every other, which costs as much as the loop and often fails for nothing.
So these loops get the metadata that forbids unrolling and marks their memory accesses as parallel.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, compiler, ir_utils, lowering, typed_passes, types
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import register_pass
from numba.core.ir import Expr, Global, Var
from numba.extending import intrinsic, register_jitable

from rulelang.backends.layout import CACHE_LINE, LANES

POINTS_AHEAD = 6
"""How far ahead a loop over model points prefetches."""


@register_jitable  # type: ignore[untyped-decorator]
def lanes() -> range:
    """The scenarios of a block. No pass of the loop may write to memory that another one uses."""
    return range(LANES)


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, row: Any, offset: Any) -> Any:
    """Start to load the row that lies `offset` figures after an array's or a pointer's start.

    A pass that touches one row of each model point defeats the processor's own prefetching. An
    address past the end is harmless.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = arguments[0]
        if isinstance(row, types.Array):
            start = context.make_array(row)(context, builder, start).data
        start, small = builder.gep(start, [arguments[1]]), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [start.type, small, small, small])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for lane in range(0, LANES, CACHE_LINE // 8):
            builder.call(hint, [builder.gep(start, [small(lane)]), small(0), small(3), small(1)])

    return types.void(row, types.int64), generate


class _Distinct(ir.MDValue):  # type: ignore[misc]
    """A metadata node that equals no other, whatever it holds."""

    def __init__(self, module: Any) -> None:
        super().__init__(module, [], name=str(len(module.metadata)))

    def descr(self, buffer: list[str]) -> None:
        buffer.append("distinct ")
        super().descr(buffer)

    __eq__, __hash__ = object.__eq__, object.__hash__


def mark_parallel(blocks: list[Any], header: Any) -> None:
    """`blocks` are all those of a loop over lanes, and each pass starts at `header`."""
    module = header.module
    group, loop, node = _Distinct(module), _Distinct(module), module.add_metadata
    hints = node(["llvm.loop.parallel_accesses", group]), node(["llvm.loop.unroll.disable"])
    loop.operands = (loop, *hints)
    for block in blocks:
        for instruction in block.instructions:
            if isinstance(instruction, ir.LoadInstr | ir.StoreInstr | ir.CallInstr):
                instruction.set_metadata("llvm.access.group", group)
        if any(target is header for target in block.terminator.operands):
            block.terminator.set_metadata("llvm.loop", loop)


class _Lower(lowering.Lower):  # type: ignore[misc]
    def lower_function_body(self) -> Any:
        self._made: dict[int, list[Any]] = {}
        self._definitions = ir_utils.build_definitions(self.blocks)
        entry = super().lower_function_body()
        graph = compute_cfg_from_blocks(self.blocks)
        for start, block in self.blocks.items():
            if self._steps_over_lanes(block):
                loop = min(graph.in_loops(start), key=lambda each: len(each.body))
                made = [each for label in loop.body for each in self._made[id(self.blocks[label])]]
                mark_parallel(made, self.blkmap[loop.header])
        return entry

    def lower_block(self, block: Any) -> None:
        """One of numba's blocks can become several of LLVM's."""
        first, count = self.builder.block, len(self.function.blocks)
        super().lower_block(block)
        self._made[id(block)] = [first, *self.function.blocks[count:]]

    def _steps_over_lanes(self, block: Any) -> bool:
        """Follow the loop's iterator back through copies and calls, to see if it meets `lanes`."""
        pending, seen = [step.value for step in block.find_exprs("iternext")], set()
        while pending:
            value = pending.pop()
            if isinstance(value, Var) and value.name not in seen:
                seen.add(value.name)
                pending += self._definitions.get(value.name, ())
            elif isinstance(value, Expr) and value.op in ("getiter", "call"):
                pending.append(value.func if value.op == "call" else value.value)
            elif isinstance(value, Global) and value.value is lanes:
                return True
        return False


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "lowering_with_lanes"
    lowering_class = _Lower


class LaneCompiler(compiler.CompilerBase):  # type: ignore[misc]
    """numba's usual pipeline, with the lowering above."""

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
