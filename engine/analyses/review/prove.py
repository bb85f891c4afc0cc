"""`prove`: whether each requirement holds for all inputs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import frozen

from engine.analyses.review.proof_tables import (
    SCOPE,
    assumptions,
    assumptions_table,
    witness_as_json,
    witness_table,
)
from engine.output.report import Report
from engine.output.reported import Reported
from engine.protocol.tables import Table
from rulelang.api import RuleSet, program_of, warn_of
from rulelang.diagnostics import Diagnostic, Place, diagnostic
from rulelang.review.premises import Premises
from rulelang.review.proofs import FROM_INITIAL, Proof, doubts, prove_requirements
from rulelang.review.solver import TIMEOUT


@frozen(eq=False)
class Proofs(Reported):
    """The verdict on each requirement of a rule set."""

    premises: Premises
    proofs: list[Proof]
    doubts: tuple[Diagnostic, ...]

    @property
    def frame(self) -> pd.DataFrame:
        columns = ["name", "verdict", "file", "line", "witness", "reason", "params"]
        return pd.DataFrame(map(_row, self.proofs), columns=columns)

    def report(self) -> Report:
        (program,), proofs = self.premises.sides, self.proofs
        rows = [_row(proof) for proof in proofs]
        assumed = self.premises.about(program.restricted_to((), program.inputs))
        frame = pd.DataFrame(rows, columns=["name", "verdict", "reason", "file", "line"])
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
            "" if proofs else "There is none.",
            {"requirements": rows, "scope": SCOPE, "assumptions": assumptions(assumed)},
            (Table("requirements", "", frame), assumptions_table(assumed), *witnesses),
            (*program.warnings, *self.doubts),
            finding=any(proof.verdict != "proved" for proof in proofs),
            programs=(program,),
        )


def prove_rules(
    rules: RuleSet | str | Path,
    params: Mapping[str, float] | None,
    param_ranges: bool,
    timeout: float,
) -> Proofs:
    program = program_of(rules).with_params(params or {}, Place("--set"))
    premises = Premises((program,), keeps_initial=True)
    if param_ranges:
        premises = premises.over_param_ranges(params or ())
    proofs = prove_requirements(premises, timeout)
    return Proofs(premises, proofs, (*_provisos(proofs), *doubts(premises, timeout)))


def _provisos(proofs: list[Proof]) -> Iterator[Diagnostic]:
    for each in (each for each in proofs if each.reason == FROM_INITIAL):
        message = f'"{each.requirement.reason}" is proved only {FROM_INITIAL}'
        yield diagnostic("warning", message, each.requirement.condition.span)


def prove(
    rules: RuleSet | str | Path,
    *,
    params: Mapping[str, float] | None = None,
    param_ranges: bool = False,
    timeout: float = TIMEOUT,
) -> pd.DataFrame:
    """Prove each requirement of a rule set for all inputs, or refute it.

    The frame has its `name`, its `verdict` and, if refuted, a `witness` as rows of a table. With
    `param_ranges`, verdicts cover the whole range of each param that `params` does not set.

    >>> import engine, rulelang
    >>> rules = rulelang.loads('input x: rate\\ndecide y = max(x, 1%)\\nrequire "floor": y >= 0%')
    >>> engine.prove(rules)["verdict"].tolist()
    ['proved']
    """
    result = prove_rules(rules, params, param_ranges, timeout)
    warn_of(result.doubts)
    return result.frame


def _row(proof: Proof) -> dict[str, Any]:
    span = proof.requirement.span
    return {
        "name": proof.requirement.reason,
        "verdict": proof.verdict,
        "file": span.source.name,
        "line": span.line,
        "reason": proof.reason,
        **witness_as_json(proof.witness),
    }
