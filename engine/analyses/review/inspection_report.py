"""The reports of `explain`, `coverage` and `backtest`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import cast

import numpy as np
import pandas as pd

from engine.valuation.fund import Fund
from engine.protocol.exhibits import Lines, Listing, Outcome
from engine.output.report import Report, Table, Unit
from engine.output.reported import header_of
from engine.analyses.run.report import describe_fund
from rulelang.analysis.program import Program
from rulelang.diagnostics import Diagnostic, Span


def coverage_report(fund: Fund, frame: pd.DataFrame) -> Report:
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


def _listing(program: Program, frame: pd.DataFrame) -> Listing:
    statements = sorted(
        (each.span for each in program.declarations.statements),
        key=lambda span: (span.source.name, span.start),
    )
    found: dict[Span, list[Outcome]] = {span: [] for span in statements}
    for row in frame.fillna({"share": 0.0}).itertuples():
        source = next(span.source for span in statements if span.source.name == row.file)
        lines = source.text.split("\n")[: row.line - 1]
        start = sum(len(line) + 1 for line in lines) + row.column - 1
        span = Span(source, start, start + row.length)
        for each in statements:
            if each.source == source and each.start <= start < each.end:
                label = row.outcome if row.name in each.text else f"{row.outcome}, in `{row.name}`"
                found[each].append(Outcome(span, label, row.share))
    note = "A share is of the times that the choice was reached. Rules with no choice are left out."
    return Listing(
        "How often each branch counted", {s: o for s, o in found.items() if o}, note=note
    )


def backtest_report(
    program: Program, frame: pd.DataFrame, warnings: Iterable[Diagnostic]
) -> Report:
    tables, charts, decisions = [], [], {}
    for number, (name, rows) in enumerate(frame.groupby("decision", sort=False), 1):
        error, kind = rows["error"], program[name].type.name
        errors = {
            "mean_error": error.mean(),
            "mean_absolute_error": error.abs().mean(),
            "root_mean_square_error": np.sqrt((error**2).mean()),
            "largest_error": error[error.abs().idxmax()],
        }
        decisions[name] = errors | {"years": rows.drop(columns="decision").to_dict("records")}
        unit = cast(Unit, "number" if kind == "flag" else kind)
        units = dict.fromkeys(("actual", "rules", "error"), unit)
        tables.append(Table(f"years_{number}", name, rows.drop(columns="decision"), units))
        if rows["year"].is_unique:
            lines = rows.set_index("year")[["actual", "rules"]]
            charts.append(Lines(name, lines, unit=unit))
        tables.append(
            Table(f"errors_{number}", "", pd.DataFrame([errors]), dict.fromkeys(errors, unit))
        )
    return Report(
        "backtest",
        f"Back-test of {program.title}",
        "An error is what the rules give less what was decided.",
        {"decisions": decisions},
        tuple(tables),
        tuple(warnings),
        programs=(program,),
        exhibits=tuple(charts),
    )
