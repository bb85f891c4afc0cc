"""`diff`: what changed between two rule sets, whether it matters, and what it is worth.

The projector is imported only with a fund, so that comparing rules alone starts quickly.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from attrs import asdict, evolve, frozen

from engine.output.report import Report
from engine.output.reported import Reported
from engine.valuation.context import open_context
from rulelang.analysis.program import Program
from rulelang.api import RuleSet, program_of
from rulelang.diagnostics import Place, join_names, refusal
from rulelang.review.changes import Difference
from rulelang.review.equivalence import TIMEOUT, Verdict, compare_decisions, witness_tables
from rulelang.review.revisions import load_version, locate_version
from rulelang.review.witness import Witness

if TYPE_CHECKING:
    from engine.analyses.review.impact import Impact
    from engine.valuation.context import Progress
    from engine.valuation.fund import Fund
    from engine.valuation.loading import AnyFund

_SET = Place("--set")


@frozen(eq=False)
class Comparison(Reported):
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

    def report(self) -> Report:
        from engine.analyses.review.diff_report import diff_report

        return diff_report(self)


def diff(
    old: RuleSet | str | Path,
    new: RuleSet | str | Path,
    *,
    fund: AnyFund | None = None,
    params: Mapping[str, float] | None = None,
    timeout: float = TIMEOUT,
    scenarios: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    stress: str | None = None,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    checkpoint: str | Path | None = None,
) -> Comparison:
    """What changed, whether it matters and, given a fund, what it is worth.

    A side can be `REVISION:PATH`. One that is the fund's own file takes the fund file's params,
    as in `run`. `params` are then set on each side that has them.

    >>> import engine, rulelang
    >>> old = rulelang.loads("input x: rate\\ndecide y = max(x, 1%)")
    >>> new = rulelang.loads("input x: rate\\ndecide y = if x > 1% then x else 1%")
    >>> engine.diff(old, new).same
    True
    """
    sides = [
        load_version(each) if isinstance(each, str) else program_of(each) for each in (old, new)
    ]
    sizes = {"scenarios": scenarios, "years": years, "seed": seed}
    options = {**sizes, "settings": settings, "stress": stress}
    opened = None
    if fund is not None:
        opened, sides = _on_fund(fund, options, (old, new), sides)
    elif idle := [key for key, it in (options | {"cluster": cluster}).items() if it is not None]:
        message = f"without a fund nothing is projected, so {join_names(idle)} would have no effect"
        raise refusal(message, None, "name one with `--fund`")
    difference = Difference(*(_with_params(side, sides, params or {}) for side in sides))
    verdicts, impact = compare_decisions(difference, timeout), None
    if opened:
        from engine.analyses.review.impact import value_change

        with open_context(threads, cluster, progress, checkpoint) as context:
            impact = value_change(opened, difference, context)
    return Comparison(difference, verdicts, witness_tables(difference, verdicts), impact)


def _on_fund(
    fund: AnyFund,
    options: Mapping[str, Any],
    names: Sequence[RuleSet | str | Path],
    sides: list[Program],
) -> tuple[Fund, list[Program]]:
    """The fund, and the sides with its params on each that is its own file, at any revision."""
    from engine.valuation.fund import are_own, unapplied_params
    from engine.valuation.loading import fund_of

    opened = fund_of(fund, {**options, "rules": sides[0]})
    settings, unapplied = opened.settings, unapplied_params(opened.settings)
    own = [are_own(locate_version(n)[0] if isinstance(n, str) else n, settings) for n in names]
    owners = [side for side, is_own in zip(sides, own, strict=True) if is_own]
    place = settings.origin.place("params")
    notes = [each for each in opened.notes if each not in unapplied] + unapplied * (not all(own))
    return evolve(opened, notes=tuple(notes)), [
        _with_params(side, owners, settings.params, place) if is_own else side
        for side, is_own in zip(sides, own, strict=True)
    ]


def _with_params(
    side: Program, both: list[Program], params: Mapping[str, float], place: Place = _SET
) -> Program:
    known = {name for program in both for name in program.params}
    own = {
        name: value for name, value in params.items() if name in side.params or name not in known
    }
    return side.with_params(own, place)
