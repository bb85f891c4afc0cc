"""The `scenarios` commands."""

from __future__ import annotations

import typer

from engine.cli import options
from engine.cli.output import Json, command, deliver, progress_bar

app = typer.Typer(help="Test, generate and convert economic scenarios.", no_args_is_help=True)


@command(app)
def check(
    fund: options.FundArgument,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    as_json: Json = False,
) -> None:
    """Test that a fund's scenarios give back today's prices."""
    from engine.report.scenarios import check_report
    from engine.scenarios.checks import check_scenarios

    opened = options.open_fund(fund, None, None, scenarios, years, seed)
    sizes: list[int] = []
    with progress_bar("testing") as progress:

        def advance(size: int) -> None:
            sizes.append(size)
            progress(sum(sizes), opened.count)

        result = check_scenarios(opened.scenarios, opened.count, opened.years, advance)
    deliver(check_report(opened.name, opened.scenarios, result, opened.notes), as_json)
