"""Explanations and coverage of rules as a fund runs them."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from attrs import evolve

from engine.fund import Fund
from engine.valuation.projection import Projection
from engine.valuation.workers import Progress, Workers
from rulelang.analysis.program import ProgramInput
from rulelang.backends.environment import Environment
from rulelang.diagnostics import counted, refusal
from rulelang.review.coverage import Counts, count_ways, coverage_frame
from rulelang.review.explain import Explanation, explain

if TYPE_CHECKING:
    import pandas as pd


def situations(projection: Projection, scenario: int) -> list[Environment]:
    """What the rules saw in each year of one scenario, while its fund was open."""
    seen: list[Environment] = []
    projection.watch(range(scenario - 1, scenario), seen.append)
    return seen


def explain_fund(
    fund: Fund, name: str, scenario: int, year: int, policy: str | None, depth: int
) -> Explanation:
    for what, number, most in (("scenario", scenario, fund.count), ("year", year, fund.years)):
        if not 1 <= number <= most:
            raise refusal(f"there is no {what} {number}: the run has {counted(most, what)}, from 1")
    program = fund.program
    for each in program.vocabulary.inputs:  # Even one that no rule reads has a value to show.
        if each.name == name and not each.argument:
            stage = program.vocabulary.stage_index(each.stage)
            read = ProgramInput(name, each.type, stage, each.per_policy, each.range, each.doc, name)
            program = evolve(program, inputs=program.inputs | {name: read})
    projection = Projection(evolve(fund, program=program), [name])
    seen = situations(projection, scenario)
    if year > len(seen):
        raise refusal(f"in scenario {scenario}, the fund has no policy left after year {len(seen)}")
    return explain(projection.program, seen[year - 1], name, policy, depth)


def cover_fund(fund: Fund, workers: Workers, progress: Progress | None = None) -> pd.DataFrame:
    projection, total = Projection(fund), Counts()
    projection.compile()
    batches = list(projection.batches())
    for batch, counts in zip(batches, workers.map(_cover, projection, batches), strict=True):
        total.update(counts)
        if progress:
            progress(batch.stop, fund.count)
    return coverage_frame(total)


def _cover(projection: Projection, batch: range) -> Counts:
    counts: Counts = Counter()
    projection.watch(batch, lambda situation: count_ways(projection.program, situation, counts))
    return counts
