"""Workers on dask.distributed. They share no disk with us: all they need is sent to them."""

from __future__ import annotations

import logging
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from attrs import frozen

from engine.valuation.workers import A, B, S, Threads
from rulelang.diagnostics import Place, refusal
from rulelang.version import __version__

_PATIENCE = 5
"""Seconds to wait for a scheduler, and for its first worker."""
_AHEAD_PER_THREAD = 4
_FLAG = Place("--cluster")

_unpacked: dict[str, Any] = {}
"""In a worker: the latest shared object, which can take a while to rebuild."""
_unpacking = threading.Lock()


@frozen
class Cluster:
    client: Any

    def map(self, work: Callable[[S, A], B], shared: S, items: Iterable[A]) -> Iterator[B]:
        from distributed import KilledWorker

        # As a task, unlike scattered data, it outlives the worker that holds it.
        token = uuid.uuid4().hex
        packed = self.client.submit(bytes, pickle.dumps(shared), key=f"shared-{token}")
        ahead = _AHEAD_PER_THREAD * max(sum(self.client.nthreads().values()), 1)
        pending: deque[Any] = deque()
        try:
            for item in items:
                pending.append(
                    self.client.submit(_work_on, work, token, packed, [item], pure=False)
                )
                if len(pending) > ahead:
                    yield self._result(pending.popleft())
            while pending:
                yield self._result(pending.popleft())
        except KilledWorker:
            note = "they may be short of memory: see their logs"
            raise refusal("the cluster's workers keep dying on this task", _FLAG, note) from None
        except (CancelledError, OSError):
            raise refusal("the connection to the Dask scheduler was lost", _FLAG) from None
        finally:
            for future in pending:
                future.release()

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=_PATIENCE)
            except TimeoutError:
                _await_a_worker(self.client, 12 * _PATIENCE)


def _work_on(work: Callable[[S, A], B], token: str, packed: bytes, item: list[A]) -> B:
    with _unpacking:
        if token not in _unpacked:
            _unpacked.clear()
            _unpacked[token] = pickle.loads(packed)
        shared = _unpacked[token]
    return work(shared, item[0])


@contextmanager
def open_cluster(cluster: Any, threads: int | None) -> Iterator[Cluster]:
    """With `"local"`, start `threads` worker processes. A client that is passed in stays open."""
    try:
        import distributed
    except ImportError:
        note = 'install it from the project\'s folder with: python -m pip install ".[cluster]"'
        raise refusal("a cluster needs the extra `cluster`", _FLAG, note) from None

    with ExitStack() as stack:
        client = cluster
        if cluster == "local":
            client = cluster = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=(Threads() if threads is None else Threads(threads)).count,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    silence_logs=logging.ERROR,
                )
            )
        if not isinstance(client, distributed.Client):
            client = stack.enter_context(_connect(distributed, cluster))
        _await_a_worker(client, _PATIENCE)
        _check_versions(client)
        yield Cluster(client)


def _connect(distributed: Any, address: Any) -> Any:
    try:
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
            message = f"on the worker {worker}, rulelang is {theirs}; here it is {__version__}"
            raise refusal(message, _FLAG, "install the same version on every worker")
