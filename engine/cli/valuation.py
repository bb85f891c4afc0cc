"""The `run` command."""

from __future__ import annotations

from typing import Annotated

import typer

from engine.cli import options
from engine.cli.output import Json, command, deliver, progress_bar
from rulelang.diagnostics import Place, refusal

app = typer.Typer()


@command(app)
def run(
    fund: options.FundArgument,
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
    trace: Annotated[
        int, typer.Option(metavar="N", min=0, help="Store every figure of the first N scenarios.")
    ] = 0,
    out: options.Out = None,
    as_json: Json = False,
) -> None:
    """Project a fund under its rules, and value it."""
    from engine.report.valuation import valuation_report
    from engine.valuation.valuation import value_fund
    from engine.valuation.workers import open_workers

    if trace and out is None:
        raise refusal("a trace is written to a folder", Place("--trace"), "name one with `--out`")
    opened = options.open_fund(fund, rules, assignments, scenarios, years, seed)
    with open_workers(threads, cluster) as workers, progress_bar("projecting") as progress:
        result = value_fund(opened, workers, trace=trace, progress=progress)
    deliver(valuation_report(result), as_json, out)
