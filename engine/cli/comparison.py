"""The `diff` and `prove` commands."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from engine.cli import options
from engine.cli.output import progress_bar, reporting
from engine.output import terminal
from engine.output.report import Report
from rulelang.diagnostics import Place, listed, refusal

app = typer.Typer()

_SIDE = "A rule file, a library name, or REVISION:PATH in git."
Timeout = Annotated[float, typer.Option(min=0.1, help="Seconds for each proof, and each search.")]
WitnessFile = Annotated[
    Path | None, typer.Option(metavar="CSV", help="Write the case found, for `eval` to replay.")
]


@reporting(app)
def diff(
    old: Annotated[str, typer.Argument(metavar="A", help=_SIDE)],
    new: Annotated[str, typer.Argument(metavar="B", help=_SIDE)],
    witness: WitnessFile = None,
    fund: Annotated[str | None, typer.Option(help="Also value the change on this fund.")] = None,
    timeout: Timeout = 10.0,
    assignments: options.Set = None,
    scenarios: options.Scenarios = None,
    years: options.Years = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    cluster: options.Cluster = None,
) -> Report:
    """Say what changed between two rule sets, whether it matters, and what it is worth."""
    from engine.analyses.review.comparison import diff
    from engine.analyses.review.comparison_report import diff_report

    _check_target(witness)
    params = options.read_assignments(assignments)
    with progress_bar("comparing") as progress:
        result = diff(
            old,
            new,
            fund=fund,
            params=params,
            timeout=timeout,
            threads=threads,
            cluster=cluster,
            progress=progress,
            scenarios=scenarios,
            years=years,
            seed=seed,
        )
    _write(witness, [(listed(names), table.to_csv()) for names, table in result.tables])
    return diff_report(result)


@reporting(app)
def prove(
    rules: options.RulesArgument,
    witness: WitnessFile = None,
    timeout: Timeout = 10.0,
    assignments: options.Set = None,
) -> Report:
    """Prove each `require` for all inputs, or refute it."""
    from engine.analyses.review.comparison_report import prove_report
    from rulelang.review.proofs import doubts, prove_requirements

    _check_target(witness)
    program = options.open_rules(rules, assignments)
    proofs = prove_requirements(program, timeout)
    _write(
        witness, [(f'"{p.requirement.reason}"', p.witness.to_csv()) for p in proofs if p.witness]
    )
    return prove_report(program, proofs, doubts(program, timeout))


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
