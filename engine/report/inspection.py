"""The reports of `explain`, `coverage` and `backtest`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import cast

import numpy as np
import pandas as pd

from engine.fund import Fund
from engine.report.model import Report, Table, Unit
from engine.report.valuation import describe_fund
from rulelang.analysis.program import Program
from rulelang.diagnostics import Diagnostic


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
        ),
        Table("never", "What never did", never[["name", "outcome", "file", "line"]]),
        Table("coverage", "Coverage by year", frame, rates, detail=True),
    )
    summary = {
        "outcomes": rows.to_dict("records"),
        "never": rows[rows["count"] == 0].to_dict("records"),
    }
    title = f"Coverage of {fund.program.title} on {fund.name}"
    return Report(
        "coverage", title, describe_fund(fund), summary, tables, fund.warnings, funds=(fund,)
    )


def backtest_report(
    program: Program, frame: pd.DataFrame, warnings: Iterable[Diagnostic]
) -> Report:
    tables, decisions = [], {}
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
    )
