"""The `diff` and `prove` commands."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.cli import options
from engine.cli.commands import reporting
from engine.cli.options import SIZES, STUDY
from engine.output import terminal
from engine.output.report import Report
from engine.output.witnesses import WitnessFiles
from rulelang.diagnostics import Place, join_names, refusal
from rulelang.text import recording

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
Replace = Annotated[
    bool, typer.Option("--replace", help="Let --witness replace a file that is not a witness.")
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
    replace: Replace = False,
    **shared: Any,
) -> Report:
    """Say what changed between two rule sets, whether it matters, and what it is worth."""
    from engine.analyses.review.diff import diff
    from engine.analyses.review.diff_report import diff_report

    files = _witness_files(witness, replace)
    with recording() as inputs:
        result = diff(old, new, fund=fund, param_ranges=param_ranges, timeout=timeout, **shared)
    _write(files, [(join_names(names), table) for names, table in result.tables], inputs)
    return diff_report(result, strict)


@reporting(app, "assignments")
def prove(
    rules: options.RulesArgument,
    witness: WitnessFile = None,
    param_ranges: ParamRanges = False,
    timeout: Timeout = 10.0,
    replace: Replace = False,
    **shared: Any,
) -> Report:
    """Prove each `require` for all inputs, or refute it."""
    from engine.analyses.review.prove import prove_rules

    files = _witness_files(witness, replace)
    with recording() as inputs:
        result = prove_rules(rules, param_ranges=param_ranges, timeout=timeout, **shared)
    broken = [(f'"{p.requirement.reason}"', p.witness) for p in result.proofs if p.witness]
    _write(files, broken, inputs)
    return result.report()


def _witness_files(path: Path | None, replace: bool) -> WitnessFiles | None:
    if path is None:
        if replace:
            raise refusal("there is nothing to replace", Place("--replace"), "add `--witness`")
        return None
    files = WitnessFiles(path, replace)
    files.require_room()
    return files


def _write(
    files: WitnessFiles | None, tables: list[tuple[str, Witness]], inputs: Collection[Path]
) -> None:
    """Write each table, if that was asked for, and say what it shows."""
    if files is None:
        return
    written = files.write([table for _, table in tables], inputs)
    for target, (subject, table) in zip(written, tables, strict=True):
        flags = " ".join(f"--set {name}={value!r}" for name, value in table.params.items())
        message = f"{target} shows {subject}" + (flags and f", with {flags}")
        terminal.console(stderr=True).print(message, soft_wrap=True)
