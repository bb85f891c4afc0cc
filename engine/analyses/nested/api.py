"""`nested`, from Python."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from engine.analyses.nested.one_year import one_year_view
from engine.analyses.nested.plan import make_plan
from engine.analyses.nested.result import OneYearView
from engine.valuation.context import Progress, open_context
from engine.valuation.loading import AnyFund, fund_of
from rulelang.api import warn_of
from rulelang.diagnostics import Log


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
    checkpoint: str | Path | None = None,
    **options: Any,
) -> OneYearView:
    """Find the distribution of own funds after a real-world year, and their loss.

    `method` is `"lsmc"`, `"replicating"` or `"full"`. `options` are those of `load_fund`.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> view = engine.nested(fund, method="full", outer=100, inner=4, confidence=0.9)
    >>> len(view.outcomes)
    100
    """
    plan, opened = Log().gather(
        lambda: make_plan(
            method,
            outer=outer,
            inner=inner,
            fitting=fitting,
            validation=validation,
            confidence=confidence,
            volatility_factor=volatility_factor,
            before_tax=before_tax,
            first_year_defaults=first_year_defaults,
        ),
        lambda: fund_of(fund, options),
    )
    opened.require("nested")
    with open_context(threads, cluster, progress, checkpoint) as context:
        result = one_year_view(opened, plan, context)
    warn_of(result.diagnostics)
    return result
