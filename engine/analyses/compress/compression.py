"""A fund in few model points, valued beside the full one on the same random numbers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from attrs import evolve, frozen

from engine.analyses.compress.cells import grouping_of
from engine.analyses.compress.points import group_policies
from engine.analyses.run.valuation import Valuation
from engine.analyses.run.variants import difference
from engine.analyses.stress.runs import StressRuns
from engine.files.settings import structure
from engine.output.report import Report
from engine.output.reported import Reported, header_of
from engine.protocol.settings.stress import Stress
from engine.scenarios.opening import open_scenarios
from engine.scenarios.standalone import with_run_options
from engine.valuation.context import RunContext
from engine.valuation.fund import Fund
from engine.valuation.named_stresses import BASE
from engine.valuation.shocks import apply_stress
from rulelang.diagnostics import Diagnostic, Log, Place

RATE_SHOCKS = ("rates_up", "rates_down")
TOLERANCES = {"bel": 0.001, "pvfp": 0.02}
"""Relative errors beyond these bring a warning."""
FIGURES = {"bel": "best estimate", "pvfp": "PVFP", "fdb": "FDB", "tvfog": "TVFOG"}

_ROUNDING = 1e-9


@frozen(eq=False, repr=False)
class Compression(Reported):
    fund: Fund
    """The compressed fund, to pass to any function that takes one."""
    policies: pd.DataFrame
    """Its policy table."""
    members: pd.DataFrame
    """Each `policy`, its `model_point`, and whether it is the `representative` of that."""
    totals: pd.DataFrame
    """The amounts that are kept, by guarantee level, in the `full` and the `compressed` table."""
    errors: pd.DataFrame
    """By `stress` and `figure`: both values, and the `error` and `relative_error` of the second."""
    full: Valuation
    compressed: Valuation
    """The two runs without stress."""
    diagnostics: tuple[Diagnostic, ...]

    def __repr__(self) -> str:
        return f"<Compression of {self.full.fund.name!r} to {len(self.policies):,} model points>"

    def worst(self, figure: str) -> pd.Series:
        """The row of `errors` in which a figure's relative error is largest."""
        return _worst(self.errors, figure)

    @property
    def yearly(self) -> pd.DataFrame:
        """By year: the mean net payments to policyholders and for expenses, in both runs."""
        flows = self.fund.book.accounts.flows
        names = [flow.name for flow in flows if flow.party in ("policyholders", "expenses")]
        runs = {"full": self.full, "compressed": self.compressed}
        return pd.DataFrame({name: run.yearly[names].sum(axis=1) for name, run in runs.items()})

    def to_dict(self) -> dict[str, Any]:
        """What `rulelang compress --json` prints."""
        return {
            **header_of(self.full.fund),
            "policies": len(self.members),
            "model_points": len(self.policies),
            "totals": self.totals.to_dict("records"),
            "errors": self.errors.to_dict("records"),
        }

    def report(self) -> Report:
        from engine.analyses.compress.report import compression_report

        return compression_report(self)


def compress_fund(
    fund: Fund,
    points: int,
    guarantee_step: float,
    stresses: Mapping[str, Stress],
    context: RunContext,
    *,
    scenarios: int | None = None,
    seed: int | None = None,
) -> Compression:
    """`scenarios` and `seed` are those of the check, and not of the compressed fund."""
    log, sample = Log(), _sample(fund, scenarios, seed)
    grouped = group_policies(fund, points, guarantee_step, log)
    sides = evolve(fund, **sample), evolve(grouped.fund, **sample)
    shocked = [
        {name: apply_stress(side, each) for name, each in stresses.items()} for side in sides
    ]

    runs = StressRuns(context)
    context.expect(2 * (1 + len(stresses)))
    full, compressed = runs.base(sides[0]), runs.base(evolve(sides[1], notes=()))
    rows = list(_errors(BASE, full, compressed))
    for (name, one), (_, other) in zip(*map(list, map(runs.each, shocked)), strict=True):
        rows += _errors(name, one, other)
    errors = pd.DataFrame(rows)

    for variant in shocked[0].values():
        log.add(each for each in variant.notes if each not in fund.notes)
    for figure, tolerance in TOLERANCES.items():
        row = _worst(errors, figure)
        if abs(row["relative_error"]) > tolerance:
            under = "" if row["stress"] == BASE else f" under `{row['stress']}`"
            log.warn(
                f"the {FIGURES[figure]} is out by {row['relative_error']:+.2%}{under}, "
                f"which is more than {100 * tolerance:g}%",
                Place("--points"),
                f"that is {row['error']:+,.0f} on {row['full']:,.0f}; try more points",
            )
    if name := grouping_of(fund).liability:
        value, own = (
            run.fund.book.supplement(run, context.workers).figures[name]
            for run in (full, compressed)
        )
        if abs(own - value) > TOLERANCES["bel"] * abs(value):
            note = (
                "margins take the adverse side on each row, and merged rows may offset each other"
            )
            log.warn(
                f"`{name}` is {own:,.0f}, against {value:,.0f} in full", Place("--points"), note
            )
    tables = grouped.table, grouped.members, grouped.totals, errors
    found = tuple(dict.fromkeys([*runs.log, *log]))
    return Compression(grouped.fund, *tables, full, compressed, found)


def _sample(fund: Fund, count: int | None, seed: int | None) -> dict[str, Any]:
    """The fields of a fund that these options change."""
    if count is None and seed is None:
        return {}
    log, section = Log(), with_run_options(fund.settings.origin, count, None, seed)
    settings = structure(type(fund.settings), section, log)
    scenarios = open_scenarios(settings.curve, settings.scenarios, log)
    return {"scenarios": scenarios, "count": count or fund.count}


def _errors(stress: str, full: Valuation, compressed: Valuation) -> Iterator[dict[str, Any]]:
    for figure in FIGURES:
        (value, value_se), (own, own_se) = full.estimate(figure), compressed.estimate(figure)
        error, error_se = difference(compressed, full, figure)
        scale = abs(value) if abs(value) > _ROUNDING * full.assets else float("nan")
        yield {
            "stress": stress,
            "figure": figure,
            "full": value,
            "full_se": value_se,
            "compressed": own,
            "compressed_se": own_se,
            "error": error,
            "error_se": error_se,
            "relative_error": error / scale,
            "relative_error_se": error_se / scale,
        }


def _worst(errors: pd.DataFrame, figure: str) -> pd.Series:
    rows = errors[errors["figure"] == figure]
    return rows.loc[rows["relative_error"].abs().fillna(0).idxmax()]
