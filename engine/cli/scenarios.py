"""The `scenarios` commands."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from engine.cli import options
from engine.cli.output import Json, command, print_json, progress_bar, reporting
from engine.output import terminal
from engine.output.report import Report
from rulelang.diagnostics import Place, counted, refusal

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


@contextmanager
def _counting(title: str, total: int) -> Iterator[Callable[[int], None]]:
    sizes: list[int] = []
    with progress_bar(title) as progress:

        def advance(size: int) -> None:
            sizes.append(size)
            progress(sum(sizes), total)

        yield advance


@reporting(app)
def check(
    source: Source,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
) -> Report:
    """Test that scenarios give back today's prices."""
    from engine.analyses.scenarios.report import check_report
    from engine.scenarios.standalone import read_scenario_set
    from engine.scenarios.checks import check_scenarios

    found = read_scenario_set(source, scenarios, years, seed)
    with _counting("testing", found.count) as advance:
        result = check_scenarios(found.scenarios, found.count, found.years, advance)
    return check_report(found.name, found.scenarios, result, found.notes)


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
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    as_json: Json = False,
) -> None:
    """Write a source's scenarios, generated or imported, to a file in any layout."""
    from engine.scenarios.standalone import read_scenario_set
    from engine.scenarios.layouts.writing import write_scenarios

    if terms and not all(term.strip().isdecimal() for term in terms.split(",")):
        raise refusal("terms are whole years, separated by commas", Place("--terms"))
    chosen = [int(term) for term in terms.split(",")] if terms else None
    found = read_scenario_set(source, scenarios, years, seed)
    with _counting("writing", found.count) as advance:
        size = (found.count, found.years, chosen)
        write_scenarios(
            found.scenarios, out, layout.value, *size, replace=replace, progress=advance
        )
    terminal.print_diagnostics(found.notes)
    if as_json:
        summary = {"file": out, "layout": layout, "scenarios": found.count, "years": found.years}
        print_json(summary, found.notes)
    else:
        sizes = f"{counted(found.count, 'scenario')} of {counted(found.years, 'year')}"
        terminal.print_line(f"Wrote {sizes} to {out}")


for name in ("generate", "convert"):
    command(app, name)(write)
