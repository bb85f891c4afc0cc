"""The commands of embedded value."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from engine.cli import options
from engine.cli.output import Json, command, print_json, progress_bar, reporting
from engine.output import terminal
from engine.output.report import Report

app = typer.Typer()


@reporting(app)
def mcev(
    fund: options.FundArgument,
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    stress: options.Stress = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
    sensitivities: Annotated[bool, typer.Option(help="Run the prescribed sensitivities.")] = True,
) -> Report:
    """Give the market-consistent embedded value, that of new business, and its sensitivities."""
    from engine.analyses.mcev.disclosure import disclose
    from engine.analyses.mcev.report import mcev_report
    from engine.valuation.workers import open_workers

    opened = options.open_fund(fund, rules, assignments, scenarios, years, seed, stress)
    with open_workers(threads, cluster) as workers, progress_bar("valuing") as progress:
        return mcev_report(disclose(opened, workers, sensitivities, progress))


@reporting(app)
def movement(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The opening fund file.")],
    new: Annotated[
        str, typer.Argument(metavar="NEW", help="The closing one: at that date, or a year later.")
    ],
    rules: options.Rules = None,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: Annotated[
        int | None, typer.Option(min=1, help="OLD's horizon. NEW's then ends on the same date.")
    ] = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Explain the change in embedded value from one fund to another.

    --rules and --set apply to both.
    """
    from engine.analyses.mcev.api import reconcile
    from engine.analyses.mcev.movement_report import movement_report

    params = options.read_assignments(assignments)
    given = {"rules": rules, "params": params, "scenarios": scenarios, "years": years, "seed": seed}
    with progress_bar("bridging") as progress:
        result = reconcile(old, new, given, threads, cluster, progress)
    return movement_report(result)


@command(app)
def roll(
    fund: options.FundArgument,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the new fund.")],
    rules: options.Rules = None,
    assignments: options.Set = None,
    years: Annotated[
        int | None, typer.Option(min=1, help="FUND's horizon. The new fund's is a year less.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write the fund that this one is expected to be in a year.

    The new fund keeps --rules and --set.
    """
    from engine.analyses.mcev.rolling import write_rolled

    opened = options.open_fund(fund, rules, assignments, None, years, None)
    written = write_rolled(opened, folder)
    terminal.print_diagnostics(opened.warnings)
    if as_json:
        print_json({"fund": str(written)}, opened.warnings)
    else:
        terminal.print_line(f"Wrote {written}")
        flags = options.as_flags(rules, assignments, years=years)
        bridge = terminal.command_line("movement", fund, str(written), *flags)
        terminal.print_line(f"Reconcile the two with: {bridge}")
