"""The `compress` command."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from engine.cli import options
from engine.cli.commands import reporting
from engine.cli.options import RULES, SIZES, STUDY
from engine.output.report import Report

app = typer.Typer()


@reporting(app, *RULES, *SIZES, *STUDY, "out", progress="checking")
def compress(
    fund: options.FundArgument,
    points: Annotated[int, typer.Option(min=1, help="How many model points to make.")] = 500,
    guarantee_step: Annotated[
        str, typer.Option(metavar="RATE", help="Put guarantees in levels this wide, as in 0.5pc.")
    ] = "0",
    stresses: Annotated[
        list[str] | None,
        typer.Option(
            "--stress",
            metavar="NAME",
            help="A stress to check under, instead of rates_up and rates_down. Repeatable.",
        ),
    ] = None,
    **shared: Any,
) -> Report:
    """Group a fund's policies into model points, and measure the error.

    With --out, it writes the new fund. --scenarios and --seed are those of the check alone.
    """
    from engine.analyses.compress.api import compress_for
    from engine.analyses.compress.report import compression_report

    step, out = options.read_value(guarantee_step, "--guarantee-step"), shared.pop("out")
    result = compress_for(out, fund, points, guarantee_step=step, stresses=stresses, **shared)
    return compression_report(result, out)
