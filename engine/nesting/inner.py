"""Values a fund at the end of some first years, each on its own inner scenarios.

An inner scenario is projected from the valuation date: through the first year, which it shares with
its fellows, then on through its own. Nothing is copied, so nothing can be left behind: the books,
the rules' history, `year` and the market fund all reach the second year as they would in any run.
No projector looks ahead, so the state after the shared year is the same in every lane. It costs one
year more in each projection, and lets the scenarios of many first years fill one batch.

An inner scenario's numbers depend only on the seed, its sample and its index, and a first year is
never split between jobs. The bits are therefore the same whoever does the work.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from attrs import define, evolve, field, frozen

from engine.nesting.first_year import Sample, described, draw
from engine.nesting.journal import Journal, joined
from engine.nesting.own_funds import OwnFunds
from engine.scenarios.generator import GeneratedScenarios
from engine.valuation.projection import Projection, Run
from engine.valuation.tally import tally
from engine.valuation.workers import Progress, Workers
from rulelang.arrays import Floats
from rulelang.diagnostics import InputError, refusal

_SCENARIOS_A_JOB = 896


class Values(NamedTuple):
    """At the end of the first year, by first year on the last axis."""

    halves: Floats
    """[2]: the value to the owners, from each half of the inner scenarios. It includes `paid`."""
    error: Floats
    """The standard error of the mean of the two."""
    paid: Floats
    """To the owners at the end of the first year."""
    assets: Floats
    """After that year's payments."""
    leak: Floats
    """By how much the inner scenarios' accounts disagree on those assets."""
    corrections: Floats
    """[counter]"""
    alarms: Floats
    """[alarm]: in how many scenario-years it sounded."""
    alarm_years: Floats
    """[alarm]: the earliest of those years."""

    @property
    def own_funds(self) -> Floats:
        return np.asarray(self.halves.mean(axis=0))


@frozen(eq=False)
class _Job:
    sample: Sample
    first: int
    """The index of the first of the first years, in their sample."""
    first_years: Floats
    inner: int
    own_funds: OwnFunds


@define
class Nest:
    """`projection` is on risk-neutral generated scenarios. `progress` counts up to `total`."""

    projection: Projection
    own_funds: OwnFunds
    workers: Workers
    progress: Progress | None = None
    total: int = 0
    _done: int = field(default=0, init=False)

    def value(self, sample: Sample, first_years: Floats, inner: int) -> Values:
        count = first_years.shape[1]
        journal = Journal((self.projection.fund, self.own_funds, sample, first_years, inner))
        pieces = journal.recall()
        start = sum(piece[0].shape[-1] for piece in pieces)
        self._advance(start * inner)

        size = max(_SCENARIOS_A_JOB * self.workers.grain // inner, 1)
        jobs = (
            _Job(sample, first, first_years[:, first : first + size], inner, self.own_funds)
            for first in range(start, count, size)
        )
        with journal:
            for piece in self.workers.map(_value, self.projection, jobs):
                pieces.append(piece)
                journal.note(piece)
                self._advance(len(piece.paid) * inner)
        return Values(*joined(pieces))

    def _advance(self, scenarios: int) -> None:
        self._done += scenarios
        if self.progress:
            self.progress(self._done, self.total)


def _value(projection: Projection, job: _Job) -> Values:
    count = job.first_years.shape[1]
    batches = projection.batches(count * job.inner)
    by_scenario = joined(_measured(_project(projection, job, b), projection, job) for b in batches)
    worth, paid, assets, corrections, alarms, years = (
        each.reshape(*each.shape[:-1], count, job.inner) for each in by_scenario
    )
    if not (finite := np.isfinite(worth + assets).all(axis=-1)).all():
        where = described(_generator(projection), job.first_years[:, np.argmin(finite)])
        raise refusal("the fund's cash flows are not finite", None, where)

    pairs = (worth[:, 0::2] + worth[:, 1::2]) / 2
    if pairs.shape[1] == 1:
        halves, error = np.array([pairs[:, 0]] * 2), np.full(count, np.nan)
    else:
        halves = pairs.reshape(count, 2, -1).mean(axis=-1).T
        error = pairs.std(axis=-1, ddof=1) / np.sqrt(pairs.shape[1])
    return Values(
        halves,
        error,
        paid[:, 0],
        assets[:, 0],
        np.ptp(assets, axis=-1),
        corrections.sum(axis=-1),
        alarms.sum(axis=-1),
        np.where(years > 0, years, np.inf).min(axis=-1),
    )


def _project(projection: Projection, job: _Job, batch: range) -> Run:
    """`batch` counts the inner scenarios of the job."""
    scenarios, offset = _generator(projection), job.first * job.inner
    indices = range(offset + batch.start, offset + batch.stop)
    normals = draw(scenarios, job.sample, indices, projection.fund.years, inner=True)
    normals[0] = job.first_years[:, np.arange(batch.start, batch.stop) // job.inner]
    try:
        return projection.project(scenarios.driven_by(normals, projection.terms), None)
    except InputError as error:
        if len(batch) > 1:  # Halve the batch until the scenario that fails is alone.
            middle = len(batch) // 2
            _project(projection, job, batch[:middle])
            _project(projection, job, batch[middle:])
        where = described(scenarios, job.first_years[:, batch.start // job.inner])
        raise InputError(evolve(d, notes=(where, *d.notes)) for d in error.diagnostics) from None


def _measured(run: Run, projection: Projection, job: _Job) -> list[Floats]:
    """What each inner scenario says, with the scenario as the last axis."""
    accounts, count = projection.fund.book.accounts, run.space.scenarios

    def by_scenario(rows: Sequence[Floats]) -> Floats:
        return np.reshape(rows, (len(rows), run.space.active.size))[:, :count]

    names, deflator = accounts.discounted, run.paths.deflator[1].ravel()[:count]
    whole = tally(projection, run, 0).present_values / deflator
    first = by_scenario([run.ledger.lines[name][:, 0] for name in names])
    later = dict(zip(names, whole - first, strict=True))
    paid = job.own_funds.paid(dict(zip(names, first, strict=True)))
    own, alarms = run.space.frame.own, run.space.layout.finding_rows.values()
    return [
        paid + job.own_funds.worth(later),
        paid,
        sum(later[flow.name] for flow in accounts.flows) - later["trading_gains"],
        by_scenario([run.ledger.corrections[name] for name in accounts.corrections]),
        *(by_scenario([own[:, row + k] for row in alarms]) for k in (1, 2)),
    ]


def _generator(projection: Projection) -> GeneratedScenarios:
    return cast(GeneratedScenarios, projection.fund.scenarios)
