"""`prove`: whether each requirement holds for all inputs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import frozen

from engine.analyses.review.proof_tables import SCOPE, witness_table
from engine.output.report import Report
from engine.output.reported import Reported
from engine.protocol.tables import Table
from rulelang.analysis.program import Program
from rulelang.api import RuleSet, program_of, warn_of
from rulelang.diagnostics import Diagnostic, Place
from rulelang.review.equivalence import TIMEOUT
from rulelang.review.proofs import Proof, doubts, prove_requirements


@frozen(eq=False)
class Proofs(Reported):
    """The verdict on each requirement of a rule set."""

    program: Program
    proofs: list[Proof]
    doubts: tuple[Diagnostic, ...]

    @property
    def frame(self) -> pd.DataFrame:
        columns = ["name", "verdict", "file", "line", "witness"]
        return pd.DataFrame(map(_row, self.proofs), columns=columns)

    def report(self) -> Report:
        program, proofs = self.program, self.proofs
        rows = [_row(proof) for proof in proofs]
        frame = pd.DataFrame(rows, columns=["name", "verdict", "file", "line"])
        witnesses = (
            witness_table(
                f"witness_{number}",
                f'A case that breaks "{proof.requirement.reason}"',
                proof.witness,
            )
            for number, proof in enumerate(proofs, 1)
            if proof.witness
        )
        return Report(
            "prove",
            f"The requirements of {program.title}",
            SCOPE if proofs else "There is none.",
            {"requirements": rows, "scope": SCOPE},
            (Table("requirements", "", frame), *witnesses),
            (*program.warnings, *self.doubts),
            finding=any(proof.verdict != "proved" for proof in proofs),
            programs=(program,),
        )


def prove_rules(
    rules: RuleSet | str | Path, params: Mapping[str, float] | None, timeout: float
) -> Proofs:
    program = program_of(rules).with_params(params or {}, Place("--set"))
    return Proofs(program, prove_requirements(program, timeout), tuple(doubts(program, timeout)))


def prove(
    rules: RuleSet | str | Path,
    *,
    params: Mapping[str, float] | None = None,
    timeout: float = TIMEOUT,
) -> pd.DataFrame:
    """Prove each requirement of a rule set for all inputs, or refute it.

    The frame has its `name`, its `verdict` and, if refuted, a `witness` as rows of a table.

    >>> import engine, rulelang
    >>> rules = rulelang.loads('input x: rate\\ndecide y = max(x, 1%)\\nrequire "floor": y >= 0%')
    >>> engine.prove(rules)["verdict"].tolist()
    ['proved']
    """
    result = prove_rules(rules, params, timeout)
    warn_of(result.doubts)
    return result.frame


def _row(proof: Proof) -> dict[str, Any]:
    span = proof.requirement.span
    return {
        "name": proof.requirement.reason,
        "verdict": proof.verdict,
        "file": span.source.name,
        "line": span.line,
        "witness": proof.witness.rows() if proof.witness else None,
    }
