"""The best params that a search finds, put to the test of scenarios that it never saw.

A search chooses what did best on its own scenarios, luck included, so its figures flatter. Those
on the fresh scenarios do not.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from attrs import evolve, frozen

from engine.analyses.run.valuation import Valuation
from engine.analyses.studies.axes import Axis
from engine.analyses.studies.figures import Figure
from engine.analyses.studies.search import Limit, Search
from engine.analyses.studies.study import Result, Study
from engine.output.report import Report
from engine.scenarios.generator import GeneratedScenarios
from engine.valuation.estimators import mean_and_error
from engine.valuation.fund import Fund
from rulelang.diagnostics import Diagnostic, InputError, Place, diagnostic, refusal

_FEWEST_RUNS = 8
_FEWEST_TO_SPLIT = 8
_SURE = 2
"""Standard errors."""


@frozen(eq=False)
class Samples:
    """The scenarios of the search, and the fresh ones: those of `fresh` after the first `seen`."""

    search: Fund
    fresh: Fund
    seen: int
    description: str

    @classmethod
    def of(cls, fund: Fund) -> Samples:
        if isinstance(fund.scenarios, GeneratedScenarios):
            other = evolve(fund.scenarios, seed=fund.scenarios.seed + 1)
            return cls(fund, evolve(fund, scenarios=other), 0, f"those of seed {other.seed}")
        if fund.count < _FEWEST_TO_SPLIT:
            message = f"it takes {_FEWEST_TO_SPLIT} scenarios to keep half of them fresh"
            raise refusal(f"{message}, and there are {fund.count}")
        seen = fund.count // 4 * 2
        return cls(evolve(fund, count=seen), fund, seen, f"numbers {seen + 1:,} to {fund.count:,}")


@frozen(eq=False, repr=False)
class Optimum(Result):
    axes: Sequence[Axis]
    minimise: bool
    best: dict[str, float]
    """If nothing is `feasible`, the params that come nearest to the limits."""
    feasible: bool
    converged: bool
    """The search ended before its runs did."""
    confirmed: bool
    """On the fresh scenarios no limit is broken, and the gain, if one is claimed, is there."""
    fresh: str
    """Which scenarios those are."""
    figures: pd.DataFrame
    """For the `search` and the `fresh` scenarios, each figure: `current`, `best` and `delta`."""
    limits: pd.DataFrame
    trials: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        plain = ("minimise", "best", "feasible", "converged", "confirmed", "fresh")
        return super().to_dict() | {
            **{name: getattr(self, name) for name in plain},
            "figures": self.figures.to_dict("records"),
            "limits": self.limits.to_dict("records"),
        }

    def report(self) -> Report:
        from engine.analyses.studies.search_report import optimum_report

        return optimum_report(self)


def find_optimum(
    study: Study,
    samples: Samples,
    axes: Sequence[Axis],
    limits: Sequence[Limit],
    minimise: bool,
    runs: int,
) -> Optimum:
    """The study is of `samples.search`."""
    if runs < _FEWEST_RUNS:
        raise refusal(f"a search needs {_FEWEST_RUNS} runs or more", Place("--runs"))
    study.expect(runs + 4)
    (current,) = study.value_sets([{}])
    search = Search(study, axes, limits, minimise, runs)
    search.run()
    best = search.best
    if not best.sound:
        raise InputError(study.diagnostics)
    found, fresh_current, fresh_found = study.value_each(
        [
            study.variant(best.values),
            ("the fresh scenarios", samples.fresh),
            study.variant(best.values, samples.fresh),
        ]
    )
    shown = list(dict.fromkeys([study.figure, *(limit.figure for limit in limits)]))
    before = _compared("search", shown, current, found, 0)
    after = _compared("fresh", shown, fresh_current, fresh_found, samples.seen)
    verdicts = [_verdict(limit, before, after) for limit in limits]

    doubts = []
    if not best.feasible:
        doubts.append("no params were found that meet the limits; the nearest are given")
    elif broken := [each["figure"] for each in verdicts if each["verdict"] == "broken"]:
        doubts += [f"on the fresh scenarios, `{name}` is beyond its limit" for name in broken]
    if any(each.severity == "error" for each in fresh_found.diagnostics):
        doubts.append("on the fresh scenarios, the best params break a requirement")
    present = search.trials[0]
    could_stay = present.feasible and all(present.values[a.name] == a.param.value for a in axes)
    gain = after[study.figure.name]
    sure = (-gain["delta"] if minimise else gain["delta"]) > _SURE * gain["delta_se"]
    if could_stay and best is not present and not sure:
        doubts.append("on the fresh scenarios, the gain is not clear of its sampling error")

    notes = [*map(_as_warning, study.diagnostics)]
    notes += [diagnostic("error", doubt, None) for doubt in doubts]
    if not search.converged:
        message = f"the search was still going when its {runs:,} runs were spent"
        notes.append(diagnostic("warning", message, None, "allow more with `--runs`"))
    trials = (
        {f"param.{name}": value for name, value in each.values.items()}
        | each.figures
        | {"feasible": each.feasible}
        for each in search.trials
    )
    columns = ["figure", "kind", "limit", "search", "search_se", "fresh", "fresh_se", "verdict"]
    return Optimum(
        study.fund,
        study.figure,
        study.done,
        tuple(notes),
        axes,
        minimise,
        dict(best.values),
        best.feasible,
        search.converged,
        not doubts,
        samples.description,
        pd.DataFrame([*before.values(), *after.values()]),
        pd.DataFrame(verdicts, columns=columns),
        pd.DataFrame(trials),
    )


def _compared(
    scenarios: str, figures: Iterable[Figure], current: Valuation, best: Valuation, seen: int
) -> dict[str, dict[str, Any]]:
    rows: dict[str, dict[str, Any]] = {}
    for name in (figure.name for figure in figures):
        old, new = (run.paths[name].to_numpy()[seen:] for run in (current, best))
        row = rows.setdefault(name, {"scenarios": scenarios, "figure": name})
        for key, values in (("current", old), ("best", new), ("delta", new - old)):
            row[key], row[f"{key}_se"] = mean_and_error(values, best.fund.scenarios.paired)
    return rows


def _verdict(
    limit: Limit, search: dict[str, dict[str, Any]], fresh: dict[str, dict[str, Any]]
) -> dict[str, Any]:
    name = limit.figure.name
    row: dict[str, Any] = {"figure": name, "kind": limit.kind, "limit": limit.bound}
    for key, rows in (("search", search), ("fresh", fresh)):
        row[key], row[f"{key}_se"] = rows[name]["best"], rows[name]["best_se"]
    excess = limit.excess(row["fresh"])
    near = "within error" if excess <= _SURE * row["fresh_se"] else "broken"
    return row | {"verdict": "met" if excess <= 0 else near}


def _as_warning(said: Diagnostic) -> Diagnostic:
    """A trial that went wrong was only passed over."""
    return evolve(said, severity="warning")
