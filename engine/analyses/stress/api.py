"""`stress` and `reverse_stress`, from Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from engine.analyses.stress import reverse
from engine.analyses.stress.grid import StressTest, stress_test, under_each
from engine.valuation.context import Progress, open_context
from engine.valuation.fund import AnyRules
from engine.valuation.loading import AnyFund, fund_of
from engine.valuation.named_stresses import AnyStresses, every_stress, select_stresses
from rulelang.api import warn_of
from rulelang.diagnostics import Log


def stress(
    fund: AnyFund,
    stresses: AnyStresses = None,
    *,
    rules: AnyRules | Sequence[AnyRules] | None = None,
    params: Mapping[str, float] | None = None,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    checkpoint: str | Path | None = None,
    **options: Any,
) -> StressTest:
    """Value a fund under each stress, and under each rule set if `rules` is a list.

    `stresses` are names, or definitions by name.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> rows = engine.stress(fund, ["rates_up", {"crash": {"equity": "-30%"}}]).rows
    >>> rows["stress"].tolist()
    ['base', 'rates_up', 'crash']
    """
    if isinstance(rules, str) or not isinstance(rules, Sequence):
        rules = [] if rules is None else [rules]
    opened = fund_of(fund, {**options, "rules": rules[0] if rules else None})
    opened.require("stress")
    funds, wanted = Log().gather(
        lambda: under_each(opened, rules, params or {}), lambda: select_stresses(opened, stresses)
    )
    with open_context(threads, cluster, progress, checkpoint) as context:
        result = stress_test(funds, wanted, context)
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
    checkpoint: str | Path | None = None,
    **options: Any,
) -> reverse.ReverseStress:
    """Find the worst paths, and the least multiple of each stress that takes the PVFP `below`.

    By default the stresses are the fund file's and the plain ones.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> len(engine.reverse_stress(fund, "equity", paths=2).worst_paths)
    2
    """
    opened = fund_of(fund, options)
    opened.require("stress")
    wanted = select_stresses(opened, stresses) if stresses else every_stress(opened)
    with open_context(threads, cluster, progress, checkpoint) as context:
        result = reverse.reverse_stress(opened, wanted, below, paths, context)
    warn_of(result.diagnostics)
    return result
