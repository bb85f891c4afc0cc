"""`scr`, from Python."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from engine.analyses.scr.parameters import parameters_for
from engine.analyses.scr.requirement import Capital, standard_formula
from engine.valuation.context import Progress, open_context
from engine.valuation.loading import AnyFund, fund_of
from rulelang.api import warn_of


def scr(
    fund: AnyFund,
    *,
    parameters: str | int | Path | None = None,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    checkpoint: str | Path | None = None,
    **options: Any,
) -> Capital:
    """Give the standard formula's market and life capital, gross and net of what rules absorb.

    `parameters` is `"2016"`, `"2027"` or a file; by default, those of the valuation date.

    >>> import engine
    >>> capital = engine.scr("example:annuity", scenarios=2)
    >>> capital.scr == capital.bscr > 0  # An annuity has no bonus to cut.
    True
    """
    opened = fund_of(fund, options)
    opened.require("scr")
    figures = parameters_for(opened.settings.valuation_date, parameters)
    with open_context(threads, cluster, progress, checkpoint) as context:
        result = standard_formula(opened, figures, context)
    warn_of(result.diagnostics)
    return result
