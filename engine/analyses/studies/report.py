"""The reports of `compare` and `sensitivity`."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from engine.analyses.studies import ranking
from engine.analyses.studies.axes import Axis
from engine.analyses.studies.figures import figures_of
from engine.analyses.studies.interactions import Interactions
from engine.analyses.studies.sensitivity import Sensitivity
from engine.analyses.studies.sobol import CONFIDENCE, SobolIndices
from engine.analyses.studies.study import Result
from engine.output.report import Report, cells
from engine.output.reported import describe_fund
from engine.output.tornado import tornado_lines
from engine.protocol.exhibits import Exhibit, HeatMap, Lines, RankedBars, Tornado, Unit
from engine.protocol.tables import Table
from rulelang.diagnostics import format_count

_PAIRS_SHOWN = 15
_DIGITS_SHOWN = 6


def study_report(kind: str, result: Result, tables: Iterable[Table], **more: Any) -> Report:
    fund = result.fund
    fields: dict[str, Any] = {
        "title": f"{fund.name}, under {fund.program.title}",
        "subtitle": f"{describe_fund(fund)}, {format_count(result.runs, 'run')}",
    }
    return Report(
        kind=kind,
        summary=result.to_dict(),
        tables=tuple(tables),
        diagnostics=result.diagnostics,
        finding=any(each.severity == "error" for each in result.diagnostics),
        funds=(fund,),
        **fields | more,
    )


def units_of(result: Result, frame: pd.DataFrame, *in_own_unit: str) -> dict[str, Unit]:
    """Of the columns named after a figure, and of those that are amounts of the study's figure."""
    units: dict[str, Unit] = {name: each.unit for name, each in figures_of(result.fund).items()}
    units |= dict.fromkeys(in_own_unit, result.figure.unit)
    stems = {name: name.removesuffix("_se").removesuffix("_delta") for name in frame.columns}
    return {name: units[stem] for name, stem in stems.items() if stem in units}


def meaning(result: Result) -> str:
    if not result.figure.yearly:
        return ""
    return f" `{result.figure.name}` is a mean over the years in which the fund is open."


def ranking_report(result: ranking.Ranking) -> Report:
    rows, name = result.rows, result.figure.name
    changes = [f"{name}_delta", f"{name}_delta_se"]
    shown = rows[list(dict.fromkeys(["rank", "rules", "bel", name, *changes]))]
    note = f"Differences are from {result.reference}, scenario by scenario.{meaning(result)}"
    close = rows.index[rows["lead"] < 2 * rows["lead_se"]]
    if len(close):
        ties = ", ".join(f"{rows['rank'][k]} and {rows['rank'][k + 1]}" for k in close)
        note += f" These ranks are less than two standard errors apart: {ties}."
    if len(rows) > 1 and (rows[changes] == 0).all(axis=None):
        note = f"All give the same `{name}`. To tell them apart, choose another `--figure`."
    chart = RankedBars(
        f"{result.figure.label}, against {result.reference}",
        rows.set_index("rules")[changes[0]].dropna(),
        (2 * rows.dropna(subset=changes[0])[changes[1]]).fillna(0).tolist(),
        unit=result.figure.unit,
        note="Whiskers are two standard errors of the difference.",
    )
    tables = [
        Table("ranking", f"Ranked by {name}", shown, units_of(result, shown), note),
        Table("rows", "Every figure", rows, units_of(result, rows, "lead"), detail=True),
    ]
    more = {"title": result.fund.name, "programs": result.programs, "exhibits": (chart,)}
    return study_report("compare", result, tables, **more)


def sensitivity_report(result: Sensitivity) -> Report:
    rows, name, tornado = result.rows, result.figure.name, result.tornado
    base = pd.DataFrame([result.base])
    brief = base[list(dict.fromkeys(["bel", "bel_se", name, f"{name}_se"]))]
    tables = [
        Table("base", "With no param moved", brief, units_of(result, brief)),
        Table("rows", "Every figure", rows, units_of(result, rows), detail=True),
    ]
    if tornado is None:
        values = {a.name: _shown(a, rows[f"param.{a.name}"]) for a in result.axes}
        figures = rows[[name, f"{name}_delta", f"{name}_delta_se"]]
        headed = {f"param.{n}" if n in figures else n: each for n, each in values.items()}
        grid = pd.concat([pd.DataFrame(headed), figures], axis=1)
        note = meaning(result).strip()
        tables.insert(
            1, Table("grid", "The grid", grid, units_of(result, figures), note, verbatim=True)
        )
        return study_report("sensitivity", result, tables, exhibits=_heat_map(result))

    units = units_of(result, tornado, "swing") | dict.fromkeys(
        tornado.filter(like="_delta").columns, result.figure.unit
    )
    changes = rows[["set", name, f"{name}_delta", f"{name}_delta_se"]]
    tables[1:1] = [
        Table("changes", "One param at a time", changes, units_of(result, changes)),
        Table("tornado", "At each end", tornado, units, detail=True),
    ]
    report = study_report("sensitivity", result, tables)
    text = "\n".join([report.title, report.subtitle, "", *_tornado_text(result, tornado)])
    return study_report("sensitivity", result, tables, text=text, exhibits=_charts(result, tornado))


def _tornado_text(result: Sensitivity, tornado: pd.DataFrame) -> list[str]:
    name, figure, axes = result.figure.name, result.figure, {a.name: a for a in result.axes}
    ordered = pd.concat(
        result.rows[result.rows["param"] == param].sort_values("value")
        for param in tornado["param"]
    )
    figures = ordered[[name, f"{name}_delta", f"{name}_delta_se"]]
    lines, last = [], None
    for param, value, row in zip(
        ordered["param"],
        ordered["value"],
        cells(Table("", "", figures, units_of(result, figures))),
        strict=True,
    ):
        axis = axes[param]
        heading = f"{param} ({axis.show(axis.param.value, 4)})" if param != last else ""
        lines.append([heading, axis.show(value, _DIGITS_SHOWN), row[0] or "failed", *row[1:]])
        last = param
    headers = ["param (now)", "value", name, "change", "error"]
    note = "`error` is the standard error of the change, which is taken scenario by scenario."
    return [
        f"{figure.label} with no param moved: {figure.show(result.base[name])}",
        "",
        *tornado_lines(headers, lines, ordered[f"{name}_delta"].tolist()),
        *textwrap.wrap(note + meaning(result), 100),
    ]


def _charts(result: Sensitivity, tornado: pd.DataFrame) -> tuple[Exhibit, ...]:
    figure, rows = result.figure, result.rows
    axes = {axis.name: axis for axis in result.axes}
    labels = [
        f"{name} ({' to '.join(_shown(axes[name], (axes[name].low, axes[name].high)))})"
        for name in tornado["param"]
    ]
    ends = tornado[["low_delta", "high_delta"]].set_axis(["low", "high"], axis=1).set_axis(labels)
    curves = (
        Lines(
            f"{figure.label} by {axis.name}",
            rows[rows["param"] == axis.name].set_index("value").sort_index()[[figure.name]],
            unit=figure.unit,
        )
        for axis in result.axes
        if len(axis.values) > 2
    )
    if (drawn := ends.dropna()).empty:
        return tuple(curves)
    title = f"{figure.label}: the change at each end"
    note = "A param is left out if one of its ends has no value." * (len(drawn) < len(ends))
    return Tornado(title, drawn, unit=figure.unit, note=note), *curves


def _heat_map(result: Sensitivity) -> tuple[Exhibit, ...]:
    if len(result.axes) != 2:
        return ()
    figure = result.figure
    labels = (pd.Index(_shown(axis, axis.values), name=axis.name) for axis in result.axes)
    changes = result.rows[f"{figure.name}_delta"].to_numpy().reshape(len(result.axes[0].values), -1)
    title = f"{figure.label}: the change over the grid"
    return (HeatMap(title, pd.DataFrame(changes, *labels), unit=figure.unit),)


def interactions_report(result: Interactions) -> Report:
    axes, pairs = {axis.name: axis for axis in result.axes}, result.pairs
    largest = pairs.head(_PAIRS_SHOWN)

    def moves(which: str) -> list[str]:
        chosen = zip(largest[which], largest[f"{which}_value"], strict=True)
        return [f"{name}={axes[name].show(value, _DIGITS_SHOWN)}" for name, value in chosen]

    shown = largest[["first", "second", "together", "interaction", "interaction_se"]].assign(
        first=moves("first"), second=moves("second")
    )
    effects = ("first_alone", "second_alone", "together", "interaction")
    title = f"Interactions in {result.figure.name}"
    if len(largest) < len(pairs):
        title += f": the largest {len(largest)} of {len(pairs):,} pairs"
    note = (
        "`together` is the change when both move, and `interaction` what that has beyond the sum of"
        f" their changes alone. Each pair is shown where it interacts most.{meaning(result)}"
    )
    units = units_of(result, result.rows, *effects)
    tables = [
        Table("pairs", title, shown, units_of(result, shown, *effects), note),
        Table("rows", "Every pair, each way", result.rows, units, detail=True),
    ]
    grid = pairs.pivot(index="first", columns="second", values="interaction")
    names = list(axes)
    grid = grid.reindex(index=names[:-1], columns=names[1:]).rename_axis(index=None, columns=None)
    chart = HeatMap("The largest interaction of each pair", grid, unit=result.figure.unit)
    return study_report("sensitivity", result, tables, exhibits=(chart,))


def sobol_report(result: SobolIndices) -> Report:
    rows, figure = result.rows, result.figure
    axes = {axis.name: axis for axis in result.axes}
    shown = rows[["param"]].assign(
        range=[" .. ".join(_shown(axes[n], (axes[n].low, axes[n].high))) for n in rows["param"]]
    )
    for index in ("first_order", "total"):
        shown[index] = rows[index]
        ends = zip(rows[f"{index}_low"], rows[f"{index}_high"], strict=True)
        shown[f"{index}_interval"] = [f"{low:z.1%} .. {high:z.1%}" for low, high in ends]
    note = (
        f"Over these ranges `{figure.name}` has a mean of {figure.show(result.mean)} and a standard"
        f" deviation of {figure.show(result.deviation)}. `first_order` is a param's share of the"
        " variance on its own, and `total` adds its interactions. Intervals are at"
        f" {CONFIDENCE:.0%}; more `--samples` narrow them.{meaning(result)}"
    )
    shares: dict[str, Unit] = dict.fromkeys(rows.columns[1:], "rate")
    tables = [
        Table("indices", "Sobol indices", shown, {"first_order": "rate", "total": "rate"}, note),
        Table("rows", "Sobol indices, in full", rows, shares, detail=True),
    ]
    chart = RankedBars(
        f"{figure.label}: total Sobol indices",
        rows.set_index("param")["total"],
        (2 * rows["total_se"]).tolist(),
        unit="rate",
        note="Whiskers are two standard errors.",
    )
    return study_report("sensitivity", result, tables, exhibits=(chart,))


def _shown(axis: Axis, values: Iterable[float]) -> Sequence[str]:
    return [axis.show(value, _DIGITS_SHOWN) for value in values]
