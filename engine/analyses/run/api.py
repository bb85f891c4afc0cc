"""`run` and `check_fund`, from Python."""

from __future__ import annotations

from typing import Any

from engine.analyses.run.inputs import FundCheck
from engine.analyses.run.valuation import Valuation, value_fund
from engine.valuation.context import Progress, open_context
from engine.valuation.loading import AnyFund, fund_of
from rulelang.api import warn_of


def run(
    fund: AnyFund,
    *,
    trace: int = 0,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Valuation:
    """Project a fund and value it. `options` are those of `load_fund`.

    >>> import engine
    >>> fund = engine.load_fund("example:france", scenarios=8, years=3)
    >>> result = engine.run(fund, params={"largest_fall": 0.001})
    >>> round(result.assets / 1e6, 1), result.leakage.accounting < 1e-9
    (1064.6, True)
    """
    opened = fund_of(fund, options)
    with open_context(threads, cluster, progress) as context:
        result = value_fund(opened, context, trace=trace)
    warn_of(result.diagnostics)
    return result


def check_fund(fund: AnyFund, **options: Any) -> FundCheck:
    """Read a fund without projecting it, and say how each of its tables was understood.

    `options` are those of `load_fund`.

    >>> import engine
    >>> sheet = engine.check_fund("example:france").balance_sheet
    >>> sheet.query("side == 'asset'")["item"].tolist()
    ['bonds', 'equities', 'property', 'cash', 'total']
    """
    result = FundCheck(fund_of(fund, options))
    warn_of(result.diagnostics)
    return result
