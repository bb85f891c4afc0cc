"""The `repeat` command."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from attrs import asdict

from engine.cli.commands import command
from engine.cli.output import FINDING, Json, print_json
from engine.output import terminal
from rulelang.diagnostics import format_count

if TYPE_CHECKING:
    from engine.cli.repetition import Repetition

app = typer.Typer()

_MOST_SHOWN = 30


@command(app)
def repeat(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `--out` wrote.")],
    as_json: Json = False,
) -> None:
    """Run a stored command again, and say which inputs and figures have changed."""
    from engine.cli.repetition import repeat

    found = repeat(folder)
    if as_json:
        print_json({"same": found.same, "verdict": found.verdict, **asdict(found)})
    else:
        _print(found)
    if found.verdict == "different":
        raise typer.Exit(FINDING)


def _print(found: Repetition) -> None:
    from engine.cli.differences import NEAR_ZERO, RELATIVE

    for name, how in found.inputs.items():
        terminal.print_line(f"{how}: {name}")
    for name in found.line_ends:
        terminal.print_line(f"the same but for its line ends: {name}")
    for name, (old, new) in found.versions.items():
        terminal.print_line(f"{name} was {old}, and is {new}")
    if not found.figures:
        terminal.print_line("Every figure is the same.")
    if found.rounding:
        terminal.print_line(
            f"Only the last bits differ in {format_count(len(found.rounding), 'figure')}: by at "
            f"most {RELATIVE:.0e} of the figure or, near zero, {NEAR_ZERO:.0e} of its scale."
        )
    rounding = set(found.rounding)
    rows = [[key, *map(str, pair)] for key, pair in found.figures.items() if key not in rounding]
    if rows:
        terminal.print_grid("Figures that differ", ["figure", "stored", "now"], rows[:_MOST_SHOWN])
    elif rounding:
        terminal.print_line("Every figure is the same but for rounding.")
