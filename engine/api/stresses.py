"""Stress tests, reverse stress tests and the capital requirement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from engine.api.valuation import AnyFund, fund_of
from engine.capital.parameters import in_force, read_parameters
from engine.capital.requirement import Capital, standard_formula
from engine.fund import AnyRules, Fund
from engine.stresses import reverse
from engine.stresses.choice import PLAIN, AnyStresses, chosen
from engine.stresses.grid import StressTest, stress_test
from engine.stresses.runs import Runs
from engine.valuation.workers import Progress, open_workers
from rulelang.api import warn_of
from rulelang.diagnostics import Log, Place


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
    many = rules if isinstance(rules, Sequence) and not isinstance(rules, str) else [rules]
    opened = fund_of(fund, {**options, "rules": many[0] if many else None})
    log, funds = Log(), dict[str, Fund]()
    for number, each in enumerate(many or [None], 1):
        with log.collecting():
            variant = opened if number == 1 or each is None else opened.with_rules(each)
            name = str(each) if isinstance(each, str | Path) else variant.program.title
            name += f" ({number})" * (name in funds)
            funds[name] = variant.with_params(params or {}, Place("--set"))
    with log.collecting():
        wanted = chosen(opened, stresses)
    log.raise_errors()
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
    wanted = chosen(opened, stresses or [*opened.settings.stresses, *PLAIN])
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
    figures = read_parameters(str(parameters or in_force(opened.settings.valuation_date)))
    with open_workers(threads, cluster) as workers:
        result = standard_formula(opened, figures, Runs(workers, progress))
    warn_of(result.diagnostics)
    return result
