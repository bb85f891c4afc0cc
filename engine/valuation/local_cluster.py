"""The cluster of `--cluster local`: a Dask scheduler, and worker processes, on loopback alone.

Dask gives a scheduler and each worker a web server even when they have no dashboard. Ours have
none, so the only ports open are those on which they talk to each other.
"""

from __future__ import annotations

import logging
from typing import Any

from distributed import Nanny, Scheduler, SpecCluster, Worker


class _NoWebServer:
    def start_http_server(self, *arguments: Any, **options: Any) -> None:
        pass


class _Scheduler(_NoWebServer, Scheduler):  # type: ignore[misc]
    pass


class _Worker(_NoWebServer, Worker):  # type: ignore[misc]
    pass


def local_cluster(workers: int) -> Any:
    """Start that many processes, each with one thread and an equal share of the memory."""
    shared = {"host": "127.0.0.1", "port": 0, "dashboard": False}
    each = {
        "worker_class": _Worker,
        "nthreads": 1,
        "memory_limit": 1 / workers,
        "silence_logs": logging.ERROR,
    }
    return SpecCluster(
        scheduler={"cls": _Scheduler, "options": shared},
        workers={number: {"cls": Nanny, "options": shared | each} for number in range(workers)},
        silence_logs=logging.ERROR,
    )
