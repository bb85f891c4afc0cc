"""The `diff` and `prove` commands."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.cli import options
from engine.cli.commands import reporting
from engine.cli.options import SIZES, STUDY
from engine.output import terminal
from engine.output.report import Report
from rulelang.diagnostics import Place, join_names, refusal

if TYPE_CHECKING:
    from rulelang.review.witness import Witness

app = typer.Typer()

_SIDE = "A rule file, a library name, or REVISION:PATH in git."
Timeout = Annotated[
    float, typer.Option(min=0.1, help="Seconds of work for each proof, and each search.")
]
ParamRanges = Annotated[
    bool, typer.Option("--param-ranges", help="Cover each param's whole range, not only its value.")
]
WitnessFile = Annotated[
    Path | None, typer.Option(metavar="CSV", help="Write the case found, for `eval` to replay.")
]


@reporting(app, "assignments", *SIZES, *STUDY, progress="comparing")
def diff(
    old: Annotated[str, typer.Argument(metavar="A", help=_SIDE)],
    new: Annotated[str, typer.Argument(metavar="B", help=_SIDE)],
    witness: WitnessFile = None,
    fund: Annotated[str | None, typer.Option(help="Also value the change on this fund.")] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if a requirement is removed or weakened.")
    ] = False,
    param_ranges: ParamRanges = False,
    timeout: Timeout = 10.0,
    **shared: Any,
) -> Report:
    """Say what changed between two rule sets, whether it matters, and what it is worth."""
    from engine.analyses.review.diff import diff
    from engine.analyses.review.diff_report import diff_report

    _check_target(witness)
    result = diff(old, new, fund=fund, param_ranges=param_ranges, timeout=timeout, **shared)
    _write(witness, [(join_names(names), table) for names, table in result.tables])
    return diff_report(result, strict)


@reporting(app, "assignments")
def prove(
    rules: options.RulesArgument,
    witness: WitnessFile = None,
    param_ranges: ParamRanges = False,
    timeout: Timeout = 10.0,
    **shared: Any,
) -> Report:
    """Prove each `require` for all inputs, or refute it."""
    from engine.analyses.review.prove import prove_rules

    _check_target(witness)
    result = prove_rules(rules, param_ranges=param_ranges, timeout=timeout, **shared)
    broken = [(f'"{p.requirement.reason}"', p.witness) for p in result.proofs if p.witness]
    _write(witness, broken)
    return result.report()


def _check_target(path: Path | None) -> None:
    if path and path.suffix.lower() != ".csv":
        raise refusal("the name of a witness must end in `.csv`", Place(str(path)))


def _write(path: Path | None, tables: list[tuple[str, Witness]]) -> None:
    """A second table, if one does not show everything, goes beside the first as NAME-2.csv."""
    for number, (subject, table) in enumerate(tables if path else (), 1):
        assert path
        target = path if number == 1 else path.with_stem(f"{path.stem}-{number}")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(table.to_csv().encode())
        flags = " ".join(f"--set {name}={value!r}" for name, value in table.params.items())
        message = f"{target} shows {subject}" + (flags and f", with {flags}")
        terminal.console(stderr=True).print(message, soft_wrap=True)
