"""Each param's share of the variance of a figure, when all are uniform over their ranges.

A sample is two points A and B of a scrambled Sobol sequence and, for each param, A with that param
taken from B. The first-order index is Saltelli's estimator and the total index is Jansen's. Both
are multiples of the change from A, so both are exactly 0 for a param that changes nothing.

The indices are uncertain on two counts, the sample of params and the sample of scenarios. So each
run is kept as its sums over a few groups of scenarios, and a bootstrap draws both samples again.
It takes the points for independent, which makes its intervals wide rather than narrow.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from engine.analyses.studies.axes import Axis, ParamSet
from engine.analyses.studies.study import Result, Study
from engine.output.report import Report
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import Place, refusal

CONFIDENCE = 0.95
_FEWEST_SAMPLES = 8
_GROUPS = 32
_RESAMPLES = 1000
_ROUNDING = 1e-12


@frozen(eq=False, repr=False)
class SobolIndices(Result):
    axes: Sequence[Axis]
    samples: int
    mean: float
    deviation: float
    """The standard deviation of the figure over the params' ranges."""
    rows: pd.DataFrame
    """By param: `first_order` and `total`, each with `_se`, `_low` and `_high`."""

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "samples": self.samples,
            "confidence": CONFIDENCE,
            "ranges": {axis.name: [axis.low, axis.high] for axis in self.axes},
            "mean": self.mean,
            "deviation": self.deviation,
            "rows": self.rows.to_dict("records"),
        }

    def report(self) -> Report:
        from engine.analyses.studies.report import sobol_report

        return sobol_report(self)


def apportion(study: Study, axes: Sequence[Axis], samples: int) -> SobolIndices:
    if samples < _FEWEST_SAMPLES or samples & (samples - 1):
        message = f"the number of samples is a power of 2 from {_FEWEST_SAMPLES}, not {samples}"
        raise refusal(message, Place("--samples"), "a Sobol sequence is only even at those")
    study.expect(samples * (len(axes) + 2))
    starts = _group_starts(study.fund.count, study.fund.scenarios.paired)
    sums = np.array(
        [
            np.add.reduceat(run.paths[study.figure.name].to_numpy(), starts)
            for run in study.value_sets(_design(axes, samples))
        ]
    ).reshape(samples, len(axes) + 2, len(starts))
    values = sums.sum(axis=-1) / study.fund.count
    if np.ptp(values) <= _ROUNDING * np.abs(values).max():
        message = f"`{study.figure.name}` is the same in every run, so it has no variance to share"
        raise refusal(message, None, "move other params, or choose another `--figure`")

    draws = _bootstrap(sums, np.diff([*starts, study.fund.count]))
    columns: dict[str, Any] = {"param": [axis.name for axis in axes]}
    for k, name in enumerate(("first_order", "total")):
        low, high = np.quantile(draws[:, k], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
        columns[name], columns[f"{name}_se"] = indices(values)[k], draws[:, k].std(axis=0, ddof=1)
        columns[f"{name}_low"], columns[f"{name}_high"] = low, high
    frame = pd.DataFrame(columns)
    frame = frame.sort_values("total", ascending=False, kind="stable", ignore_index=True)
    plain = values[:, :2]
    spread = float(plain.mean()), float(plain.std())
    return SobolIndices(*study.summary(), axes, samples, *spread, frame)


def indices(values: Floats) -> Floats:
    """[first order or total, param], from [sample, run]: A, B, then A with each param from B."""
    mean, variance = values[:, :2].mean(), values[:, :2].var()
    changes = values[:, 2:] - values[:, :1]
    parts = ((values[:, 1:2] - mean) * changes).mean(axis=0), (changes**2).mean(axis=0) / 2
    return np.asarray(np.array(parts) / (variance or np.inf) + 0.0)


def unit_points(dimensions: int, count: int) -> Floats:
    """[point, dimension], spread evenly over the unit cube. `count` is a power of 2."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dimensions, seed=0).random(count))


def _design(axes: Sequence[Axis], samples: int) -> Iterator[ParamSet]:
    for point in unit_points(2 * len(axes), samples).reshape(samples, 2, -1):
        a, b = ({x.name: x.at(u) for x, u in zip(axes, half, strict=True)} for half in point)
        yield from (a, b, *(a | {name: b[name]} for name in a))


def _group_starts(count: int, paired: bool) -> Integers:
    """No group splits an antithetic pair."""
    size = 2 if paired else 1
    return np.unique(np.arange(_GROUPS) * (count // size) // _GROUPS) * size


def _bootstrap(sums: Floats, sizes: Integers) -> Floats:
    chance, draws = np.random.default_rng(0), []
    for _ in range(_RESAMPLES):
        samples, groups = (chance.integers(n, size=n) for n in (len(sums), len(sizes)))
        draws.append(indices(sums[samples][..., groups].sum(axis=-1) / sizes[groups].sum()))
    return np.array(draws)
