"""The command line: thin commands over the Python API.

A command imports what it needs when it runs, so that `--help` and `check` start quickly.
"""

from __future__ import annotations

import contextlib
import gc
import sys
from typing import Annotated

import typer

from engine.cli import (
    comparison,
    compression,
    editor,
    embedded_value,
    inspection,
    library,
    nested,
    results,
    rules,
    scenarios,
    stresses,
    studies,
    valuation,
    writing,
)
from engine.cli.output import BAD_INPUT
from engine.cli.streams import prepare_streams
from engine.output import terminal
from rulelang import InputError, __version__

app = typer.Typer(
    help="Write an insurer's management rules, check them, and see what they are worth.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PANELS = {
    "Write rules": (library, rules, writing, editor),
    "Value a fund": (valuation, compression, results),
    "Review rules": (comparison, inspection),
    "Sensitivities": (studies, stresses),
    "Embedded value and the year ahead": (embedded_value, nested),
}
for panel, modules in _PANELS.items():
    for module in modules:
        for each in module.app.registered_commands:
            each.rich_help_panel = panel
        app.add_typer(module.app)
app.add_typer(scenarios.app, rich_help_panel="Value a fund")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rulelang {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def collect_garbage_seldom() -> None:
    """Importing and compiling make millions of objects that last, and each pass visits them."""
    gc.set_threshold(5_000, 10, 100)


def main() -> None:
    collect_garbage_seldom()
    prepare_streams()
    try:
        app(prog_name="rulelang")
    except InputError as error:  # From a full stream, where no command is there to catch it.
        with contextlib.suppress(InputError):
            terminal.print_diagnostics(error.diagnostics)
        sys.exit(BAD_INPUT)
