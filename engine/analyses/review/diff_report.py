"""The report of `diff`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from engine.analyses.review.diff import Comparison
from engine.analyses.review.proof_tables import (
    SCOPE,
    assumptions,
    assumptions_table,
    witness_as_json,
    witness_table,
)
from engine.output.report import Headline, Report
from engine.protocol.exhibits import Bridge, Exhibit, SideBySide, Unit
from engine.protocol.tables import Table
from rulelang.diagnostics import Diagnostic, diagnostic
from rulelang.review.changes import Difference
from rulelang.review.equivalence import Verdict
from rulelang.review.requirements import RequirementVerdict
from rulelang.syntax.formatter import format_statement

if TYPE_CHECKING:
    from engine.analyses.review.impact import Impact


def diff_report(result: Comparison, strict: bool = False) -> Report:
    """With `strict`, a requirement that is lost is a finding too."""
    old, new, impact = result.difference.old, result.difference.new, result.impact
    changes, decisions = result.changes, result.decisions.reset_index()
    summary: dict[str, Any] = {
        "same": result.same,
        "changes": changes.to_dict("records"),
        "decisions": {name: _as_json(each) for name, each in result.verdicts.items()},
        "runs": _as_json(result.runs),
        "requirements": [
            {"name": each.requirement.reason, **_as_json(each)}
            for each in result.requirement_verdicts
        ],
        "scope": SCOPE,
        "assumptions": assumptions(result.assumed),
    }
    tables = [
        Table(
            "changes",
            "What changed",
            changes.assign(reaches=[", ".join(r) for r in changes["reaches"]]),
            drawn=True,
        ),
        Table("decisions", "Whether it matters", decisions),
        *[Table("requirements", "What is required", result.requirements)]
        * bool(result.requirement_verdicts),
        assumptions_table(result.assumed),
        *_witnesses(result),
    ]
    diagnostics = [*old.warnings, *new.warnings, *result.errors, *_warnings(result)]
    exhibits: list[Exhibit] = []
    headlines = []
    if impact:
        summary["impact"] = impact.to_dict()
        tables += _impact(impact)
        diagnostics += impact.diagnostics
        ends = (("Before", impact.old.pvfp), ("After", impact.new.pvfp))
        steps = impact.by_change.set_index("change")["pvfp_delta"]
        title = "From the old rules to the new"
        exhibits.append(Bridge(title, ends[0], steps, ends[1], axis="PVFP", after="impact"))
        headlines = [
            Headline(f"Change in {row.figure.upper()}", row.delta, row.delta_se)
            for row in impact.totals.itertuples()
        ]
    return Report(
        "diff",
        f"From {old.title} to {new.title}",
        f"{old.sources[-1].name} and {new.sources[-1].name}" + ": nothing changed" * changes.empty,
        summary,
        tuple(tables),
        tuple(dict.fromkeys(diagnostics)),
        finding=not result.same or (strict and result.weaker),
        funds=(impact.old.fund, impact.new.fund) if impact else (),
        programs=(old, new),
        headlines=tuple(headlines),
        exhibits=(*exhibits, *_sides(result.difference, tables[-1].name)),
    )


def _as_json(verdict: Verdict | RequirementVerdict) -> dict[str, Any]:
    return {
        "verdict": verdict.verdict,
        "reason": verdict.reason,
        **witness_as_json(verdict.witness),
    }


def _witnesses(result: Comparison) -> Iterator[Table]:
    for number, (name, each) in enumerate(result.verdicts.items(), 1):
        if each.witness and each is not result.runs:
            title = f"A case where they differ on {name}"
            yield witness_table(f"witness_{number}", title, each.witness)
    if result.runs.witness and result.runs in result.verdicts.values():
        yield witness_table("witness_runs", "A case where only one runs", result.runs.witness)
    for number, changed in enumerate(result.requirement_verdicts, 1):
        if changed.witness:
            title = f'A case that only the old "{changed.requirement.reason}" forbids'
            yield witness_table(f"allowed_{number}", title, changed.witness)


def _warnings(result: Comparison) -> Iterator[Diagnostic]:
    runs = result.runs
    is_told = result.errors or runs.reason in (each.reason for each in result.verdicts.values())
    if runs.verdict == "different" and not is_told:
        note = "a decision that is the `same` is so only where both run"
        yield diagnostic("warning", f"on some inputs, {runs.reason}", None, note)
    for each in (each for each in result.requirement_verdicts if each.is_loss):
        fate = "may be weakened" if each.verdict == "unknown" else f"is {each.verdict}"
        message = f'the requirement "{each.requirement.reason}" {fate}'
        yield diagnostic("warning", message, each.requirement.condition.span)


def _sides(difference: Difference, last_table: str) -> Iterator[Exhibit]:
    old, new = difference.old, difference.new
    if rows := [
        (each.kind + "".join(f"\n→ {name}" for name in each.reaches), each.old, each.new)
        for each in difference.changes
    ]:
        note = "An arrow names a decision that the change can move."
        yield SideBySide("What changed", (old.title, new.title), rows, note=note)
    changed = {each.name for each in difference.changes}
    kept = [
        ("", format_statement(old.declarations.names[name]), format_statement(statement))
        for name, statement in new.declarations.names.items()
        if name not in changed and name in old.declarations.names
    ]
    if kept:
        yield SideBySide("What stayed", (old.title, new.title), kept, after=last_table)


def _impact(impact: Impact) -> Iterator[Table]:
    def amounts(frame: pd.DataFrame) -> dict[str, Unit]:
        return dict.fromkeys(frame.columns[1:], "money")

    parting = "The two give the same values in every scenario."
    if at := impact.parted:
        parting = f"They first part in {at.where}, on {', '.join(at.causes)}."
        if later := [name for name in at.decisions if name not in at.causes]:
            parting += f" Later that year, on other inputs, they part on {', '.join(later)}."
    yield Table("impact", "What it is worth", impact.totals, amounts(impact.totals), parting)
    note = "`alone_delta` is the change in PVFP with that change only. The rest are Shapley shares"
    note += ", over a sample of orders." if impact.sampled else "."
    shown = impact.by_change.drop(columns=["alone_delta_se", "bel_delta_se", "tvfog_delta_se"])
    yield Table("by_change", "By change", shown, amounts(shown), note)
    yield Table(
        "attribution",
        "By change, in full",
        impact.by_change,
        amounts(impact.by_change),
        detail=True,
    )
