"""Sends what is large to a cluster once, however many tasks and variants of a fund refer to it.

A task's payload is a small pickle. Where it would hold a projection, a book or a file's scenarios,
it holds the token of a broadcast, which is pickled apart and may refer to other broadcasts in turn.
Each task names all that it needs, so any worker can run it, even one that has just started.
Both ends remember the last few: we, to send them once; a worker, to unpack them once.

A worker may run on another system than ours, where our kind of path cannot be made. A path is
therefore sent as text, and arrives as the worker's own kind.
"""

from __future__ import annotations

import io
import pickle
import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Mapping
from pathlib import Path, PurePath
from typing import Any

from attrs import frozen

from engine.protocol.book import Book
from engine.scenarios.imported import ImportedScenarios
from engine.valuation.projection import Projection

_LARGE = (Projection, Book, ImportedScenarios)
"""None of them ever changes, so one that was sent is known by its identity."""
_REMEMBERED = 8

_unpacked: OrderedDict[str, Any] = OrderedDict()
_unpacking = threading.Lock()


@frozen(eq=False)
class Broadcast:
    """Something that the cluster already has."""

    token: str
    needs: Mapping[str, Any]
    """By token, the cluster's handle on this broadcast and on each that it refers to."""


class Broadcaster:
    """A maker of payloads. `publish` puts bytes on the cluster, and gives a handle on them."""

    def __init__(self, publish: Callable[[str, bytes], Any]) -> None:
        self._publish = publish
        self._sent: OrderedDict[int, tuple[object, Broadcast]] = OrderedDict()

    def payload(self, content: object, whole: object = None) -> tuple[bytes, dict[str, Any]]:
        """A pickle, and the broadcasts that it needs. `whole` goes in it even if it is large."""
        needs: dict[str, Any] = {}

        def token_of(part: object) -> str | None:
            if isinstance(part, _LARGE) and part is not whole:
                part = self.broadcast(part)
            if not isinstance(part, Broadcast):
                return None
            needs.update(part.needs)
            return part.token

        _Packer(packed := io.BytesIO(), token_of).dump(content)
        return packed.getvalue(), needs

    def broadcast(self, content: object) -> Broadcast:
        if known := self._sent.get(id(content)):
            self._sent.move_to_end(id(content))
            return known[1]
        token, (packed, needs) = uuid.uuid4().hex, self.payload(content, content)
        broadcast = Broadcast(token, needs | {token: self._publish(token, packed)})
        if isinstance(content, _LARGE):
            _remember(self._sent, id(content), (content, broadcast))
        return broadcast


def unpack(payload: bytes, broadcasts: Mapping[str, bytes]) -> Any:
    """In a worker: what a payload holds, given the bytes of the broadcasts that it needs."""
    with _unpacking:
        return _Unpacker(payload, broadcasts).load()


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO, token_of: Callable[[object], str | None]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._token_of = token_of

    def persistent_id(self, part: object) -> str | None:
        return self._token_of(part)

    def reducer_override(self, part: object) -> Any:
        return (Path, (part.as_posix(),)) if isinstance(part, PurePath) else NotImplemented


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, broadcasts: Mapping[str, bytes]) -> None:
        super().__init__(io.BytesIO(packed))
        self._broadcasts = broadcasts

    def persistent_load(self, token: str) -> Any:
        if token in _unpacked:
            _unpacked.move_to_end(token)
        else:
            _remember(_unpacked, token, _Unpacker(self._broadcasts[token], self._broadcasts).load())
        return _unpacked[token]


def _remember(recent: OrderedDict[Any, Any], key: object, value: object) -> None:
    recent[key] = value
    if len(recent) > _REMEMBERED:
        recent.popitem(last=False)
