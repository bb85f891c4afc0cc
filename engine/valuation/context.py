"""How an analysis runs: on which workers, who is told how far it is, and where it resumes from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from attrs import define, field

from engine.valuation.checkpoint import Checkpoint
from engine.valuation.workers import Threads, Workers

Progress = Callable[[int, int], None]
"""Is told the work done and the total."""


@define
class RunContext:
    """What all the runs of one analysis share. None of it changes a figure.

    Work is counted in one unit throughout: valuations, or else scenarios.
    """

    workers: Workers
    progress: Progress | None = None
    checkpoint: Checkpoint | None = None
    done: int = field(default=0, init=False)
    _expected: int = field(default=0, init=False)

    def expect(self, work: int) -> None:
        """Say that so much more is to come, or at most."""
        self._expected += work

    def advance(self, work: int = 1) -> None:
        self.done += work
        if self.progress:
            self.progress(self.done, max(self.done, self._expected))

    def finish(self) -> None:
        """Count the work that was expected, and turned out not to be needed, out of the total."""
        if self.progress and self.done < self._expected:
            self.progress(self.done, self.done)

    def uncounted(self) -> RunContext:
        """The same context, for work in another unit."""
        return RunContext(self.workers, None, self.checkpoint)


@contextmanager
def open_context(
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    checkpoint: str | Path | None = None,
) -> Iterator[RunContext]:
    """The context for the keyword arguments of these names, which the API's functions share.

    `cluster` is a scheduler's address, `"local"` or a Dask client. `checkpoint` is a folder that
    keeps finished runs, for a later call to read back.
    """
    with ExitStack() as stack:
        workers: Workers = Threads() if threads is None else Threads(threads)
        if cluster is not None:
            from engine.valuation.cluster import open_cluster

            workers = stack.enter_context(open_cluster(cluster, threads))
        context = RunContext(
            workers, progress, Checkpoint(Path(checkpoint)) if checkpoint else None
        )
        yield context
        context.finish()


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keyword arguments that are not those of `open_context`, and those that are."""
    running = options.keys() & {"threads", "cluster", "progress", "checkpoint"}
    others = {key: value for key, value in options.items() if key not in running}
    return others, {key: options[key] for key in running}
