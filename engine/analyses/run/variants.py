"""Values variants of one fund on the same random numbers. Every study is built on this.

A variant is any `Fund`: other params, other rules, a stressed book or stressed scenarios. A
scenario's random numbers depend only on the seed and its index, so the rows of two valuations'
`paths` can be subtracted, and most of the sampling error cancels.

    runs = value_each([fund, *variants], workers, progress)
    base = next(runs)
    deltas = [difference(run, base, "pvfp") for run in runs]

The batches of all the variants go to the workers as one stream, so none waits for a run to end.
They are those of `run` and are added up in its order, so the bits are its own. Nothing is held once
it is yielded: memory is flat unless the caller keeps the valuations.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence, Sized
from itertools import chain, islice
from pathlib import Path

from attrs import frozen

from engine.valuation.fund import Fund
from engine.analyses.run.checkpoint import Checkpoint
from engine.valuation.resuming import checkpoint_folder
from engine.valuation.estimators import mean_and_error
from engine.valuation.projection import Projection
from engine.valuation.totals import Tally, merged, tally, tally_batch
from engine.analyses.run.valuation import Valuation, require_finite
from engine.valuation.workers import Progress, Workers
from rulelang.diagnostics import InputError

Attempt = Valuation | InputError

_Job = tuple[Projection, Sequence[range | None]] | None
"""Batches, where None is the certainty equivalent; or a turn kept for a run that needs no work."""


def value_each(
    funds: Iterable[Fund],
    workers: Workers,
    progress: Progress | None = None,
    *,
    total: int | None = None,
    checkpoint: Path | None = None,
) -> Iterator[Valuation]:
    """Each fund's valuation, in order and to the bit as `run` gives it, without the detail.

    `funds` may be a generator, which is read a little ahead; `total` then tells `progress` how
    many runs there are. Finished runs are kept in `checkpoint`, by default the folder that a
    command with `--out` has set, and one is read back only for a fund with the same content.
    """
    total = len(funds) if isinstance(funds, Sized) else total
    for done, attempt in enumerate(Runner(workers, checkpoint).attempt_each(funds), 1):
        if isinstance(attempt, InputError):
            raise attempt
        if progress:
            progress(done, max(total or 0, done))
        yield attempt


def difference(run: Valuation, base: Valuation, figure: str) -> tuple[float, float]:
    """How much a column of `paths` is higher in `run`, and the standard error of that."""
    change = run.paths[figure].to_numpy() - base.paths[figure].to_numpy()
    return mean_and_error(change, base.fund.scenarios.paired)


@frozen
class _Started:
    projection: Projection
    jobs: list[_Job]
    key: str


class Runner:
    """For a study that asks for runs more than once, or goes on after one that fails.

    `averaged` names yearly series, whose means over the years become columns of `paths`.
    """

    def __init__(
        self, workers: Workers, checkpoint: Path | None = None, averaged: Iterable[str] = ()
    ) -> None:
        folder = checkpoint or checkpoint_folder()
        self._workers, self._averaged = workers, tuple(averaged)
        self._kept = Checkpoint(folder) if folder else None
        self._latest: Projection | None = None

    def attempt_each(self, funds: Iterable[Fund | InputError]) -> Iterator[Attempt]:
        """Each fund's valuation, or why it has none. An error among `funds` is passed on."""
        under_way: deque[_Started | Attempt] = deque()

        def jobs() -> Iterator[_Job]:
            for fund in funds:
                under_way.append(run := self._start(fund) if isinstance(fund, Fund) else fund)
                yield from run.jobs if isinstance(run, _Started) else [None]

        results = self._workers.map(_work, self._averaged, jobs())
        for first in results:
            run = under_way.popleft()
            if isinstance(run, _Started):
                yield self._finish(run, chain([first], islice(results, len(run.jobs) - 1)))
            else:
                yield run

    def _start(self, fund: Fund) -> _Started | Attempt:
        key = self._kept.key(fund, self._averaged) if self._kept else ""
        if self._kept and (valuation := self._kept.recall(key, fund, self._averaged)):
            return valuation
        try:
            projection = Projection(fund, like=self._latest)
            if self._latest is None:
                projection.compile()
        except InputError as error:
            return error
        self._latest = projection
        batches, grain = [*projection.batches(), None], self._workers.grain
        starts = range(0, len(batches), grain)
        return _Started(projection, [(projection, batches[k : k + grain]) for k in starts], key)

    def _finish(self, run: _Started, results: Iterator[list[Tally] | InputError]) -> Attempt:
        tallies: list[Tally] = []
        for result in list(results):
            if isinstance(result, InputError):
                return result
            tallies += result
        total, certain = merged(tallies[:-1]), tallies[-1]
        try:
            require_finite(total)
        except InputError as error:
            return error
        fund, projector = run.projection.fund, run.projection.projector
        opening = projector.assets, projector.surplus
        valuation = Valuation(fund, *opening, total, certain, averaged=self._averaged)
        if self._kept:
            self._kept.keep(run.key, valuation)
        return valuation


def _work(averaged: Sequence[str], job: _Job) -> list[Tally] | InputError:
    if job is None:
        return []
    projection, batches = job
    try:
        return [
            tally_batch(projection, batch, 1, averaged)
            if batch
            else tally(projection, projection.certainty_equivalent(), 0, averaged)
            for batch in batches
        ]
    except InputError as error:
        return error
