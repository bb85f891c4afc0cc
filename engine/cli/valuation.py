"""The `run` command."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from engine.cli import options
from engine.cli.commands import reporting
from engine.cli.options import RULES, SIZES, WORKERS
from engine.output.report import Report

app = typer.Typer()


@reporting(app, *RULES, *SIZES, "stress", *WORKERS, progress="projecting")
def run(
    fund: options.FundArgument,
    trace: Annotated[
        int, typer.Option(metavar="N", min=0, help="Store every figure of the first N scenarios.")
    ] = 0,
    **shared: Any,
) -> Report:
    """Project a fund under its rules, and value it."""
    from engine.analyses.run.api import run

    return run(fund, trace=trace, **shared).report()
