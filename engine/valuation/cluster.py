"""Workers on dask.distributed. They share no disk with us: all they need is sent to them."""

from __future__ import annotations

import logging
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any, ClassVar

from engine.valuation.broadcast import Broadcaster, unpack
from engine.valuation.workers import A, B, S, Threads
from rulelang.diagnostics import InputError, Place, refusal
from rulelang.version import __version__

_PATIENCE = 5
"""Seconds to wait for a scheduler, and for its first worker."""
_AHEAD_PER_THREAD = 4
_FLAG = Place("--cluster")
_LOST = "the connection to the Dask scheduler was lost"


class Cluster:
    grain: ClassVar[int] = 8

    def __init__(self, client: Any) -> None:
        self.client = client
        self._broadcaster = Broadcaster(self._publish)

    def map(self, work: Callable[[S, A], B], shared: S, items: Iterable[A]) -> Iterator[B]:
        from distributed import KilledWorker

        pending: deque[Any] = deque()
        try:
            ahead = _AHEAD_PER_THREAD * max(sum(self.client.nthreads().values()), 1)
            broadcast = self._broadcaster.broadcast(shared)
            for item in items:
                payload, broadcasts = self._broadcaster.payload((broadcast, item))
                with _large_tasks_allowed():
                    future = self.client.submit(
                        _work_on, __version__, work, payload, broadcasts, pure=False
                    )
                pending.append(future)
                if len(pending) > ahead:
                    yield self._result(pending.popleft())
            while pending:
                yield self._result(pending.popleft())
        except KilledWorker:
            note = "they may be short of memory: see their logs"
            raise refusal("the cluster's workers keep dying on this task", _FLAG, note) from None
        except (CancelledError, OSError):
            raise refusal(_LOST, _FLAG) from None
        except (RuntimeError, AttributeError):  # How a client that has closed itself answers.
            if self.client.status == "running":
                raise
            raise refusal(_LOST, _FLAG) from None
        finally:
            for future in pending:
                future.release()

    def _publish(self, token: str, content: bytes) -> Any:
        """As a task, unlike scattered data, it outlives the worker that holds it."""
        with _large_tasks_allowed():
            return self.client.submit(bytes, content, key=f"broadcast-{token}")

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=_PATIENCE)
            except TimeoutError:
                _await_a_worker(self.client, 12 * _PATIENCE)


def _work_on(
    version: str, work: Callable[[S, A], B], payload: bytes, broadcasts: dict[str, bytes]
) -> B:
    if version != __version__:  # This worker joined after the others were checked.
        raise _other_version("a worker", __version__, version)
    return work(*unpack(payload, broadcasts))


@contextmanager
def _large_tasks_allowed() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield


@contextmanager
def open_cluster(cluster: Any, threads: int | None) -> Iterator[Cluster]:
    """With `"local"`, start `threads` worker processes. A client that is passed in stays open."""
    try:
        import distributed
    except ImportError:
        note = 'install it with: python -m pip install "dask[distributed]"'
        raise refusal("a cluster needs the extra `cluster`", _FLAG, note) from None

    with ExitStack() as stack:
        client = cluster
        if cluster == "local":
            from engine.valuation.local_cluster import local_cluster

            count = (Threads() if threads is None else Threads(threads)).count
            cluster = stack.enter_context(local_cluster(count)).scheduler_address
        if not isinstance(client, distributed.Client):
            stack.enter_context(_without_tracebacks("distributed.client"))
            client = stack.enter_context(_connect(distributed, cluster))
        _await_a_worker(client, _PATIENCE)
        _check_versions(client)
        yield Cluster(client)


@contextmanager
def _without_tracebacks(log: str) -> Iterator[None]:
    """A client logs one when its scheduler goes, which `Cluster` says in words."""

    def plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logging.getLogger(log).addFilter(plain)
    try:
        yield
    finally:
        logging.getLogger(log).removeFilter(plain)


def _connect(distributed: Any, address: Any) -> Any:
    try:
        distributed.comm.get_address_host(address)  # A client made with a bad port cannot close.
        return distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError):
        note = "give the address that `dask scheduler` prints, such as tcp://HOST:8786, or `local`"
        raise refusal(f"no Dask scheduler answers at {address}", _FLAG, note) from None


def _await_a_worker(client: Any, seconds: int) -> None:
    try:
        client.wait_for_workers(1, timeout=seconds)
    except TimeoutError:
        note = f"start some with: dask worker {client.scheduler.address}"
        raise refusal("the Dask scheduler has no worker", _FLAG, note) from None


def _check_versions(client: Any) -> None:
    """Another version could give other figures, and nothing would show it."""

    def version() -> str:  # Local, so that it is sent whole to a worker without this package.
        try:
            return str(__import__("rulelang").__version__)
        except ImportError:
            return "not installed"

    for worker, theirs in client.run(version).items():
        if theirs != __version__:
            raise _other_version(f"the worker {worker}", theirs, __version__)


def _other_version(worker: str, theirs: str, ours: str) -> InputError:
    message = f"on {worker}, rulelang is {theirs}; here it is {ours}"
    return refusal(message, _FLAG, "install the same version on every worker")
