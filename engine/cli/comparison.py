"""The `diff` and `prove` commands."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli import options
from engine.cli.commands import reporting
from engine.cli.options import SIZES, STUDY
from engine.output import terminal
from engine.output.report import Report
from rulelang.diagnostics import Place, join_names, refusal

app = typer.Typer()

_SIDE = "A rule file, a library name, or REVISION:PATH in git."
Timeout = Annotated[float, typer.Option(min=0.1, help="Seconds for each proof, and each search.")]
WitnessFile = Annotated[
    Path | None, typer.Option(metavar="CSV", help="Write the case found, for `eval` to replay.")
]


@reporting(app, "assignments", *SIZES, *STUDY, progress="comparing")
def diff(
    old: Annotated[str, typer.Argument(metavar="A", help=_SIDE)],
    new: Annotated[str, typer.Argument(metavar="B", help=_SIDE)],
    witness: WitnessFile = None,
    fund: Annotated[str | None, typer.Option(help="Also value the change on this fund.")] = None,
    timeout: Timeout = 10.0,
    **shared: Any,
) -> Report:
    """Say what changed between two rule sets, whether it matters, and what it is worth."""
    from engine.analyses.review.diff import diff

    _check_target(witness)
    result = diff(old, new, fund=fund, timeout=timeout, **shared)
    _write(witness, [(join_names(names), table.to_csv()) for names, table in result.tables])
    return result.report()


@reporting(app, "assignments")
def prove(
    rules: options.RulesArgument,
    witness: WitnessFile = None,
    timeout: Timeout = 10.0,
    **shared: Any,
) -> Report:
    """Prove each `require` for all inputs, or refute it."""
    from engine.analyses.review.prove import prove_rules

    _check_target(witness)
    result = prove_rules(rules, timeout=timeout, **shared)
    broken = [(f'"{p.requirement.reason}"', p.witness.to_csv()) for p in result.proofs if p.witness]
    _write(witness, broken)
    return result.report()


def _check_target(path: Path | None) -> None:
    if path and path.suffix.lower() != ".csv":
        raise refusal("the name of a witness must end in `.csv`", Place(str(path)))


def _write(path: Path | None, tables: list[tuple[str, str]]) -> None:
    """A second table, if one does not show everything, goes beside the first as NAME-2.csv."""
    for number, (subject, text) in enumerate(tables if path else (), 1):
        assert path
        target = path if number == 1 else path.with_stem(f"{path.stem}-{number}")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(text.encode())
        terminal.console(stderr=True).print(f"{target} shows {subject}", soft_wrap=True)
