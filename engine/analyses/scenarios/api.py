"""`check_scenarios`, from Python, and what the `scenarios` commands call."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from attrs import evolve

from engine.analyses.scenarios.report import check_report
from engine.output.report import Report
from engine.scenarios import checks
from engine.scenarios.layouts.writing import write_scenarios
from engine.scenarios.settings import Layout
from engine.scenarios.standalone import ScenarioSet, read_scenario_set
from engine.valuation.context import Progress, open_context
from engine.valuation.fund import Fund
from engine.valuation.loading import AnyFund, fund_of
from rulelang.diagnostics import diagnostic
from rulelang.text import recording


def check_scenarios(
    source: AnyFund,
    *,
    scenarios: int | None = None,
    years: int | None = None,
    seed: int | None = None,
) -> checks.ScenarioCheck:
    """The market-consistency tests of a fund's scenarios, or of a scenario file.

    >>> import engine
    >>> engine.check_scenarios("example:france", scenarios=1000, years=3).passed
    True
    """
    opened: Fund | ScenarioSet
    if isinstance(source, Fund):
        opened = fund_of(source, {"scenarios": scenarios, "years": years, "seed": seed})
    else:
        opened = read_scenario_set(source, scenarios, years, seed)
    return checks.check_scenarios(opened.scenarios, opened.count, opened.years)


def check_source(
    source: str, *, scenarios: int | None, years: int | None, seed: int | None, progress: Progress
) -> Report:
    found = read_scenario_set(source, scenarios, years, seed)
    with open_context(progress=progress) as context:
        context.expect(found.count)
        result = checks.check_scenarios(found.scenarios, found.count, found.years, context.advance)
    return check_report(found.name, found.scenarios, result, found.notes)


def write_source(
    source: str,
    target: Path,
    layout: Layout,
    terms: Iterable[int] | None,
    *,
    replace: bool,
    scenarios: int | None,
    years: int | None,
    seed: int | None,
    progress: Progress,
) -> ScenarioSet:
    """Write a source's scenarios in a layout, and give what was written."""
    with recording() as inputs:
        found = read_scenario_set(source, scenarios, years, seed)
    with open_context(progress=progress) as context:
        context.expect(found.count)
        size = (found.count, found.years, terms)
        write_scenarios(
            found.scenarios,
            target,
            layout,
            *size,
            replace=replace,
            inputs=inputs,
            valuation_date=found.valuation_date,
            progress=context.advance,
        )
    if found.scenarios.curve.illiquidity_premium:
        message = "the file's rates include the illiquidity premium, and it cannot say so"
        note = "in a fund that reads it, a bond's `spread` is over those rates"
        return evolve(found, notes=(*found.notes, diagnostic("warning", message, None, note)))
    return found
