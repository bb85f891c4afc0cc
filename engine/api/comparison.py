"""Comparing two rule sets, and proving what one requires."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from attrs import asdict, frozen

from engine.report.reported import Reported
from rulelang.analysis.program import Program
from rulelang.api import RuleSet, program_of, warn_of
from rulelang.diagnostics import Place
from rulelang.review.changes import Difference
from rulelang.review.equivalence import TIMEOUT, Verdict, compare_decisions, witness_tables
from rulelang.review.proofs import Proof, doubts, prove_requirements
from rulelang.review.revisions import load_version
from rulelang.review.witness import Witness

if TYPE_CHECKING:
    from engine.api.valuation import AnyFund
    from engine.valuation.impact import Impact
    from engine.valuation.workers import Progress


@frozen(eq=False)
class Comparison(Reported):
    _REPORT = "comparison:diff_report"

    difference: Difference
    verdicts: dict[str, Verdict]
    tables: list[tuple[list[str], Witness]]
    impact: Impact | None

    @property
    def same(self) -> bool:
        return all(each.verdict == "same" for each in self.verdicts.values())

    @property
    def changes(self) -> pd.DataFrame:
        rows = [asdict(change) for change in self.difference.changes]
        return pd.DataFrame(rows, columns=["name", "kind", "old", "new", "reaches"])

    @property
    def decisions(self) -> pd.DataFrame:
        rows = [(name, each.verdict, each.reason) for name, each in self.verdicts.items()]
        return pd.DataFrame(rows, columns=["decision", "verdict", "reason"]).set_index("decision")

    @property
    def witnesses(self) -> dict[str, pd.DataFrame]:
        """For each decision that differs, a table that `RuleSet.evaluate` replays."""
        return {name: pd.DataFrame(table.rows()) for names, table in self.tables for name in names}


def diff(
    old: RuleSet | str | Path,
    new: RuleSet | str | Path,
    *,
    fund: AnyFund | None = None,
    params: Mapping[str, float] | None = None,
    timeout: float = TIMEOUT,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """What changed, whether it matters and, given a fund, what it is worth.

    A side can be `REVISION:PATH`. `params` are set on each side that has them.
    """
    sides = [
        load_version(each) if isinstance(each, str) else program_of(each) for each in (old, new)
    ]
    difference = Difference(*(_with_params(side, sides, params or {}) for side in sides))
    verdicts, impact = compare_decisions(difference, timeout), None
    if fund is not None:
        from engine.api.valuation import fund_of
        from engine.valuation.impact import value_change
        from engine.valuation.workers import open_workers

        opened = fund_of(fund, options | {"rules": difference.old})
        with open_workers(threads, cluster) as workers:
            impact = value_change(opened, difference, workers, progress)
    return Comparison(difference, verdicts, witness_tables(difference, verdicts), impact)


def _with_params(side: Program, both: list[Program], params: Mapping[str, float]) -> Program:
    known = {name for program in both for name in program.params}
    own = {
        name: value for name, value in params.items() if name in side.params or name not in known
    }
    return side.with_params(own, Place("--set"))


def prove(rules: RuleSet | str | Path, *, timeout: float = TIMEOUT) -> pd.DataFrame:
    """For each requirement: `name`, `verdict` and, if refuted, a `witness` as rows of a table."""
    program = program_of(rules)
    warn_of(doubts(program, timeout))
    rows = [proof_row(each) for each in prove_requirements(program, timeout)]
    return pd.DataFrame(rows, columns=["name", "verdict", "file", "line", "witness"])


def proof_row(proof: Proof) -> dict[str, Any]:
    span = proof.requirement.span
    return {
        "name": proof.requirement.reason,
        "verdict": proof.verdict,
        "file": span.source.name,
        "line": span.line,
        "witness": proof.witness.rows() if proof.witness else None,
    }
