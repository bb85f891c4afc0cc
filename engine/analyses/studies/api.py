"""Studies of rules: many valuations of one fund, on the same scenarios.

Each takes the arguments of `load_fund`, and:

    figure       what to study: `pvfp` by default, or `bel`, a flow, a yearly series...
    threads      or `cluster`: where to run
    progress     is told the runs done and the total
    checkpoint   a folder that keeps finished runs, for a later call to read back
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from engine.analyses.studies.axes import VARY, Axis, Vary, axes_of, spans_of
from engine.analyses.studies.figures import Figure, figure_of
from engine.analyses.studies.interactions import Interactions, interact
from engine.analyses.studies.optimum import Optimum, Samples, find_optimum
from engine.analyses.studies.ranking import (
    OWN_RULES,
    Ranking,
    by_name,
    complete_rules,
    contenders,
    rank,
)
from engine.analyses.studies.search import Limit
from engine.analyses.studies.seek import Seek, seek_goal
from engine.analyses.studies.sensitivity import Sensitivity, move
from engine.analyses.studies.sobol import SobolIndices, apportion
from engine.analyses.studies.study import Study
from engine.valuation.context import open_context, split_options
from engine.valuation.fund import AnyRules, Fund
from engine.valuation.loading import AnyFund, fund_of
from rulelang.analysis.files import library_names
from rulelang.api import warn_of
from rulelang.diagnostics import Log, Place, refusal
from rulelang.signs import warn_of_lost_sign


def compare(
    fund: AnyFund,
    rules: Iterable[AnyRules] | Mapping[str, AnyRules] | AnyRules = (),
    *,
    figure: str | None = None,
    params: Mapping[str, float] | None = None,
    **options: Any,
) -> Ranking:
    """Rank rule sets on one fund: by default, all that the library has for its model.

    Differences are from the first of two or more, and otherwise from the fund's own rules.
    `params` are set in each rule set that has them.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> engine.compare(fund, ["france/traditional_3", "france/traditional_4"]).runs
    2
    """
    opened, running = _opened(fund, options)
    named = by_name([rules] if isinstance(rules, AnyRules) else rules)
    if len(named) < 2:
        library = () if named else complete_rules(library_names(), opened.settings.model)
        named = {OWN_RULES: opened.program} | named | by_name(library)
    funds = contenders(opened, named, params or {})
    with _study(opened, [], [figure_of(opened, figure)], **running) as study:
        result = rank(study, funds)
    warn_of(result.diagnostics)
    return result


def sensitivity(
    fund: AnyFund,
    vary: Vary = None,
    *,
    one_at_a_time: bool = False,
    figure: str | None = None,
    **options: Any,
) -> Sensitivity:
    """Move each param to both ends of its range, or those in `vary` to the values given.

    If values are given and several params move, they are crossed in a grid, unless `one_at_a_time`.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> engine.sensitivity(fund, {"largest_fall": [0, 0.01]}).runs  # With the fund as it is.
    3
    """
    opened, running = _opened(fund, options)
    axes = axes_of(opened.program, vary)
    grid = len(axes) > 1 and any(axis.given for axis in axes) and not one_at_a_time
    with _study(opened, axes, [figure_of(opened, figure)], **running) as study:
        result = move(study, axes, grid)
    warn_of(result.diagnostics)
    return result


def interactions(
    fund: AnyFund, vary: Vary = None, *, figure: str | None = None, **options: Any
) -> Interactions:
    """Measure what each pair of params does at their ends, beyond what the two do alone.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> len(engine.interactions(fund, ["largest_fall", "ppb_use"]).rows)  # Each pair of ends.
    4
    """
    opened, running = _opened(fund, options)
    axes = axes_of(opened.program, vary)
    with _study(opened, axes, [figure_of(opened, figure)], **running) as study:
        result = interact(study, axes)
    warn_of(result.diagnostics)
    return result


def sobol(
    fund: AnyFund,
    vary: Vary = None,
    *,
    samples: int = 64,
    figure: str | None = None,
    **options: Any,
) -> SobolIndices:
    """Give each param's share of the figure's variance, in `samples` times (params + 2) runs.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> engine.sobol(fund, ["largest_fall", "ppb_use"], samples=8).runs
    32
    """
    opened, running = _opened(fund, options)
    axes = spans_of(opened.program, vary)
    with _study(opened, axes, [figure_of(opened, figure)], **running) as study:
        result = apportion(study, axes, samples)
    warn_of(result.diagnostics)
    return result


def seek(fund: AnyFund, vary: Vary, goal: Mapping[str, float], **options: Any) -> Seek:
    """Find the value of one param at which a figure reaches a goal.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> goal = engine.run(fund, params={"equity_scale": 0.8}).pvfp
    >>> engine.seek(fund, {"equity_scale": [0.7, 1]}, {"pvfp": goal}).reached
    True
    """
    opened, running = _opened(fund, options)
    axes = spans_of(opened.program, vary)
    if len(axes) != 1:
        raise refusal("a goal is sought with one param", VARY, "`optimise` moves several")
    if len(goal) != 1:
        raise refusal("there must be one goal, such as `pvfp=30_000_000`", Place("--goal"))
    ((figure, value),) = _levels(opened, goal, "--goal", log := Log())
    with _study(opened, axes, [figure], **running) as study:
        study.note(log)
        result = seek_goal(study, axes[0], value)
    warn_of(result.diagnostics)
    return result


def optimise(
    fund: AnyFund,
    vary: Vary,
    *,
    at_most: Mapping[str, float] | None = None,
    at_least: Mapping[str, float] | None = None,
    figure: str | None = None,
    minimise: bool = False,
    runs: int = 200,
    **options: Any,
) -> Optimum:
    """Search for the params with the highest figure within limits, and test on fresh scenarios.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> found = engine.optimise(fund, "ppb_use", at_least={"served_rate": 0.01}, runs=8)
    >>> list(found.best)
    ['ppb_use']
    """
    opened, running = _opened(fund, options)
    log = Log()
    axes, objective, ceilings, floors = log.gather(
        lambda: spans_of(opened.program, vary),
        lambda: figure_of(opened, figure),
        lambda: _levels(opened, at_most or {}, "--at-most", log),
        lambda: _levels(opened, at_least or {}, "--at-least", log),
    )
    limits = [Limit(each, "at_most", bound) for each, bound in ceilings]
    limits += [Limit(each, "at_least", bound) for each, bound in floors]
    samples = Samples.of(opened)
    figures = [objective, *(limit.figure for limit in limits)]
    with _study(samples.search, axes, figures, **running) as study:
        study.note(log)
        result = find_optimum(study, samples, axes, limits, minimise, runs)
    warn_of(result.diagnostics)
    return result


def _opened(fund: AnyFund, options: Mapping[str, Any]) -> tuple[Fund, dict[str, Any]]:
    """The fund, and the options that say how to run it."""
    loading, running = split_options(options)
    return fund_of(fund, loading), running


@contextmanager
def _study(
    fund: Fund, axes: Iterable[Axis], figures: Sequence[Figure], **running: Any
) -> Iterator[Study]:
    with open_context(**running) as context:
        study = Study(fund, figures, context)
        study.note(warning for axis in axes for warning in axis.warnings)
        yield study


def _levels(
    fund: Fund, levels: Mapping[str, float], flag: str, log: Log
) -> list[tuple[Figure, float]]:
    found = []
    for name, value in levels.items():
        figure = figure_of(fund, name, flag)
        if not math.isfinite(value):
            raise refusal(f"`{name}` must be a finite number, not {value}", Place(flag))
        if figure.unit == "rate":
            warn_of_lost_sign(name, value, None, Place(flag), log)
        found.append((figure, float(value)))
    return found
