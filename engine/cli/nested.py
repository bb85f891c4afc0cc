"""The `nested` command."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from engine.cli import options
from engine.cli.commands import reporting
from engine.cli.options import RULES, STUDY
from engine.output.report import Report

app = typer.Typer()


@reporting(app, *RULES, "years", "seed", *STUDY, progress="projecting")
def nested(
    fund: options.FundArgument,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="lsmc (least-squares Monte Carlo), replicating, or full."
        ),
    ] = "lsmc",
    outer: Annotated[
        int | None,
        typer.Option(metavar="N", help="Real-world first years: 50,000, or 5,000 in full."),
    ] = None,
    inner: Annotated[
        int | None,
        typer.Option(metavar="N", help="Scenarios after each that is valued: 400, or 200 in full."),
    ] = None,
    fitting: Annotated[
        int | None, typer.Option(metavar="N", help="First years to fit a proxy to: 20,000.")
    ] = None,
    validation: Annotated[
        int | None, typer.Option(metavar="N", help="First years to test a proxy on: 40.")
    ] = None,
    confidence: Annotated[
        str, typer.Option(metavar="RATE", help="The chance that the loss is not exceeded.")
    ] = "99.5%",
    volatility_factor: Annotated[
        str, typer.Option(metavar="FACTOR", help="Multiplies the first year's volatilities.")
    ] = "1",
    before_tax: Annotated[
        bool, typer.Option("--before-tax", help="Own funds are assets less best estimate.")
    ] = False,
    first_year_defaults: Annotated[
        bool,
        typer.Option(
            "--first-year-defaults", help="Bonds lose their spread in the first year too."
        ),
    ] = False,
    scenarios: Annotated[
        int | None, typer.Option(min=1, help="The fewest scenarios for today's own funds.")
    ] = None,
    **shared: Any,
) -> Report:
    """Find the distribution of own funds in a year, and their 99.5% loss."""
    from engine.analyses.nested.api import nested

    return nested(
        fund,
        method=method,
        outer=outer,
        inner=inner,
        fitting=fitting,
        validation=validation,
        confidence=options.read_value(confidence, "--confidence"),
        volatility_factor=options.read_value(volatility_factor, "--volatility-factor"),
        before_tax=before_tax,
        first_year_defaults=first_year_defaults,
        scenarios=scenarios,
        **shared,
    ).report()
