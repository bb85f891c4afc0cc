"""The decorators behind all compiled code, so that it shares one set of options and one cache.

Division follows IEEE 754 and raises nothing, and there is no `fastmath`: a lane gives the same
bits wherever it stands in a vector.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from rulelang.backends.cache import CodeCache
from rulelang.backends.simd import LaneCompiler, lanes

__all__ = ["OPTIONS", "inlined_part", "kernel", "lanes", "part"]

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime, compiled code cannot allocate, and counts no references.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "pipeline_class": LaneCompiler}


def kernel(title: str) -> Callable[[F], F]:
    """Compile a function that Python calls. It releases the GIL and fills arrays that it is given.

    `title` ends the sentence "compiling ...", which users see when the cache does not have it.
    """

    def decorate(function: F) -> F:
        dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **OPTIONS)(function)
        dispatcher._cache = CodeCache(function, OPTIONS, title)
        return cast(F, dispatcher)

    return decorate


def part(function: F) -> F:
    """Let kernels call a function. Called from Python, it stays plain Python."""
    return cast(F, register_jitable(no_cfunc_wrapper=True, **OPTIONS)(function))


def inlined_part(function: F) -> F:
    """A part too long for LLVM to inline unasked. As a call, it would keep its loop scalar."""
    return cast(F, register_jitable(no_cfunc_wrapper=True, forceinline=True, **OPTIONS)(function))
