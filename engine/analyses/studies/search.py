"""A bounded search for the best figure within limits, on fixed scenarios.

A quarter of the runs are spread over the whole box. From the best of them, COBYQA moves the
continuous params, with a quadratic model of the figure and of each limit; then each whole param
steps to its neighbours; and so on while that gains. The answer is the best run that was really
made and met the limits, never a model's guess. Like any search, it can miss a narrow peak.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Literal

import numpy as np
from attrs import frozen

from engine.analyses.studies.axes import Axis, ParamSet
from engine.analyses.studies.figures import Figure
from engine.analyses.studies.sobol import unit_points
from engine.analyses.studies.study import Study, measure_figures
from rulelang.arrays import Floats

_FIRST_STRIDE, _LAST_STRIDE = 0.2, 1e-3
"""As shares of each param's span."""
_INSIDE = 1e-4
"""COBYQA closes on a limit from either side, so it aims inside by this share of the spread."""
_WORTH_ANOTHER_ROUND = 1e-3
"""A gain, as a share of the spread that the first runs showed."""


@frozen
class Limit:
    figure: Figure
    kind: Literal["at_most", "at_least"]
    bound: float

    def excess(self, value: float) -> float:
        """Positive if the limit is broken."""
        return value - self.bound if self.kind == "at_most" else self.bound - value


@frozen(eq=False)
class Trial:
    values: ParamSet
    figures: dict[str, float]
    sound: bool
    """It could be valued, and broke no requirement of the rules."""
    costs: Floats
    """The objective, as a thing to lower, then the excess over each limit."""

    @property
    def feasible(self) -> bool:
        return self.sound and bool((self.costs[1:] <= 0).all())


class _OutOfRunsError(Exception):
    pass


class Search:
    def __init__(
        self, study: Study, axes: Sequence[Axis], limits: Sequence[Limit], minimise: bool, runs: int
    ) -> None:
        self._study, self._axes, self._limits, self._runs = study, axes, limits, runs
        self._sign = 1 if minimise else -1
        self._trials: dict[tuple[float, ...], Trial] = {}
        self._scales = np.ones(1 + len(limits))
        self.converged = False

    @property
    def trials(self) -> list[Trial]:
        return list(self._trials.values())

    @property
    def best(self) -> Trial:
        """The first of the best that are feasible, or else the nearest to that."""
        return min(self.trials, key=self._badness)

    def run(self) -> None:
        with contextlib.suppress(_OutOfRunsError):
            self._explore()
            while (start := self.best).sound:
                self._descend(start)
                self._try(self._neighbours(self.best))
                gains = np.subtract(self._badness(start), self._badness(self.best))
                if gains.max() < _WORTH_ANOTHER_ROUND and start.feasible == self.best.feasible:
                    break
            self.converged = True

    def _badness(self, trial: Trial) -> tuple[float, float]:
        """How far it is beyond the limits, then its cost."""
        if not trial.sound:
            return math.inf, math.inf
        cost, *excesses = trial.costs / self._scales
        return sum(max(each, 0) for each in excesses), cost

    def _explore(self) -> None:
        axes = self._axes
        present = {a.name: min(max(a.param.value, a.low), a.high) for a in axes}
        steps = [axis.steps for axis in axes if axis.steps]
        if len(steps) == len(axes) and math.prod(map(len, steps)) <= self._runs:
            points = [list(map(float, point)) for point in product(*steps)]
        else:
            shares = unit_points(len(axes), 2 ** int(math.log2(self._runs / 4)))
            points = [[a.at(u) for a, u in zip(axes, row, strict=True)] for row in shares]
        self._try([present, *(dict(zip(present, point, strict=True)) for point in points)])
        if costs := [trial.costs for trial in self.trials if trial.sound]:
            self._scales = np.where(np.ptp(costs, axis=0) > 0, np.ptp(costs, axis=0), 1)

    def _descend(self, start: Trial) -> None:
        from scipy.optimize import NonlinearConstraint, minimize

        free = [axis for axis in self._axes if not axis.steps]
        if not free:
            return

        def costs(shares: Floats) -> Floats:
            moved = {axis.name: axis.at(u) for axis, u in zip(free, shares, strict=True)}
            (trial,) = self._try([{**start.values, **moved}])
            return trial.costs / self._scales if trial.sound else trial.costs * np.nan

        within = NonlinearConstraint(lambda shares: costs(shares)[1:], -np.inf, -_INSIDE)
        minimize(
            lambda shares: costs(shares)[0] - start.costs[0] / self._scales[0],
            [axis.share(start.values[axis.name]) for axis in free],
            method="COBYQA",
            bounds=[(0, 1)] * len(free),
            constraints=[within] if self._limits else [],
            options={"initial_tr_radius": _FIRST_STRIDE, "final_tr_radius": _LAST_STRIDE},
        )

    def _neighbours(self, trial: Trial) -> Iterable[ParamSet]:
        for axis in self._axes:
            for stride in sorted({1, max(len(axis.steps) // 4, 1)}) if axis.steps else ():
                for move in (-stride, stride):
                    yield {**trial.values, axis.name: axis.tidy(trial.values[axis.name] + move)}

    def _try(self, sets: Iterable[ParamSet]) -> list[Trial]:
        asked = {tuple(values.values()): values for values in sets}
        new = [key for key in asked if key not in self._trials][: self._runs - len(self._trials)]
        figures = [self._study.figure, *(limit.figure for limit in self._limits)]
        for key, run in zip(new, self._study.try_sets(asked[key] for key in new), strict=True):
            found = measure_figures(run, figures)
            costs = [self._sign * found[self._study.figure.name]]
            costs += [limit.excess(found[limit.figure.name]) for limit in self._limits]
            sound = run is not None and all(d.severity != "error" for d in run.diagnostics)
            self._trials[key] = Trial(asked[key], found, sound, np.array(costs))
        if asked.keys() - self._trials.keys():
            raise _OutOfRunsError
        return [self._trials[key] for key in asked]
