"""How every command speaks and ends: results on standard output, all else on standard error."""

from __future__ import annotations

import inspect
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from engine.output import terminal
from engine.output.report import Report
from engine.output.results.formats import TableFormat, json_text
from engine.valuation.resuming import STUDIES_LOG, UNFINISHED, resumable
from rulelang.diagnostics import Diagnostic, InputError, Place, diagnostic, refusal
from rulelang.text import recording

F = TypeVar("F", bound=Callable[..., Any])

FINDING, BAD_INPUT, INTERRUPTED = 1, 2, 130

Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, with rates as fractions.")
]
_Out = Annotated[Path | None, typer.Option("--out", help="A folder to store the result in.")]
_Format = Annotated[
    TableFormat | None, typer.Option("--format", help="Of the tables under --out: csv by default.")
]
_WRITING = {"witness"}
"""The options that name a file to write."""

_reporters: dict[str, Callable[..., Report]] = {}


def command(app: typer.Typer, name: str | None = None) -> Callable[[F], F]:
    """Register a command that prints for itself. It takes `as_json`."""

    def register(function: F) -> F:
        _register(app, name or function.__name__, function, function, [])
        return function

    return register


def reporting(app: typer.Typer, name: str | None = None) -> Callable[[F], F]:
    """Register a command that returns a `Report`. It gains `--out`, `--format` and `--json`.

    With `--out`, the runs that it makes through `value_each` outlast an interruption.
    """

    def register(function: F) -> F:
        own_name = name or function.__name__
        full_name = " ".join(filter(None, (app.info.name, own_name)))
        _reporters[full_name] = function

        def run(
            out: Path | None, table_format: TableFormat | None, as_json: bool, **options: Any
        ) -> None:
            if out is None:
                hint = "name one with `--out`"
                if options.get("trace"):
                    raise refusal("a trace needs a folder", Place("--trace"), hint)
                if table_format:
                    raise refusal("stored tables need a folder", Place("--format"), hint)
                deliver(function(**options), as_json)
                return
            from engine.output.results.folder import replaceable
            from engine.output.results.manifest import Origin
            from engine.output.results.stored import store_report

            replaceable(out)  # Before the long part.
            interrupted = (out / UNFINISHED).is_dir()
            with resumable(out), _announcing(STUDIES_LOG) if interrupted else nullcontext():
                with recording() as files:
                    report = function(**options)
                origin = Origin(full_name, options, files)
                store_report(report, out, table_format or TableFormat.csv, origin)
            deliver(report, as_json)

        added = {
            "out": (_Out, None),
            "table_format": (_Format, None),
            "as_json": (Json, False),
        }
        parameters = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)
            for key, (kind, default) in added.items()
        ]
        _register(app, own_name, function, run, parameters)
        return function

    return register


def rerun(name: str, options: Mapping[str, Any]) -> Report:
    """Call a reporting command with options that have been through JSON. It writes nothing."""
    if name not in _reporters:
        raise refusal(f"there is no command `{name}` to repeat")
    parameters = inspect.signature(_reporters[name], eval_str=True).parameters
    if unknown := options.keys() - parameters.keys():
        raise refusal(f"`{name}` has no option {', '.join(sorted(unknown))}")

    def revived(key: str, value: Any) -> Any:
        kind = parameters[key].annotation.__origin__
        return Path(value) if value is not None and kind in (Path, Path | None) else value

    kept = {key: revived(key, value) for key, value in options.items() if key not in _WRITING}
    return _reporters[name](**kept)


def _register(
    app: typer.Typer,
    name: str,
    described: Callable[..., Any],
    run: Callable[..., None],
    added: list[inspect.Parameter],
) -> None:
    def guarded(**options: Any) -> None:
        try:
            with _announcing("rulelang.compiler", " (kept for next time)"):
                return run(**options)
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
            if options.get("out") and (options["out"] / UNFINISHED).is_dir():
                terminal.console(stderr=True).print("the same command goes on from here")
            raise typer.Exit(INTERRUPTED) from None
        terminal.print_diagnostics(problems)
        if options["as_json"]:
            print_json({}, problems)
        raise typer.Exit(BAD_INPUT)

    parameters = [*inspect.signature(described, eval_str=True).parameters.values(), *added]
    guarded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    guarded.__annotations__ = {each.name: each.annotation for each in parameters}
    app.command(name, help=inspect.getdoc(described))(guarded)


def print_json(summary: Mapping[str, Any], diagnostics: Iterable[Diagnostic] = ()) -> None:
    print(json_text({**summary, "diagnostics": [each.to_json() for each in diagnostics]}))


def deliver(report: Report, as_json: bool) -> None:
    """Show a report, and end the command as it says."""
    terminal.print_diagnostics(report.diagnostics)
    if as_json:
        print(json_text(report.json))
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
    """Says each thing once."""

    def __init__(self, ending: str) -> None:
        super().__init__()
        self._ending = ending
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            terminal.console(stderr=True).print(message + self._ending, style="dim")


@contextmanager
def _announcing(log: str, ending: str = "") -> Iterator[None]:
    logger, handler = logging.getLogger(log), _Announcer(ending)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
