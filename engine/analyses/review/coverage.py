"""`coverage`: how often each branch and limit counted as a fund ran its rules."""

from __future__ import annotations

from collections import Counter
from typing import Any

import pandas as pd
from attrs import frozen

from engine.output.report import Report
from engine.output.reported import Reported, describe_fund, header_of
from engine.protocol.exhibits import BranchShare, Listing, Unit
from engine.protocol.tables import Table
from engine.valuation.context import Progress, open_context
from engine.valuation.fund import Fund
from engine.valuation.loading import AnyFund, fund_of
from engine.valuation.projection import Projection
from rulelang.analysis.program import Program
from rulelang.diagnostics import Span
from rulelang.review.coverage import Counts, count_ways, coverage_frame


@frozen(eq=False)
class Coverage(Reported):
    """A row for each outcome of each choice in a fund's rules."""

    fund: Fund
    frame: pd.DataFrame

    def report(self) -> Report:
        fund, frame = self.fund, self.frame
        yearly = [name for name in frame if name.startswith("year_")]
        never = frame[frame["count"] == 0]
        shown = [
            "name",
            "outcome",
            "share",
            *(y for y in ("year_1", "year_10", "year_30") if y in yearly),
        ]
        rates: dict[str, Unit] = dict.fromkeys(["share", *yearly], "rate")
        rows = frame.drop(columns=yearly).assign(by_year=frame[yearly].to_numpy().tolist())
        tables = (
            Table(
                "counted",
                "What counted",
                frame.loc[frame["count"] > 0, shown],
                dict.fromkeys(shown[2:], "rate"),
                drawn=True,
            ),
            Table("never", "What never did", never[["name", "outcome", "file", "line"]]),
            Table("coverage", "Coverage by year", frame, rates, detail=True),
        )
        summary = {
            **header_of(fund),
            "outcomes": rows.to_dict("records"),
            "never": rows[rows["count"] == 0].to_dict("records"),
        }
        title = f"Coverage of {fund.program.title} on {fund.name}"
        return Report(
            "coverage",
            title,
            describe_fund(fund),
            summary,
            tables,
            fund.warnings,
            funds=(fund,),
            exhibits=(_listing(fund.program, frame),),
        )


def coverage(
    fund: AnyFund,
    *,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Count how often each branch and limit of a fund's rules counted, in all and by year.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> engine.coverage(fund)["share"].max().item()
    1.0
    """
    return cover(fund, threads=threads, cluster=cluster, progress=progress, **options).frame


def cover(
    fund: AnyFund, *, threads: int | None, cluster: Any, progress: Progress | None, **options: Any
) -> Coverage:
    projection, total = Projection(opened := fund_of(fund, options)), Counts()
    if threads is None and cluster is None:
        threads = 1  # The interpreter holds the GIL, so more only get in each other's way.
    with open_context(threads, cluster, progress) as context:
        context.expect(opened.count)
        projection.compile()
        batches = list(projection.batches())
        covered = context.workers.map(_cover, projection, batches)
        for batch, counts in zip(batches, covered, strict=True):
            total.update(counts)
            context.advance(len(batch))
    return Coverage(opened, coverage_frame(total))


def _cover(projection: Projection, batch: range) -> Counts:
    counts: Counts = Counter()
    projection.watch(batch, lambda environment: count_ways(projection.program, environment, counts))
    return counts


def _listing(program: Program, frame: pd.DataFrame) -> Listing:
    statements = sorted(
        (each.span for each in program.declarations.statements),
        key=lambda span: (span.source.name, span.start),
    )
    found: dict[Span, list[BranchShare]] = {span: [] for span in statements}
    for row in frame.fillna({"share": 0.0}).itertuples():
        source = next(span.source for span in statements if span.source.name == row.file)
        lines = source.text.split("\n")[: row.line - 1]
        start = sum(len(line) + 1 for line in lines) + row.column - 1
        span = Span(source, start, start + row.length)
        for each in statements:
            if each.source == source and each.start <= start < each.end:
                label = row.outcome if row.name in each.text else f"{row.outcome}, in `{row.name}`"
                found[each].append(BranchShare(span, label, row.share))
    note = "A share is of the times that the choice was reached. Rules with no choice are left out."
    return Listing(
        "How often each branch counted", {s: o for s, o in found.items() if o}, note=note
    )
