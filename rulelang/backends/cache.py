"""Keeps machine code between runs.

numba's own cache goes by the date of one source file, so it misses an edited callee, and it
trusts whatever it reads. Here the key is the loaded code of the function and of all that it
reaches, the argument types, the processor and the versions.
"""

from __future__ import annotations

import logging
import pickle
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils

from rulelang import store

logger = logging.getLogger("rulelang.compiler")

_VERSIONS = (numba.__version__, llvmlite.__version__, np.__version__)
_LIBRARIES = {"numba", "numpy", "llvmlite", "scipy", *sys.stdlib_module_names}


class CodeCache(caching.NullCache):  # type: ignore[misc]
    """What a numba dispatcher asks before it compiles `function`, and tells afterwards."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], title: str) -> None:
        self._function = function
        self._options = options
        self._title = title

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Unlike numba's, it does not first set the compiler up, which takes half a second."""
        if payload := store.recall(self._key(sig, target_context.codegen())):
            return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        logger.info("compiling %s", self._title)
        return None

    def save_overload(self, sig: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # Addresses mean nothing to another process.
            store.keep(self._key(sig, result.codegen), serialize.dumps(result._reduce()))

    def _key(self, sig: Any, codegen: Any) -> object:
        arguments, _ = sigutils.normalize_signature(sig)
        return (
            _VERSIONS,
            codegen.magic_tuple(),
            self._options,
            [_describe_type(argument) for argument in arguments],
            list(_describe(self._function, set())),
        )


def _describe_type(kind: Any) -> object:
    """A numba type's name, plus what that leaves out: the field names of named tuples."""
    members = [_describe_type(member) for member in getattr(kind, "types", ())]
    return str(kind), getattr(kind, "fields", None), members


def _describe(value: Any, seen: set[int]) -> Iterator[object]:
    """All that numba freezes into machine code when a compiled function refers to `value`."""
    value = getattr(value, "py_func", getattr(value, "_defn", value))  # dispatcher, intrinsic
    if isinstance(value, FunctionType) and not _in_library(value.__module__):
        yield value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            for part in (value.__code__, value.__defaults__, *_referents(value)):
                yield from _describe(part, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", len(value))
        for member in value:
            yield from _describe(member, seen)
    elif isinstance(value, dict):
        yield from _describe(tuple(value.items()), seen)
    elif isinstance(value, type) and getattr(value, "writes_code", False):
        methods = (each for each in vars(value).values() if isinstance(each, FunctionType))
        yield from _describe(tuple(methods), seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif hasattr(value, "__name__"):
        yield value.__name__, getattr(value, "_fields", None)
    else:
        yield repr(value)


def _referents(function: FunctionType) -> Iterator[object]:
    """The closure cells, globals and attributes of our own modules that a function names."""
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    names = list(_names(function.__code__))
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        yield value
        if isinstance(value, ModuleType) and not _in_library(value.__name__):
            yield from (vars(value)[name] for name in names if name in vars(value))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _in_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES
