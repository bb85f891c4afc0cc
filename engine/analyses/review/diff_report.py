"""The report of `diff`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from engine.analyses.review.diff import Comparison
from engine.analyses.review.proof_tables import SCOPE, witness_table
from engine.output.report import Headline, Report
from engine.protocol.exhibits import Bridge, Exhibit, SideBySide, Unit
from engine.protocol.tables import Table
from rulelang.review.changes import Difference
from rulelang.syntax.formatter import format_statement

if TYPE_CHECKING:
    from engine.analyses.review.impact import Impact


def diff_report(result: Comparison) -> Report:
    old, new, impact = result.difference.old, result.difference.new, result.impact
    changes, decisions = result.changes, result.decisions.reset_index()
    summary: dict[str, Any] = {
        "same": result.same,
        "changes": changes.to_dict("records"),
        "decisions": {
            name: {
                "verdict": each.verdict,
                "reason": each.reason,
                "witness": each.witness and each.witness.rows(),
            }
            for name, each in result.verdicts.items()
        },
        "scope": SCOPE,
    }
    tables = [
        Table(
            "changes",
            "What changed",
            changes.assign(reaches=[", ".join(r) for r in changes["reaches"]]),
            drawn=True,
        ),
        Table("decisions", "Whether it matters", decisions, note=SCOPE),
        *(
            witness_table(f"witness_{number}", f"A case where they differ on {name}", each.witness)
            for number, (name, each) in enumerate(result.verdicts.items(), 1)
            if each.witness
        ),
    ]
    diagnostics = [*old.warnings, *new.warnings]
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
        finding=not result.same,
        funds=(impact.old.fund, impact.new.fund) if impact else (),
        programs=(old, new),
        headlines=tuple(headlines),
        exhibits=(*exhibits, *_sides(result.difference, tables[-1].name)),
    )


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
    if at := impact.parting:
        where = f"scenario {at['scenario']}, year {at['year']}"
        parting = f"They first part in {where}, on {', '.join(at['decisions'])}."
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
