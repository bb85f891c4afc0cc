"""The `nested` command."""

from __future__ import annotations

from typing import Annotated

import typer

from engine.cli import options
from engine.cli.output import progress_bar, reporting
from engine.analyses.nested.plan import make_plan
from engine.output.report import Report
from rulelang.diagnostics import Log

app = typer.Typer()


@reporting(app)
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
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: Annotated[
        int | None, typer.Option(min=1, help="The fewest scenarios for today's own funds.")
    ] = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Find the distribution of own funds in a year, and their 99.5% loss."""
    from engine.analyses.nested.one_year import one_year_view
    from engine.analyses.nested.report import nested_report
    from engine.valuation.workers import open_workers

    plan, opened = Log().gather(
        lambda: make_plan(
            method,
            outer=outer,
            inner=inner,
            fitting=fitting,
            validation=validation,
            confidence=options.read_value(confidence, "--confidence"),
            volatility_factor=options.read_value(volatility_factor, "--volatility-factor"),
            before_tax=before_tax,
            first_year_defaults=first_year_defaults,
        ),
        lambda: options.open_fund(fund, rules, assignments, scenarios, years, seed),
    )
    with open_workers(threads, cluster) as workers, progress_bar("projecting") as progress:
        return nested_report(one_year_view(opened, plan, workers, progress))
