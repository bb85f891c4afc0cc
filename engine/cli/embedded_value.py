"""The commands of embedded value."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli import options
from engine.cli.commands import command, reporting
from engine.cli.options import RULES, SIZES, STUDY
from engine.cli.output import Json, print_json
from engine.output import terminal
from engine.output.report import Report, describe_params_set

app = typer.Typer()


@reporting(app, *RULES, *SIZES, "stress", *STUDY, progress="valuing")
def mcev(
    fund: options.FundArgument,
    sensitivities: Annotated[bool, typer.Option(help="Run the prescribed sensitivities.")] = True,
    **shared: Any,
) -> Report:
    """Give the market-consistent embedded value, that of new business, and its sensitivities."""
    from engine.analyses.mcev.api import mcev

    return mcev(fund, sensitivities=sensitivities, **shared).report()


@reporting(app, *RULES, "scenarios", "seed", *STUDY, progress="bridging")
def movement(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The opening fund file.")],
    new: Annotated[
        str, typer.Argument(metavar="NEW", help="The closing one: at that date, or a year later.")
    ],
    years: Annotated[
        int | None, typer.Option(min=1, help="OLD's horizon. NEW's then ends on the same date.")
    ] = None,
    **shared: Any,
) -> Report:
    """Explain the change in embedded value from one fund to another.

    --rules and --set apply to both.
    """
    from engine.analyses.mcev.api import movement

    return movement(old, new, years=years, **shared).report()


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
    from engine.valuation.loading import load_fund

    params = options.read_assignments(assignments)
    opened = load_fund(fund, rules=rules, params=params, years=years)
    written, warnings = write_rolled(opened, folder)
    terminal.print_diagnostics(warnings)
    terminal.print_params(describe_params_set([opened.program]), stderr=as_json)
    if as_json:
        print_json({"fund": str(written)}, warnings)
    else:
        terminal.print_line(f"Wrote {written}")
        flags = options.as_flags(rules, assignments, years=years)
        bridge = terminal.command_line("movement", fund, str(written), *flags)
        terminal.print_line(f"Reconcile the two with: {bridge}")
