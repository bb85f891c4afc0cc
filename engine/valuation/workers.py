"""Spreads work over threads or a cluster, and hands the results back in order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ClassVar, Protocol, TypeVar

from attrs import field, frozen

from rulelang.diagnostics import refusal

S = TypeVar("S")
A = TypeVar("A")
B = TypeVar("B")


_MOST_THREADS = 512


class Workers(Protocol):
    grain: ClassVar[int]
    """How many batches of scenarios are worth handing out at once."""

    def map(self, work: Callable[[S, A], B], shared: S, items: Iterable[A]) -> Iterator[B]:
        """`work(shared, item)` for each item. All three can be pickled; `shared` travels once."""


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_THREADS)


@frozen
class Threads:
    """Only a few items are under way at a time, so memory stays flat and Ctrl-C is prompt."""

    grain: ClassVar[int] = 1
    count: int = field(factory=_cores)

    def __attrs_post_init__(self) -> None:
        if not 1 <= self.count <= _MOST_THREADS:
            raise refusal(f"the number of threads is from 1 to {_MOST_THREADS}, not {self.count}")

    def map(self, work: Callable[[S, A], B], shared: S, items: Iterable[A]) -> Iterator[B]:
        if self.count == 1:
            yield from (work(shared, item) for item in items)
            return
        pool = ThreadPoolExecutor(self.count)
        pending: deque[Future[B]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(work, shared, item))
                if len(pending) > 2 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
