"""The `run` command."""

from __future__ import annotations

from typing import Annotated

import typer

from engine.cli import options
from engine.cli.output import progress_bar, reporting
from engine.output.report import Report

app = typer.Typer()


@reporting(app)
def run(
    fund: options.FundArgument,
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    stress: options.Stress = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
    trace: Annotated[
        int, typer.Option(metavar="N", min=0, help="Store every figure of the first N scenarios.")
    ] = 0,
) -> Report:
    """Project a fund under its rules, and value it."""
    from engine.analyses.run.report import valuation_report
    from engine.analyses.run.valuation import value_fund
    from engine.valuation.workers import open_workers

    opened = options.open_fund(fund, rules, assignments, scenarios, years, seed, stress)
    with open_workers(threads, cluster) as workers, progress_bar("projecting") as progress:
        result = value_fund(opened, workers, trace=trace, progress=progress)
    return valuation_report(result)
