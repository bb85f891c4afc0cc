"""Rule sets side by side on one fund."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import frozen

from engine.analyses.studies.axes import ParamSet
from engine.analyses.studies.figures import figures_to_report
from engine.analyses.studies.study import Result, Study, measure_figures
from engine.output.report import Report
from engine.valuation.estimators import mean_and_error
from engine.valuation.fund import AnyRules, Fund
from rulelang.analysis.checker import load_program
from rulelang.analysis.program import Program
from rulelang.diagnostics import InputError, Log, Place, did_you_mean

OWN_RULES = "the fund's own rules"


@frozen(eq=False, repr=False)
class Ranking(Result):
    rows: pd.DataFrame
    """The highest figure first. `lead` is how far a row is above the next."""
    reference: str
    """The `rules` from which each `_delta` is measured."""
    programs: tuple[Program, ...]

    def to_dict(self) -> dict[str, Any]:
        rows = self.rows.to_dict("records")
        return super().to_dict() | {"reference": self.reference, "rows": rows}

    def report(self) -> Report:
        from engine.analyses.studies.report import ranking_report

        return ranking_report(self)


def by_name(rules: Iterable[AnyRules] | Mapping[str, AnyRules]) -> dict[str, AnyRules]:
    """Each goes by the name it was given as, or else by its title."""
    if isinstance(rules, Mapping):
        return dict(rules)
    named: dict[str, AnyRules] = {}
    for number, each in enumerate(rules, 1):
        name = str(each) if isinstance(each, str | Path) else each.title
        named[f"{name} ({number})" if name in named else name] = each
    return named


def complete_rules(references: Iterable[str], model: str) -> list[str]:
    """Those that can run a fund of the model, and those with errors, which must not pass unseen."""

    def may_run(reference: str) -> bool:
        try:
            program = load_program(reference)
        except InputError:
            return True
        return program.vocabulary.model == model and not program.undecided

    return list(filter(may_run, references))


def contenders(fund: Fund, rules: Mapping[str, AnyRules], params: ParamSet) -> dict[str, Fund]:
    """The fund under each rule set, with those of the params that the rule set has."""
    log, funds = Log(), {}
    for name, each in rules.items():
        with log.collecting():
            variant = fund if each is fund.program else fund.with_rules(each)
            own = {key: value for key, value in params.items() if key in variant.program.params}
            funds[name] = variant.with_params(own, Place("--set"))
    log.raise_errors()
    known = {name for each in funds.values() for name in each.program.params}
    for name in (name for name in params if name not in known):
        message = f"none of these rule sets has a param `{name}`"
        log.error(message, Place("--set"), did_you_mean(name, known))
    log.raise_errors()
    return funds


def rank(study: Study, funds: Mapping[str, Fund]) -> Ranking:
    """The first of `funds` is the reference."""
    reference, figure = next(iter(funds)), study.figure.name
    figures = figures_to_report(study.fund, study.figure)
    study.expect(len(funds))
    runs = study.try_each((f"`{name}`", fund) for name, fund in funds.items())
    rows: dict[str, dict[str, Any]] = {}
    base, paths = None, {}
    for (name, fund), run in zip(funds.items(), runs, strict=True):
        if not (base := base or run):
            raise InputError(study.diagnostics)
        rows[name] = {"rank": None, "rules": name, "title": fund.program.title}
        rows[name] |= measure_figures(run, figures, base) | {"lead": math.nan, "lead_se": math.nan}
        if run:
            paths[name] = run.paths[figure].to_numpy(copy=True)

    order = sorted(paths, key=lambda name: -rows[name][figure])
    for name, below in pairwise(order):
        lead = mean_and_error(paths[name] - paths[below], study.fund.scenarios.paired)
        rows[name]["lead"], rows[name]["lead_se"] = lead
    frame = pd.DataFrame(rows[name] for name in dict.fromkeys([*order, *funds]))
    frame["rank"] = frame[figure].rank(method="min", ascending=False, na_option="bottom")
    programs = tuple(fund.program for fund in funds.values())
    summary = study.summary(funds[reference])
    return Ranking(*summary, frame.astype({"rank": int}), reference, programs)
