"""Values variants of one fund on the same random numbers. Every study is built on this.

A variant is any `Fund`: other params, other rules, a stressed book or stressed scenarios. A
scenario's random numbers depend only on the seed and its index, so the rows of two valuations'
`paths` can be subtracted, and most of the sampling error cancels.

    runs = value_each([fund, *variants], context)
    base = next(runs)
    deltas = [difference(run, base, "pvfp") for run in runs]

The batches of all the variants go to the workers as one stream, so none waits for a run to end.
They are those of `run` and are added up in its order, so the bits are its own. Nothing is held once
it is yielded: memory is flat unless the caller keeps the valuations.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from attrs import frozen

from engine.analyses.run.kept_runs import from_arrays, to_arrays
from engine.analyses.run.valuation import Valuation, require_finite
from engine.valuation.context import RunContext
from engine.valuation.estimators import mean_and_error
from engine.valuation.fund import Fund
from engine.valuation.projection import Projection
from engine.valuation.totals import BatchTotals, merge_totals, total_batch, total_run
from rulelang.diagnostics import InputError

Attempt = Valuation | InputError

_Job = tuple[Projection, Sequence[range | None]] | None
"""Batches, where None is the certainty equivalent; or a turn kept for a run that needs no work."""


def value_each(funds: Iterable[Fund], context: RunContext) -> Iterator[Valuation]:
    """Each fund's valuation, in order and to the bit as `run` gives it, without the detail.

    `funds` may be a generator, which is read a little ahead. Each run counts as 1 in `context`,
    and one is read back from its checkpoint only for a fund with the same content.
    """
    for attempt in Runner(context).attempt_each(funds):
        if isinstance(attempt, InputError):
            raise attempt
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
    """Values funds for a study that asks for runs more than once, or goes on after one that fails.

    `averaged` names yearly series, whose means over the years become columns of `paths`.
    """

    def __init__(self, context: RunContext, averaged: Iterable[str] = ()) -> None:
        self._context, self._averaged = context, tuple(averaged)
        self._latest: Projection | None = None

    def attempt_each(self, funds: Iterable[Fund | InputError]) -> Iterator[Attempt]:
        """Each fund's valuation, or why it has none. An error among `funds` is passed on."""
        under_way: deque[_Started | Attempt] = deque()

        def jobs() -> Iterator[_Job]:
            for fund in funds:
                under_way.append(run := self._start(fund) if isinstance(fund, Fund) else fund)
                yield from run.jobs if isinstance(run, _Started) else [None]

        results = self._context.workers.map(_work, self._averaged, jobs())
        for first in results:
            run = under_way.popleft()
            if isinstance(run, _Started):
                run = self._finish(run, chain([first], islice(results, len(run.jobs) - 1)))
            self._context.advance()
            yield run

    def _start(self, fund: Fund) -> _Started | Attempt:
        kept = self._context.checkpoint
        key = kept.key(fund, self._averaged) if kept else ""
        if kept and (arrays := kept.load(key)):
            return from_arrays(arrays, fund, self._averaged)
        try:
            projection = Projection(fund, like=self._latest)
            if self._latest is None:
                projection.compile()
        except InputError as error:
            return error
        self._latest = projection
        batches, grain = [*projection.batches(), None], self._context.workers.grain
        starts = range(0, len(batches), grain)
        return _Started(projection, [(projection, batches[k : k + grain]) for k in starts], key)

    def _finish(self, run: _Started, results: Iterator[list[BatchTotals] | InputError]) -> Attempt:
        totals: list[BatchTotals] = []
        for result in list(results):
            if isinstance(result, InputError):
                return result
            totals += result
        total, certain = merge_totals(totals[:-1]), totals[-1]
        try:
            require_finite(total)
        except InputError as error:
            return error
        fund, projector = run.projection.fund, run.projection.projector
        opening = projector.assets, projector.surplus
        valuation = Valuation(fund, *opening, total, certain, averaged=self._averaged)
        if kept := self._context.checkpoint:
            kept.save(run.key, to_arrays(valuation))
        return valuation


def _work(averaged: Sequence[str], job: _Job) -> list[BatchTotals] | InputError:
    if job is None:
        return []
    projection, batches = job
    try:
        return [
            total_batch(projection, batch, 1, averaged)
            if batch
            else total_run(projection, projection.certainty_equivalent(), 0, averaged)
            for batch in batches
        ]
    except InputError as error:
        return error
