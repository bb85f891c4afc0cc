"""Looking into rules at work."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from engine.analyses.run.api import AnyFund, fund_of
from engine.files.source import TableSource
from engine.files.years import read_year_table
from engine.valuation.fund import AnyRules
from engine.analyses.review.inspection import cover_fund, explain_fund
from engine.valuation.workers import Progress, open_workers
from rulelang.api import program_of, warn_of
from rulelang.diagnostics import Log, Place
from rulelang.review import backtest as backtesting
from rulelang.review.explain import DEPTH, Explanation


def explain(
    fund: AnyFund,
    name: str,
    *,
    scenario: int,
    year: int,
    policy: str | None = None,
    depth: int = DEPTH,
    **options: Any,
) -> Explanation:
    """Why a name has its value in one scenario and year. Printing it shows the tree."""
    return explain_fund(fund_of(fund, options), name, scenario, year, policy, depth)


def coverage(
    fund: AnyFund,
    *,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """How often each branch and limit counted, in all and by year."""
    opened = fund_of(fund, options)
    with open_workers(threads, cluster) as workers:
        return cover_fund(opened, workers, progress)


def backtest(
    rules: AnyRules,
    history: pd.DataFrame | str | Path,
    *,
    params: Mapping[str, float] | None = None,
    first_year: int | None = None,
    own_past: bool = False,
) -> pd.DataFrame:
    """What the rules give on a company's history, beside what it decided."""
    program, log = program_of(rules).with_params(params or {}, Place("--set")), Log()
    table = read_year_table(TableSource.of(history), program, log)
    frame = backtesting.backtest(program, table, first_year, own_past, log)
    warn_of(log)
    return frame
