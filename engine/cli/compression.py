"""The `compress` command."""

from __future__ import annotations

from typing import Annotated

import typer

from engine.cli import options
from engine.cli.output import progress_bar, reporting
from engine.output.report import Report
from engine.valuation.resuming import checkpoint_folder

app = typer.Typer()


@reporting(app)
def compress(
    fund: options.FundArgument,
    points: Annotated[int, typer.Option(min=1, help="How many model points to make.")] = 500,
    guarantee_step: Annotated[
        str, typer.Option(metavar="RATE", help="Put guarantees in levels this wide, as in 0.5%.")
    ] = "0",
    stresses: Annotated[
        list[str] | None,
        typer.Option(
            "--stress",
            metavar="NAME",
            help="A stress to check under, instead of rates_up and rates_down. Repeatable.",
        ),
    ] = None,
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Group a fund's policies into model points, and measure the error.

    With --out, it writes the new fund. --scenarios and --seed are those of the check alone.
    """
    from engine.analyses.compress.compression import RATE_SHOCKS, compress_fund
    from engine.analyses.compress.report import compression_report
    from engine.output.results.fund_files import require_room
    from engine.valuation.named_stresses import chosen
    from engine.analyses.stress.runs import Runs
    from engine.valuation.workers import open_workers

    step = options.read_value(guarantee_step, "--guarantee-step")
    opened = options.open_fund(fund, rules, assignments, None, years, None)
    wanted = chosen(opened, stresses or RATE_SHOCKS)
    out = unfinished.parent if (unfinished := checkpoint_folder()) else None
    if out:
        require_room(out, opened)
    with open_workers(threads, cluster) as workers, progress_bar("checking") as progress:
        runs = Runs(workers, progress)
        result = compress_fund(opened, points, step, wanted, runs, scenarios, seed)
    return compression_report(result, out)
