"""Makes commands of functions, and gives them the options that commands share.

A function declares the arguments that are its own. It names the shared options in its decorator,
and gets them in `**shared` as the API takes them, with `--set` already read into `params`:

    @reporting(app, *RULES, *SIZES, *WORKERS, progress="projecting")
    def run(fund: FundArgument, **shared: Any) -> Report:
        return api.run(fund, **shared).report()

With `progress`, the title of a bar, `shared` has the function that moves it. Two more names can be
asked for, which follow from `--out`: `out` itself, and `checkpoint`.
"""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack, nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from attrs import frozen

from engine.cli import options
from engine.cli.output import Json, deliver, plain_errors
from engine.cli.progress import announcing, progress_bar
from engine.output.report import Report
from engine.output.results.formats import TableFormat
from rulelang.api import InputWarning
from rulelang.diagnostics import Place, refusal
from rulelang.text import recording

F = TypeVar("F", bound=Callable[..., Any])

UNFINISHED = ".unfinished-study"
"""The checkpoint, within `--out`."""

_Out = Annotated[Path | None, typer.Option("--out", help="A folder to store the result in.")]
_Format = Annotated[
    TableFormat | None, typer.Option("--format", help="Of the tables under --out: csv by default.")
]
_WRITING = {"witness", "replace"}
"""The options about a file to write."""


@frozen
class _Command:
    function: Callable[..., Any]
    shared: tuple[str, ...]
    progress: str | None

    @property
    def parameters(self) -> list[inspect.Parameter]:
        own = inspect.signature(self.function, eval_str=True).parameters.values()
        return [
            *(each for each in own if each.kind != each.VAR_KEYWORD),
            *(
                _option(name, options.SHARED[name])
                for name in self.shared
                if name in options.SHARED
            ),
        ]

    def __call__(self, given: Mapping[str, Any], out: Path | None = None) -> Any:
        arguments = dict(given)
        if "assignments" in self.shared:
            arguments["params"] = options.read_assignments(arguments.pop("assignments"))
        if "checkpoint" in self.shared:
            arguments["checkpoint"] = out and out / UNFINISHED
        if "out" in self.shared:
            arguments["out"] = out
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore", InputWarning)  # The command prints them as diagnostics.
            if self.progress:
                arguments["progress"] = stack.enter_context(progress_bar(self.progress))
            return self.function(**arguments)


_reporters: dict[str, _Command] = {}


def command(
    app: typer.Typer, *shared: str, name: str | None = None, progress: str | None = None
) -> Callable[[F], F]:
    """Register a command that prints for itself. It takes `as_json`."""

    def register(function: F) -> F:
        made = _Command(function, shared, progress)
        _register(app, name or function.__name__, made, made, [])
        return function

    return register


def reporting(
    app: typer.Typer, *shared: str, name: str | None = None, progress: str | None = None
) -> Callable[[F], F]:
    """Register a command that returns a `Report`. It gains `--out`, `--format` and `--json`."""

    def register(function: F) -> F:
        own_name = name or function.__name__
        full_name = " ".join(filter(None, (app.info.name, own_name)))
        made = _reporters[full_name] = _Command(function, shared, progress)
        added = [_option("out", _Out), _option("table_format", _Format)]
        added.append(_option("as_json", Json, default=False))
        _register(app, own_name, made, partial(_report, full_name), added)
        return function

    return register


def rerun(name: str, stored: Mapping[str, Any]) -> Report:
    """Call a reporting command with options that have been through JSON. It writes nothing."""
    if name not in _reporters:
        raise refusal(f"there is no command `{name}` to repeat")
    parameters = {each.name: each for each in _reporters[name].parameters}
    if unknown := stored.keys() - parameters.keys():
        raise refusal(f"`{name}` has no option {', '.join(sorted(unknown))}")

    def revived(parameter: inspect.Parameter) -> Any:
        value = stored.get(parameter.name, parameter.default)
        is_path = parameter.annotation.__origin__ in (Path, Path | None)
        return Path(value) if is_path and value is not None else value

    given = {key: revived(each) for key, each in parameters.items() if key not in _WRITING}
    report: Report = _reporters[name](given)
    return report


def _option(name: str, kind: object, default: object = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)


def _register(
    app: typer.Typer,
    name: str,
    made: _Command,
    run: Callable[[dict[str, Any]], None],
    added: list[inspect.Parameter],
) -> None:
    def guarded(**given: Any) -> None:
        resumes = "checkpoint" in made.shared and given["out"]
        unfinished = given["out"] / UNFINISHED if resumes else None
        with (
            plain_errors(given["as_json"], unfinished),
            announcing("rulelang.compiler", " (kept for next time)"),
        ):
            run(given)

    parameters = [*made.parameters, *added]
    guarded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    guarded.__annotations__ = {each.name: each.annotation for each in parameters}
    app.command(name, help=inspect.getdoc(made.function))(guarded)


def _report(name: str, given: dict[str, Any]) -> None:
    out, table_format, as_json = (given.pop(key) for key in ("out", "table_format", "as_json"))
    if out is None:
        hint = "name one with `--out`"
        if given.get("trace"):
            raise refusal("a trace needs a folder", Place("--trace"), hint)
        if table_format:
            raise refusal("stored tables need a folder", Place("--format"), hint)
    report = _store(name, given, out, table_format) if out else _reporters[name](given)
    deliver(report, as_json)


def _store(name: str, given: dict[str, Any], out: Path, form: TableFormat | None) -> Report:
    from engine.output.results.folder import replaceable
    from engine.output.results.manifest import Origin
    from engine.output.results.stored import store_report
    from engine.valuation.checkpoint import RESUMING_LOG, discard_checkpoint

    replaceable(out)  # Before the long part.
    interrupted = (out / UNFINISHED).is_dir()
    with announcing(RESUMING_LOG) if interrupted else nullcontext(), recording() as files:
        report: Report = _reporters[name](given, out)
    store_report(report, out, form or TableFormat.csv, Origin(name, given, files))
    discard_checkpoint(out / UNFINISHED)
    return report
