"""The report of `scr`."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from engine.analyses.scr.requirement import LEFT_OUT, Capital
from engine.output.report import Headline, Report
from engine.output.reported import describe_fund
from engine.protocol.exhibits import Bridge, Exhibit, Lines, RankedBars, Unit
from engine.protocol.tables import Table, money_units

_LONGEST_DRAWN = 60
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
        f"{describe_fund(fund)}.\n{parameters.title}" + " (provisional)" * parameters.provisional,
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
        headlines=(
            Headline("Basic SCR", *result.estimate("bscr")),
            Headline("Loss-absorbing adjustment", *result.estimate("adjustment")),
            Headline("SCR, market and life", *result.estimate("scr")),
            Headline("Risk margin", *result.estimate("risk_margin")),
        ),
        exhibits=tuple(_exhibits(result)),
    )


def _exhibits(result: Capital) -> Iterator[Exhibit]:
    risks = result.modules.query("risk != 'total' and gross > 0").set_index("risk")["gross"]
    reliefs = {"diversification": result.bscr - risks.sum(), "adjustment": result.adjustment}
    if len(risks):
        yield RankedBars("Gross capital by risk", risks, after="results")
        ends = ("all risks, added up", risks.sum()), ("SCR", result.scr)
        yield Bridge("From risks to capital", ends[0], pd.Series(reliefs), ends[1], after="results")
    curves = result.curves.set_index("term").loc[:_LONGEST_DRAWN]
    yield Lines("Zero rates, by term", curves, unit="rate", after="losses")
    if result.risk_margin:
        held = result.run_off.set_index("year")[["capital"]]
        yield Lines("Life capital as the fund runs off", held, after="losses")


def _of_amounts(
    name: str, title: str, frame: pd.DataFrame, note: str = "", detail: bool = False
) -> Table:
    return Table(name, title, frame, money_units(frame), note, detail)
