"""How every command speaks and ends: results on standard output, all else on standard error."""

from __future__ import annotations

import json
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

import typer

from engine.report import terminal
from engine.report.model import Report
from rulelang.diagnostics import Diagnostic, InputError, Place, diagnostic

F = TypeVar("F", bound=Callable[..., None])

FINDING, BAD_INPUT, INTERRUPTED = 1, 2, 130

Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, with rates as fractions.")
]


def command(app: typer.Typer, name: str | None = None) -> Callable[[F], F]:
    """Register a command, whose `as_json` flag also decides how bad input is reported."""

    def register(function: F) -> F:
        @wraps(function)
        def guarded(**options: Any) -> None:
            try:
                with _announcing_compilation():
                    return function(**options)
            except InputError as error:
                problems = error.diagnostics
            except OSError as error:
                place = Place(str(error.filename)) if error.filename else None
                problems = (diagnostic("error", error.strerror or str(error), place),)
            except MemoryError:
                problems = (diagnostic("error", "there is not enough memory for this run", None),)
            except KeyboardInterrupt:
                terminal.console(stderr=True).print("interrupted")
                raise typer.Exit(INTERRUPTED) from None
            terminal.print_diagnostics(problems)
            if options.get("as_json"):
                print_json({}, problems)
            raise typer.Exit(BAD_INPUT)

        return cast(F, app.command(name)(guarded))

    return register


def print_json(summary: Mapping[str, Any], diagnostics: Iterable[Diagnostic] = ()) -> None:
    everything = {**summary, "diagnostics": [each.to_json() for each in diagnostics]}
    print(json.dumps(_finite(everything), indent=2, allow_nan=False))


def deliver(report: Report, as_json: bool, out: Path | None = None) -> None:
    """Show a report, and end the command as it says."""
    terminal.print_diagnostics(report.diagnostics)
    if as_json:
        print_json(report.summary, report.diagnostics)
    else:
        terminal.print_report(report)
    if report.finding:
        raise typer.Exit(FINDING)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the work done and the total. Only a terminal shows it."""
    from rich.progress import Progress

    errors = terminal.console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class _Announcer(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            terminal.console(stderr=True).print(f"{message} (kept for next time)", style="dim")


@contextmanager
def _announcing_compilation() -> Iterator[None]:
    logger, handler = logging.getLogger("rulelang.compiler"), _Announcer()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def _finite(value: Any) -> Any:
    """JSON has no NaN: a figure that cannot be estimated is null."""
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    if hasattr(value, "tolist"):
        return _finite(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
