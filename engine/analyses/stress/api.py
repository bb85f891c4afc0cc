"""Stress tests, reverse stress tests and the capital requirement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from engine.analyses.run.api import AnyFund, fund_of
from engine.analyses.scr.parameters import parameters_for
from engine.analyses.scr.requirement import Capital, standard_formula
from engine.valuation.fund import AnyRules
from engine.analyses.stress import reverse
from engine.valuation.named_stresses import AnyStresses, chosen, every_stress
from engine.analyses.stress.grid import StressTest, stress_test, under_each
from engine.analyses.stress.runs import Runs
from engine.valuation.workers import Progress, open_workers
from rulelang.api import warn_of


def stress(
    fund: AnyFund,
    stresses: AnyStresses = None,
    *,
    rules: AnyRules | Sequence[AnyRules] | None = None,
    params: Mapping[str, float] | None = None,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> StressTest:
    """Value a fund under each stress, and under each rule set if `rules` is a list.

    `stresses` are names, or definitions as in `{"crash": {"equity": "-30%"}}`.
    """
    if isinstance(rules, str) or not isinstance(rules, Sequence):
        rules = [] if rules is None else [rules]
    opened = fund_of(fund, {**options, "rules": rules[0] if rules else None})
    funds, wanted = under_each(opened, rules, params or {}), chosen(opened, stresses)
    with open_workers(threads, cluster) as workers:
        result = stress_test(funds, wanted, Runs(workers, progress))
    warn_of(result.diagnostics)
    return result


def reverse_stress(
    fund: AnyFund,
    stresses: AnyStresses = None,
    *,
    below: float = 0.0,
    paths: int = 5,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> reverse.ReverseStress:
    """The worst paths, and the least multiple of each stress that takes the PVFP `below` a level.

    By default the stresses are the fund file's and the plain ones.
    """
    opened = fund_of(fund, options)
    wanted = chosen(opened, stresses) if stresses else every_stress(opened)
    with open_workers(threads, cluster) as workers:
        result = reverse.reverse_stress(opened, wanted, below, paths, Runs(workers, progress))
    warn_of(result.diagnostics)
    return result


def scr(
    fund: AnyFund,
    *,
    parameters: str | int | Path | None = None,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Capital:
    """The standard formula's market and life capital, gross and net of what the rules absorb.

    `parameters` is `"2016"`, `"2027"` or a file; by default, those of the valuation date.
    """
    opened = fund_of(fund, options)
    figures = parameters_for(opened.settings.valuation_date, parameters)
    with open_workers(threads, cluster) as workers:
        result = standard_formula(opened, figures, Runs(workers, progress))
    warn_of(result.diagnostics)
    return result
