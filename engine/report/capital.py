"""The report of `scr`."""

from __future__ import annotations

import pandas as pd

from engine.capital.requirement import LEFT_OUT, Capital
from engine.report.model import Report, Table, Unit
from engine.report.stresses import money_units
from engine.report.valuation import describe_fund

_ITEMS = {
    "bscr": "Basic SCR, with discretionary benefits held",
    "net_bscr": "Basic SCR, with the rules free to react",
    "fdb": "Future discretionary benefits (FDB)",
    "adjustment": "Loss-absorbing adjustment, at most the FDB",
    "scr": "SCR for market and life risks, before tax",
    "bel": "Best estimate (BEL)",
    "risk_margin": "Risk margin",
}


def capital_report(result: Capital) -> Report:
    fund, parameters, shocks = result.base.fund, result.parameters, result.shocks
    rows = [(label, *result.estimate(name)) for name, label in _ITEMS.items()]
    results = pd.DataFrame(rows, columns=["item", "value", "standard_error"])
    rates: dict[str, Unit] = dict.fromkeys(["base", "up", "down"], "rate")
    brief = shocks[["shock", "assets_delta", "gross", "net", "note"]]
    return Report(
        "scr",
        f"{fund.name}, under {fund.program.title}",
        f"{describe_fund(fund)}\n{parameters.title}" + " (provisional)" * parameters.provisional,
        result.to_dict(),
        (
            _of_amounts("results", "Capital", results, f"Left out: {', '.join(LEFT_OUT)}."),
            _of_amounts("modules", "By module", result.modules),
            _of_amounts("losses", "Loss under each shock", brief, "A gain is negative."),
            _of_amounts("shocks", "Each shock, in full", shocks, detail=True),
            _of_amounts("groups", "Life shocks on each group alone", result.groups, detail=True),
            _of_amounts("run_off", "Life capital and its cost", result.run_off, detail=True),
            Table("curves", "Zero rates", result.curves, rates, detail=True),
        ),
        result.diagnostics,
        finding=any(each.severity == "error" for each in result.diagnostics),
        funds=(fund,),
    )


def _of_amounts(
    name: str, title: str, frame: pd.DataFrame, note: str = "", detail: bool = False
) -> Table:
    return Table(name, title, frame, money_units(frame), note, detail)
