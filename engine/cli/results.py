"""The `repeat` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from attrs import asdict

from engine.cli.commands import command
from engine.cli.output import FINDING, Json, print_json
from engine.output import terminal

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
        print_json({"same": found.same, **asdict(found)})
    else:
        for name, how in found.inputs.items():
            terminal.print_line(f"{how}: {name}")
        for name, (old, new) in found.versions.items():
            terminal.print_line(f"{name} was {old}, and is {new}")
        if found.figures:
            rows = [[key, *map(str, pair)] for key, pair in found.figures.items()][:_MOST_SHOWN]
            terminal.print_grid("Figures that differ", ["figure", "stored", "now"], rows)
        else:
            terminal.print_line("Every figure is the same.")
    if not found.same:
        raise typer.Exit(FINDING)
