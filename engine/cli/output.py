"""How every command speaks and ends: results on standard output, all else on standard error."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from engine.output import terminal
from engine.output.report import Report
from engine.output.results.formats import json_text
from rulelang.diagnostics import Diagnostic, InputError, Place, diagnostic

FINDING, BAD_INPUT, INTERRUPTED = 1, 2, 130

Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, with rates as fractions.")
]


def print_json(summary: Mapping[str, Any], diagnostics: Iterable[Diagnostic] = ()) -> None:
    print(json_text({**summary, "diagnostics": [each.to_json() for each in diagnostics]}))


def deliver(report: Report, as_json: bool) -> None:
    """Show a report, and end the command as it says."""
    terminal.print_diagnostics(report.diagnostics)
    if as_json:
        terminal.print_params(report.params_set, stderr=True)
        print(json_text(report.json))
    else:
        terminal.print_report(report)
    if report.finding:
        raise typer.Exit(FINDING)


@contextmanager
def plain_errors(as_json: bool, unfinished: Path | None) -> Iterator[None]:
    """End with a message and an exit code, and no traceback, on bad input or Ctrl-C.

    `unfinished` is where the command keeps the runs that it has finished, if it does.
    """
    try:
        yield
        return
    except InputError as error:
        problems = error.diagnostics
    except BrokenPipeError:
        raise  # The reader has had enough, as `head` does. Typer ends quietly.
    except OSError as error:
        place = Place(str(error.filename)) if error.filename else None
        problems = (diagnostic("error", error.strerror or str(error), place),)
    except MemoryError:
        problems = (diagnostic("error", "there is not enough memory for this run", None),)
    except KeyboardInterrupt:
        terminal.console(stderr=True).print("interrupted")
        _mention(unfinished)
        raise typer.Exit(INTERRUPTED) from None
    terminal.print_diagnostics(problems)
    _mention(unfinished)
    if as_json:
        print_json({}, problems)
    raise typer.Exit(BAD_INPUT)


def _mention(unfinished: Path | None) -> None:
    with suppress(OSError):
        if unfinished and unfinished.is_dir():
            message = f"finished runs are kept in {unfinished}: the same command goes on from here"
            terminal.console(stderr=True).print(message, soft_wrap=True)
