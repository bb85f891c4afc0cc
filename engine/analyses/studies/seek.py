"""The value of one param at which a figure reaches a goal.

On fixed scenarios a figure is a plain function of the param, though it need not be monotonic or
even continuous. So the whole span is scanned first, and Brent's method then closes on the crossing
nearest to the param's present value. Whether the goal is reached is judged on the figure found.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import pandas as pd
from attrs import frozen

from engine.analyses.studies.axes import VARY, Axis
from engine.analyses.studies.study import Result, Study
from engine.output.report import Report
from rulelang.diagnostics import diagnostic, refusal

_SCANNED = 9
_MOST_STEPS = 40
_PRECISION = 1e-7
"""Of the param, as a share of its span."""
_SLOPE_STEP = 0.01
_NEAR_ENOUGH = 1e-4
"""Of the figure, as a share of its spread over the span. Or a tenth of its standard error."""


@frozen(eq=False, repr=False)
class Seek(Result):
    axis: Axis
    goal: float
    reached: bool
    value: float
    """Of the param. If the goal is not reached, the nearest."""
    value_se: float
    """The figure's standard error over its slope there."""
    achieved: float
    achieved_se: float
    trials: pd.DataFrame
    """In order of `value`: the figure and its `_se`."""

    def to_dict(self) -> dict[str, Any]:
        names = ("goal", "reached", "value", "value_se", "achieved", "achieved_se")
        return super().to_dict() | {
            "param": self.axis.name,
            "current": self.axis.param.value,
            **{name: getattr(self, name) for name in names},
            "trials": self.trials.to_dict("records"),
        }

    def report(self) -> Report:
        from engine.analyses.studies.search_report import seek_report

        return seek_report(self)


def seek_goal(study: Study, axis: Axis, goal: float) -> Seek:
    from scipy.optimize import brentq

    name, span = study.figure.name, axis.high - axis.low
    tried: dict[float, tuple[float, float]] = {}

    def gaps(values: Iterable[float]) -> list[float]:
        asked = [axis.tidy(value) for value in values]
        new = [value for value in dict.fromkeys(asked) if value not in tried]
        for value, run in zip(new, study.value_sets({axis.name: v} for v in new), strict=True):
            tried[value] = run.estimate(name)
        return [tried[value][0] - goal for value in asked]

    def distance(values: Iterable[float]) -> float:
        return min(abs(value - axis.param.value) for value in values)

    scan = list(axis.steps or (axis.at(k / (_SCANNED - 1)) for k in range(_SCANNED)))
    study.expect(len(scan) if axis.steps else _SCANNED + _MOST_STEPS // 4)
    scanned = dict(zip(scan, gaps(scan), strict=True))
    spread = max(scanned.values()) - min(scanned.values())
    if not spread:
        message = f"`{axis.name}` does not move `{name}`, which stays at "
        raise refusal(message + study.figure.show(tried[axis.low][0]), VARY)
    crossings = [(a, b) for a, b in pairwise(scan) if scanned[a] * scanned[b] < 0]
    crossings += [(value, value) for value in scan if not scanned[value]]
    (low, high), *others = sorted(crossings, key=distance) or [(axis.low, axis.high)]
    if crossings and low < high and not axis.steps:
        precision = {"xtol": _PRECISION * span, "maxiter": _MOST_STEPS, "disp": False}
        brentq(lambda value: gaps([value])[0], low, high, **precision)

    inside = (value for value in tried if low <= value <= high)
    value = min(inside, key=lambda value: (abs(tried[value][0] - goal), distance([value])))
    achieved, error = tried[value]
    reached = abs(achieved - goal) <= max(_NEAR_ENOUGH * spread, error / 10)
    value_error = math.nan
    if reached and not axis.steps:
        below, above = (axis.tidy(value + side * _SLOPE_STEP * span) for side in (-1, 1))
        before, after = gaps([below, above])
        value_error = error * (above - below) / abs(after - before) if after != before else math.nan

    if not reached:
        why = "it steps over it" if crossings else "it stays on one side of it"
        message = f"`{name}` does not reach {study.figure.show(goal)}: {why}"
        where = f"`{axis.name}` was tried from {axis.show(axis.low)} to {axis.show(axis.high)}"
        study.note([diagnostic("error", message, None, where)])
    if others:
        places = " and ".join(
            axis.show(a) if a == b else f"{axis.show(a)} .. {axis.show(b)}" for a, b in others
        )
        hint = f"to seek there, give `--vary {axis.name}=LOW..HIGH`"
        study.note([diagnostic("warning", f"the goal is also crossed at {places}", None, hint)])
    rows = [(value, *estimate) for value, estimate in sorted(tried.items())]
    trials = pd.DataFrame(rows, columns=["value", name, f"{name}_se"])
    return Seek(*study.summary(), axis, goal, reached, value, value_error, achieved, error, trials)
