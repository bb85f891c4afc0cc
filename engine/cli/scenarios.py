"""The `scenarios` commands."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli.commands import command, reporting
from engine.cli.options import SIZES
from engine.cli.output import Json, print_json
from engine.output import terminal
from engine.output.report import Report
from rulelang.diagnostics import Place, format_count, refusal

app = typer.Typer(
    name="scenarios", help="Test, generate and convert economic scenarios.", no_args_is_help=True
)


class Layout(StrEnum):
    rulelang = "rulelang"
    moodys = "moodys"
    prophet = "prophet"
    simbel = "simbel"


Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A fund, a TOML file with `curve` and `scenarios` tables, or a scenario file.",
    ),
]


@reporting(app, *SIZES, progress="testing")
def check(
    source: Source,
    **shared: Any,
) -> Report:
    """Test that scenarios give back today's prices."""
    from engine.analyses.scenarios.api import check_source

    return check_source(source, **shared)


def write(
    source: Source,
    out: Annotated[
        Path, typer.Option(help="A .parquet or .csv file; or a folder, for the layout `simbel`.")
    ],
    layout: Annotated[Layout, typer.Option(help="The layout to write.")] = Layout.rulelang,
    terms: Annotated[
        str | None, typer.Option(metavar="1,2,5", help="The terms of the prices to write.")
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Replace an existing file.")] = False,
    as_json: Json = False,
    **shared: Any,
) -> None:
    """Write a source's scenarios, generated or imported, to a file in any layout."""
    from engine.analyses.scenarios.api import write_source

    if terms and not all(term.strip().isdecimal() for term in terms.split(",")):
        raise refusal("terms are whole years, separated by commas", Place("--terms"))
    chosen = [int(term) for term in terms.split(",")] if terms else None
    found = write_source(source, out, layout.value, chosen, replace=replace, **shared)
    terminal.print_diagnostics(found.notes)
    if as_json:
        summary = {"file": out, "layout": layout, "scenarios": found.count, "years": found.years}
        print_json(summary, found.notes)
    else:
        sizes = f"{format_count(found.count, 'scenario')} of {format_count(found.years, 'year')}"
        terminal.print_line(f"Wrote {sizes} to {out}")


for name in ("generate", "convert"):
    command(app, *SIZES, name=name, progress="writing")(write)
