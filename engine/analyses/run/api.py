"""Valuing a fund, and testing its scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from engine.valuation.fund import Fund, load_fund
from engine.output.reported import Reported, report_of
from engine.output.results.formats import TableFormat
from engine.output.results.manifest import Origin
from engine.output.results.stored import store_report
from engine.scenarios import checks
from engine.scenarios.standalone import ScenarioSet, read_scenario_set
from engine.analyses.run.valuation import Valuation, value_fund
from engine.valuation.workers import Progress, open_workers
from rulelang.api import warn_of
from rulelang.diagnostics import listed, refusal

AnyFund = Fund | str | Path
"""A loaded fund, a fund file, or `example:NAME`."""


def fund_of(fund: AnyFund, options: Mapping[str, Any]) -> Fund:
    """A fund in any form, with the keyword arguments of `load_fund`."""
    if not isinstance(fund, Fund):
        return load_fund(fund, **options)
    given = {name: value for name, value in options.items() if value is not None}
    if unusable := given.keys() - {"rules", "params"}:
        raise TypeError(f"pass {', '.join(sorted(unusable))} to `load_fund`: this fund is loaded")
    if "rules" in given:
        fund = fund.with_rules(given["rules"])
    return fund.with_params(given["params"]) if "params" in given else fund


def run(
    fund: AnyFund,
    *,
    trace: int = 0,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Valuation:
    """Project a fund and value it. `options` are those of `load_fund`."""
    opened = fund_of(fund, options)
    with open_workers(threads, cluster) as workers:
        result = value_fund(opened, workers, trace=trace, progress=progress)
    warn_of(result.diagnostics)
    return result


def save(result: Reported, folder: str | Path, *, table_format: str = "csv") -> None:
    """Store a valuation, a diff or a study as its command's `--out` does."""
    if not isinstance(result, Reported):
        message = f"`save` cannot store a result of the type `{type(result).__name__}`"
        raise refusal(message, None, "the command that gives it stores it with `--out`")
    if table_format not in (formats := [each.value for each in TableFormat]):
        message = f"there is no table format `{table_format}`"
        raise refusal(message, None, f"give {listed(formats, 'or')}; a workbook is always written")
    store_report(report_of(result), Path(folder), TableFormat(table_format), Origin())


def check_scenarios(
    source: AnyFund,
    *,
    scenarios: int | None = None,
    years: int | None = None,
    seed: int | None = None,
) -> checks.ScenarioCheck:
    """The market-consistency tests of a fund's scenarios, or of a scenario file."""
    opened: Fund | ScenarioSet
    if isinstance(source, Fund):
        opened = fund_of(source, {"scenarios": scenarios, "years": years, "seed": seed})
    else:
        opened = read_scenario_set(source, scenarios, years, seed)
    return checks.check_scenarios(opened.scenarios, opened.count, opened.years)
