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

import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np
from attrs import evolve, frozen

from engine.analyses.nested.first_year import Sample, describe_first_year, draw
from engine.analyses.nested.own_funds import OwnFunds
from engine.scenarios.generator import GeneratedScenarios
from engine.valuation.checkpoint import Checkpoint
from engine.valuation.context import RunContext
from engine.valuation.projection import Projection, Run
from engine.valuation.totals import total_run
from rulelang.arrays import Floats
from rulelang.diagnostics import InputError, refusal

_SCENARIOS_A_JOB = 896
_SECONDS_A_PAGE = 10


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
    findings: Floats
    """[requirement or `solve`]: in how many scenario-years it was broken or missed."""
    finding_years: Floats
    """[requirement or `solve`]: the earliest of those years."""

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


@frozen
class Nest:
    """The inner valuations of a `projection` on risk-neutral generated scenarios."""

    projection: Projection
    own_funds: OwnFunds
    context: RunContext
    """It counts inner scenarios."""

    def value(self, sample: Sample, first_years: Floats, inner: int) -> Values:
        context = self.context
        subject = (self.projection.fund, self.own_funds, sample, first_years, inner)
        pages = _Pages(context.checkpoint, subject)
        context.advance(pages.done * inner)
        size = max(_SCENARIOS_A_JOB * context.workers.grain // inner, 1)
        jobs = (
            _Job(sample, first, first_years[:, first : first + size], inner, self.own_funds)
            for first in range(pages.done, first_years.shape[1], size)
        )
        try:
            for piece in context.workers.map(_value, self.projection, jobs):
                pages.add(piece)
                context.advance(len(piece.paid) * inner)
        finally:
            pages.close()
        return Values(*_join(pages.pages))


class _Pages:
    """The values so far. A checkpoint keeps them in pages, each named by where it starts."""

    def __init__(self, checkpoint: Checkpoint | None, subject: object) -> None:
        self._checkpoint, self._key = checkpoint, checkpoint and checkpoint.key(subject)
        self.pages: list[Values] = []
        self._open: list[Values] = []
        self._opened = time.monotonic()
        while checkpoint and (page := checkpoint.load(f"{self._key}-{self.done}")):
            self.pages.append(Values(**page))

    @property
    def done(self) -> int:
        """How many first years the closed pages hold."""
        return sum(len(page.paid) for page in self.pages)

    def add(self, piece: Values) -> None:
        self._open.append(piece)
        if time.monotonic() - self._opened > _SECONDS_A_PAGE:
            self.close()

    def close(self) -> None:
        """End the open page."""
        pieces, self._open, self._opened = self._open, [], time.monotonic()
        if pieces:
            page = Values(*_join(pieces))
            if self._checkpoint:
                self._checkpoint.save(f"{self._key}-{self.done}", page._asdict())
            self.pages.append(page)


def _join(pieces: Iterable[Sequence[Floats]]) -> list[Floats]:
    """Arrays whose last axis runs over consecutive scenarios, end to end."""
    return [np.concatenate(each, axis=-1) for each in zip(*pieces, strict=True)]


def _value(projection: Projection, job: _Job) -> Values:
    count = job.first_years.shape[1]
    batches = projection.batches(count * job.inner)
    by_scenario = _join(_measured(_project(projection, job, b), projection, job) for b in batches)
    worth, paid, assets, corrections, findings, years = (
        each.reshape(*each.shape[:-1], count, job.inner) for each in by_scenario
    )
    if not (finite := np.isfinite(worth + assets).all(axis=-1)).all():
        where = describe_first_year(_generator(projection), job.first_years[:, np.argmin(finite)])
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
        findings.sum(axis=-1),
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
        where = describe_first_year(scenarios, job.first_years[:, batch.start // job.inner])
        raise InputError(evolve(d, notes=(where, *d.notes)) for d in error.diagnostics) from None


def _measured(run: Run, projection: Projection, job: _Job) -> list[Floats]:
    """What each inner scenario says, with the scenario as the last axis."""
    accounts, count = projection.fund.book.accounts, run.space.scenarios

    def by_scenario(rows: Sequence[Floats]) -> Floats:
        return np.reshape(rows, (len(rows), run.space.active.size))[:, :count]

    names, deflator = accounts.discounted, run.paths.deflator[1].ravel()[:count]
    whole = total_run(projection, run, 0).present_values / deflator
    first = by_scenario([run.ledger.lines[name][:, 0] for name in names])
    later = dict(zip(names, whole - first, strict=True))
    paid = job.own_funds.paid(dict(zip(names, first, strict=True)))
    own, findings = run.space.frame.own, run.space.layout.finding_rows.values()
    return [
        paid + job.own_funds.worth(later),
        paid,
        sum(later[flow.name] for flow in accounts.flows) - later["trading_gains"],
        by_scenario([run.ledger.corrections[name] for name in accounts.corrections]),
        *(by_scenario([own[:, row + k] for row in findings]) for k in (1, 2)),
    ]


def _generator(projection: Projection) -> GeneratedScenarios:
    return cast(GeneratedScenarios, projection.fund.scenarios)
