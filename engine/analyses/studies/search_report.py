"""The reports of `seek` and `optimise`."""

from __future__ import annotations

import math

import pandas as pd

from engine.analyses.studies.figures import figures_of
from engine.analyses.studies.optimum import Optimum
from engine.analyses.studies.report import meaning, study_report, units_of
from engine.analyses.studies.seek import Seek
from engine.output.report import Report
from engine.protocol.exhibits import Lines
from engine.protocol.tables import Table
from rulelang.signs import with_pc


def seek_report(result: Seek) -> Report:
    axis, figure, trials = result.axis, result.figure, result.trials
    error = "" if math.isnan(result.value_se) else axis.show(result.value_se, 2)
    rows = [
        (axis.name, axis.show(result.value), error),
        (figure.name, *_shown(result, figure.name, result.achieved, result.achieved_se)),
        ("goal", figure.show(result.goal), ""),
    ]
    answer = pd.DataFrame(rows, columns=["item", "value", "standard_error"])
    title = "The goal is reached" if result.reached else "The nearest to the goal"
    value = with_pc(axis.show(result.value))
    note = f"To run it, give `--set {axis.name}={value}`.{meaning(result)}"
    tables = [
        Table("answer", title, answer, {"value": "number", "standard_error": "number"}, note),
        Table("trials", "Every run", trials, units_of(result, trials), detail=True),
    ]
    curve = trials.set_index("value")[[figure.name]].rename_axis(axis.name).assign(goal=result.goal)
    chart = Lines(f"{figure.label} by {axis.name}", curve, unit=figure.unit)
    return study_report("seek", result, tables, exhibits=(chart,))


def optimum_report(result: Optimum) -> Report:
    rows = [(a.name, a.param.value, result.best[a.name], a.low, a.high) for a in result.axes]
    params = pd.DataFrame(rows, columns=["param", "current", "best", "low", "high"])
    written = params.astype(object)
    for k, axis in enumerate(result.axes):
        written.iloc[k, 1:] = [axis.show(value) for value in params.iloc[k, 1:]]
    aim = f"{'lowest' if result.minimise else 'highest'} {result.figure.name}"
    title = f"The params with the {aim}" if result.feasible else "The params nearest to the limits"
    verdict = "confirm" if result.confirmed else "do not confirm"
    note = f"The fresh scenarios are {result.fresh}, and they {verdict} the search."
    figures = result.figures[["scenarios", "figure", "current", "best", "delta", "delta_se"]]
    limits = result.limits.drop(columns="search_se")
    tables = [
        _as_text("best", title, written, list(params.columns[1:])),
        _by_figure(result, "gain", "What they change", figures, note),
        _by_figure(result, "verdicts", "Limits", limits),
        Table("params", "Params", params, detail=True),
        Table("figures", "Figures", result.figures, detail=True),
        Table("limits", "Limits, in full", result.limits, detail=True),
        Table("trials", "Every run", result.trials, units_of(result, result.trials), detail=True),
    ]
    return study_report("optimise", result, tables)


def _by_figure(
    result: Optimum, name: str, title: str, frame: pd.DataFrame, note: str = ""
) -> Table:
    """Each row is in the unit of its own `figure`."""
    amounts = list(frame.select_dtypes("number").columns)
    written = frame.astype(object)
    for k, figure in enumerate(frame["figure"]):
        written.loc[k, amounts] = _shown(result, figure, *frame.loc[k, amounts])
    return _as_text(name, title, written, amounts, note)


def _as_text(name: str, title: str, frame: pd.DataFrame, right: list[str], note: str = "") -> Table:
    return Table(name, title, frame, dict.fromkeys(right, "number"), note)


def _shown(result: Seek | Optimum, name: str, *values: float) -> list[str]:
    figure = figures_of(result.fund)[name]
    largest = max(map(abs, values))
    return [figure.show(value, largest) for value in values]
