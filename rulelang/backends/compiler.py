"""Compiles a program to machine code with numba: a few C functions for each stage."""

from __future__ import annotations

import hashlib
from collections.abc import Collection
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np
from attrs import frozen
from numba import types
from numba.core.ccallback import CFunc

from rulelang.analysis.program import Program
from rulelang.arrays import Integers
from rulelang.backends.cache import CodeCache
from rulelang.backends.emitter import ARGUMENTS, emit
from rulelang.backends.jit import OPTIONS
from rulelang.backends.layout import Layout
from rulelang.backends.schedule import schedule
from rulelang.backends.translation import translated

_ARGUMENT_TYPES = (types.CPointer(types.float64),) * 6 + (types.int64,) * 3


@frozen(eq=False)
class CompiledRules:
    """Serves every program that differs from the compiled one only in the values of params."""

    layout: Layout
    addresses: Integers
    starts: Integers
    """Stage `k` is the functions at `addresses[starts[k]:starts[k + 1]]`, called in turn."""


def compile_rules(program: Program, kept: Collection[str] = ()) -> CompiledRules:
    """`kept` names per-policy definitions to be read back; fund-level ones always can be."""
    plan = schedule(program)
    layout = Layout(program, plan, kept)
    bodies = [emit(program, layout, loops) for stage in plan.functions for loops in stage]
    addresses = [_machine_code(body).address for body in bodies]
    starts = accumulate(map(len, plan.functions), initial=0)
    return CompiledRules(layout, np.array(addresses, np.int64), np.array(list(starts), np.int64))


@cache  # Also keeps the code alive, since hosts hold only its address.
def _machine_code(body: str) -> Any:
    # The name is the symbol in the process, and must differ from that of any other cached code.
    name = f"rules_{hashlib.sha256(body.encode()).hexdigest()[:24]}"
    header = f"def {name}({ARGUMENTS}):\n"
    # numba imports the module when it loads the code.
    namespace: dict[str, Any] = {"__name__": __name__, "run": translated(header + body)}
    exec(f"{header}    run(({ARGUMENTS}))", namespace)
    options = dict(OPTIONS)
    pipeline = options.pop("pipeline_class")
    function = CFunc(namespace[name], (_ARGUMENT_TYPES, types.void), {}, options, pipeline)
    function._cache = CodeCache(namespace[name], OPTIONS, "the rules")
    function.compile()
    return function
