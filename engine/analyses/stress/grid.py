"""Each stress under each rule set, against that rule set's run without stress."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from engine.analyses.run.valuation import Valuation
from engine.analyses.run.variants import difference
from engine.analyses.stress.runs import StressRuns
from engine.analyses.studies.ranking import OWN_RULES, by_name
from engine.output.report import Report
from engine.output.reported import Reported, header_of
from engine.protocol.settings.stress import Stress
from engine.valuation.context import RunContext
from engine.valuation.fund import AnyRules, Fund
from engine.valuation.named_stresses import BASE
from engine.valuation.shocks import apply_stress, idle_shocks
from rulelang.built_ins.decimals import TOLERANCE
from rulelang.diagnostics import Diagnostic, Log, Place

_FIGURES = ("bel", "fdb", "pvfp", "tvfog")


@frozen(eq=False, repr=False)
class StressTest(Reported):
    funds: tuple[Fund, ...]
    """Without stress, one for each rule set."""
    stresses: Mapping[str, Stress]
    rows: pd.DataFrame
    """By rule set and stress. One that changes nothing has a `note`, and no `_delta`."""
    diagnostics: tuple[Diagnostic, ...]

    def __repr__(self) -> str:
        return repr(self.rows[["rules", "stress", "bel", "pvfp", "pvfp_delta", "pvfp_delta_se"]])

    def to_dict(self) -> dict[str, Any]:
        """What `rulelang stress --json` prints."""
        return {
            **header_of(self.funds[0]),
            "stresses": {name: each.shocks() for name, each in self.stresses.items()},
            "rows": self.rows.to_dict("records"),
        }

    def report(self) -> Report:
        from engine.analyses.stress.report import stress_report

        return stress_report(self)


def under_each(
    first: Fund, rules: Sequence[AnyRules], params: Mapping[str, float]
) -> dict[str, Fund]:
    """By the name of the rule set. `first` is already under the first, or there is none."""
    log, funds = Log(), dict[str, Fund]()
    for number, (name, each) in enumerate((by_name(rules) or {OWN_RULES: first.program}).items()):
        with log.collecting():
            fund = first.with_rules(each) if number else first
            funds[name] = fund.with_params(params, Place("--set"))
    log.raise_errors()
    return funds


def stress_test(
    funds: Mapping[str, Fund], stresses: Mapping[str, Stress], context: RunContext
) -> StressTest:
    """`funds` is one fund under each rule set, by its name."""
    shocked = {rules: all_stressed(fund, stresses) for rules, fund in funds.items()}
    runs = StressRuns(context)
    context.expect(len(funds) * (1 + len(stresses)))
    rows = [
        {"rules": rules, "title": fund.program.title, **row}
        for rules, fund in funds.items()
        for row in _rows(fund, stresses, shocked[rules], runs)
    ]
    return StressTest(tuple(funds.values()), stresses, pd.DataFrame(rows), tuple(runs.log))


def all_stressed(fund: Fund, stresses: Mapping[str, Stress]) -> dict[str, Fund]:
    """Raises `InputError` with all that is wrong in any of them."""
    log, shocked = Log(), {}
    for name, stress in stresses.items():
        with log.collecting():
            shocked[name] = apply_stress(fund, stress)
    log.raise_errors()
    return shocked


def why_idle(base: Valuation, run: Valuation, stress: Stress) -> str:
    """Empty unless the stress has left every path as it was, but for its last bits."""
    moved = (run.paths - base.paths).abs().to_numpy().max()
    if max(moved, abs(run.assets - base.assets)) > TOLERANCE * base.assets:
        return ""
    return (
        "; ".join(dict.fromkeys(idle_shocks(base.fund, stress).values())) or "it moves no cash flow"
    )


def _rows(
    fund: Fund, stresses: Mapping[str, Stress], shocked: Mapping[str, Fund], runs: StressRuns
) -> Iterator[dict[str, Any]]:
    base = runs.base(fund)
    yield _row(BASE, base, base, "")
    for name, run in runs.each(shocked):
        runs.log.add(run.fund.notes)
        idle = why_idle(base, run, stresses[name])
        if idle and not idle_shocks(fund, stresses[name]):
            runs.log.warn(f"the stress `{name}` moves no cash flow", stresses[name].origin.place())
        yield _row(name, base, run, idle)


def _row(name: str, base: Valuation, run: Valuation, idle: str) -> dict[str, Any]:
    levels, changes = {"assets": run.assets}, {"assets_delta": run.assets - base.assets}
    for figure in _FIGURES:
        levels[figure], levels[f"{figure}_se"] = run.estimate(figure)
        changes[f"{figure}_delta"], changes[f"{figure}_delta_se"] = difference(run, base, figure)
    changes = dict.fromkeys(changes, np.nan) if idle else changes
    return {"stress": name, **levels, **changes, "note": idle}
