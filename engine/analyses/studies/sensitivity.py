"""Params moved one at a time, or over a grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import pandas as pd
from attrs import frozen

from engine.analyses.studies.axes import Axis, ParamSet, describe_params
from engine.analyses.studies.figures import figures_to_report
from engine.analyses.studies.study import Result, Study, measure_figures
from engine.output.report import Report


@frozen(eq=False, repr=False)
class Sensitivity(Result):
    axes: Sequence[Axis]
    grid: bool
    base: dict[str, float]
    """The figures with no param moved."""
    sets: Sequence[ParamSet]
    rows: pd.DataFrame
    """One for each of `sets`: `param` and `value`, or in a grid `param.NAME`; then its figures."""

    @property
    def tornado(self) -> pd.DataFrame | None:
        """By param, the widest first: the change at its lowest and highest value. Not of a grid.

        `swing` is the spread of the figure over all the param's values, its own among them.
        """
        if self.grid:
            return None
        delta, rows = f"{self.figure.name}_delta", []
        for axis in self.axes:
            runs = self.rows[self.rows["param"] == axis.name].set_index("value")
            row = {"param": axis.name, "current": axis.param.value}
            for end, value in (("low", axis.low), ("high", axis.high)):
                row[end] = value
                row[f"{end}_delta"], row[f"{end}_delta_se"] = runs.loc[
                    value, [delta, f"{delta}_se"]
                ]
            changes = [0.0, *runs[delta].dropna()]
            rows.append(row | {"swing": max(changes) - min(changes)})
        frame = pd.DataFrame(rows)
        return frame.sort_values("swing", ascending=False, kind="stable", ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        figures = self.rows.iloc[:, 1 + len(self.axes) if self.grid else 3 :].to_dict("records")
        rows = [{"set": dict(values)} | row for values, row in zip(self.sets, figures, strict=True)]
        tornado = self.tornado
        return super().to_dict() | {
            "grid": self.grid,
            "base": self.base,
            "rows": rows,
            "tornado": None if tornado is None else tornado.to_dict("records"),
        }

    def report(self) -> Report:
        from engine.analyses.studies.report import sensitivity_report

        return sensitivity_report(self)


def move(study: Study, axes: Sequence[Axis], grid: bool) -> Sensitivity:
    sizes = [len(axis.values) for axis in axes]
    study.expect(1 + (math.prod(sizes) if grid else sum(sizes)))
    if grid:
        names, points = [axis.name for axis in axes], product(*(axis.values for axis in axes))
        sets = [dict(zip(names, point, strict=True)) for point in points]
    else:
        sets = [{axis.name: value} for axis in axes for value in axis.values]

    def heading(values: ParamSet) -> dict[str, Any]:
        text = {"set": describe_params(values, study.fund.program)}
        if grid:
            return text | {f"param.{name}": value for name, value in values.items()}
        ((name, value),) = values.items()
        return text | {"param": name, "value": value}

    figures, runs = figures_to_report(study.fund, study.figure), study.try_sets([{}, *sets])
    base = next(runs)
    rows = [
        heading(values) | measure_figures(run, figures, base)
        for values, run in zip(sets, runs, strict=True)
    ]
    frame = pd.DataFrame(rows)
    return Sensitivity(*study.summary(), axes, grid, measure_figures(base, figures), sets, frame)
