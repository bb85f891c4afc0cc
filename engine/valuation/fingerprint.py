"""A hash of all that an object holds, which is the same in every process.

A pickle would not do: its bytes depend on the order of sets, on which equal objects are shared, and
on what has been cached. Here equal content gives equal hashes, and what is not understood is taken
apart as pickle would take it apart.
"""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Iterable, Mapping, Set
from enum import Enum
from pathlib import PurePath
from types import BuiltinFunctionType, FunctionType
from typing import Any

import attrs
import numpy as np

_PLAIN = (type(None), bool, int, float, str, bytes, range, PurePath, Enum, np.generic, np.dtype)


class Fingerprints:
    """Variants share most of their parts, so the hashes of the last one's are remembered."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[object, bytes]] = {}
        self._earlier = self._seen

    def of(self, whole: object) -> str:
        self._earlier, self._seen = self._seen, {}
        return self._hash(whole).hex()

    def _hash(self, part: Any) -> bytes:
        if isinstance(part, _PLAIN):
            return _joined([repr(part).encode()])
        known = self._seen.get(id(part)) or self._earlier.get(id(part))
        if known is None:
            self._seen[id(part)] = part, b"itself"
            known = part, _joined([type(part).__qualname__.encode(), *self._contents(part)])
        self._seen[id(part)] = known  # Holding the part keeps its id from being used again.
        return known[1]

    def _contents(self, part: Any) -> Iterable[bytes]:
        if isinstance(part, type | FunctionType | BuiltinFunctionType):
            return [pickle.dumps(part)]  # Its name; or an error, if that does not say what it is.
        if attrs.has(type(part)):
            return [self._hash(getattr(part, each.name)) for each in attrs.fields(type(part))]
        if isinstance(part, np.ndarray):
            return [repr((part.dtype, part.shape)).encode(), *self._elements(part)]
        if isinstance(part, Mapping):
            return [self._hash(each) for item in part.items() for each in item]
        if isinstance(part, Set):
            return sorted(map(self._hash, part))
        if isinstance(part, list | tuple):
            return [self._hash(each) for each in part]
        maker, arguments, state, *streams = (*part.__reduce_ex__(4), None, None, None)[:5]
        return map(self._hash, (maker, arguments, state, *(list(each or ()) for each in streams)))

    def _elements(self, array: np.ndarray[Any, Any]) -> Iterable[bytes]:
        if array.dtype.names:  # The padding between fields holds anything.
            return [self._hash(array[name]) for name in array.dtype.names]
        if array.dtype.hasobject:
            return map(self._hash, array.ravel().tolist())
        return [hashlib.sha256(np.ascontiguousarray(array).view(np.uint8).data).digest()]


def _joined(pieces: Iterable[bytes]) -> bytes:
    return hashlib.sha256(b"".join(b"%d:%b" % (len(each), each) for each in pieces)).digest()
