"""The distribution of own funds in a year."""

from __future__ import annotations

from typing import Any

from engine.analyses.run.api import AnyFund, fund_of
from engine.analyses.nested.one_year import one_year_view
from engine.analyses.nested.plan import make_plan
from engine.analyses.nested.result import OneYearView
from engine.valuation.workers import Progress, open_workers
from rulelang.api import warn_of


def nested(
    fund: AnyFund,
    *,
    method: str = "lsmc",
    outer: int | None = None,
    inner: int | None = None,
    fitting: int | None = None,
    validation: int | None = None,
    confidence: float = 0.995,
    volatility_factor: float = 1.0,
    before_tax: bool = False,
    first_year_defaults: bool = False,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> OneYearView:
    """Own funds after a real-world year, and their loss at a `confidence`.

    `method` is `"lsmc"`, `"replicating"` or `"full"`. `options` are those of `load_fund`.
    """
    plan = make_plan(
        method,
        outer=outer,
        inner=inner,
        fitting=fitting,
        validation=validation,
        confidence=confidence,
        volatility_factor=volatility_factor,
        before_tax=before_tax,
        first_year_defaults=first_year_defaults,
    )
    opened = fund_of(fund, options)
    with open_workers(threads, cluster) as workers:
        result = one_year_view(opened, plan, workers, progress)
    warn_of(result.diagnostics)
    return result
