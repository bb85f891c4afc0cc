"""The report of `scenarios check`."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from engine.output.report import Report
from engine.protocol.exhibits import Lines, Unit
from engine.protocol.tables import Table
from engine.scenarios.checks import ScenarioCheck
from engine.scenarios.grades import RATINGS
from engine.scenarios.paths import Scenarios
from rulelang.diagnostics import Diagnostic, diagnostic, format_count

_PRICES: dict[str, Unit] = dict.fromkeys(("expected", "simulated", "error", "limit"), "rate")
_VERDICTS = {True: "pass", False: "fail", None: "are too few for"}


def check_report(
    name: str, scenarios: Scenarios, check: ScenarioCheck, earlier: Iterable[Diagnostic]
) -> Report:
    swaption_units: dict[str, Unit] = dict.fromkeys(check.swaptions.columns[2:-1], "rate")
    full = [
        Table("deflators", "Deflators against the curve", check.deflators, _PRICES, detail=True),
        Table("martingales", "Deflated prices", check.martingales, _PRICES, detail=True),
        Table("drifts", "Deflated returns in an average year", check.drifts, _PRICES),
        Table("swaptions", "Swaptions at the money", check.swaptions, swaption_units),
    ]
    rows = [(table.title, len(table.frame), int((~table.frame["passed"]).sum())) for table in full]
    overview = pd.DataFrame(rows, columns=["test", "rows", "failed"])
    tables = [
        Table("tests", "Tests", overview, {"rows": "count", "failed": "count"}),
        Table("key_deflators", full[0].title, _worth_showing(check.deflators), _PRICES),
        Table("key_martingales", full[1].title, _worth_showing(check.martingales, 10), _PRICES),
        *full,
    ]
    if scenarios.calibration:
        fit = scenarios.calibration.fit
        units: dict[str, Unit] = dict.fromkeys(fit.columns[2:], "rate")
        tables.append(Table("calibration", "Fit to the market's swaptions", fit, units))
    unrated = check.martingales[~_is_rated(check.martingales)]
    summary = {"passed": check.passed, "scenarios": check.count, "years": check.years}
    return Report(
        "scenarios check",
        f"The scenarios of {name} {_VERDICTS[check.passed]} the market-consistency tests",
        f"{format_count(check.count, 'scenario')}, {format_count(check.years, 'year')}",
        summary | {table.name: table.frame.to_dict("records") for table in full},
        tuple(tables),
        (*earlier, *(diagnostic("warning", note, None) for note in check.notes)),
        finding=check.passed is False,
        exhibits=tuple(
            _gaps(title, rows)
            for title, rows in (
                ("deflators", check.deflators),
                *unrated.query("term in (0, 10)").groupby("asset"),
            )
            if len(rows)
        ),
    )


def _gaps(asset: str, rows: pd.DataFrame) -> Lines:
    rows = rows.set_index("year")
    gaps = {"gap": rows["simulated"] - rows["expected"], "limit": rows["limit"]}
    frame = pd.DataFrame(gaps | {"lower limit": -rows["limit"]}).div(rows["expected"], axis=0)
    name = "ten-year bonds" if asset == "bond" else asset
    return Lines(f"Gap to today's price: {name}", frame, unit="rate", after="tests")


def _is_rated(prices: pd.DataFrame) -> pd.Series:
    return prices["asset"].str.startswith(tuple(f"{rating} " for rating in RATINGS))


def _worth_showing(frame: pd.DataFrame, step: int = 5) -> pd.DataFrame:
    """Round years, or one for a rated bond, and the first few failures."""
    failed = ~frame["passed"]
    round_year = (frame["year"] % step == 0) | (frame["year"] == 1)
    if "term" in frame:
        round_year &= frame["term"].isin([0, 10])
        round_year = round_year.mask(
            _is_rated(frame), frame["year"] == min(frame["year"].max(), step)
        )
    return frame[round_year | (failed & (failed.cumsum() <= 10))]
