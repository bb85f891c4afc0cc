"""The reports of `stress` and `reverse`."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from engine.analyses.stress.grid import StressTest
from engine.analyses.stress.reverse import ReverseStress
from engine.output.report import Headline, Report
from engine.output.reported import describe_fund
from engine.output.terminal import command_line
from engine.protocol.exhibits import Exhibit, HeatMap, Histogram, RankedBars, Unit
from engine.protocol.tables import Table, money_units
from engine.valuation.named_stresses import BASE


def stress_report(result: StressTest) -> Report:
    rows, (fund, *others) = result.rows, result.funds
    shown = (
        ["rules", "stress", "pvfp"] if others else ["stress", "assets_delta", "bel_delta", "pvfp"]
    )
    shown += ["pvfp_delta", "pvfp_delta_se"]
    brief = rows[shown].copy()
    brief.loc[rows["stress"] == BASE, [name for name in shown if "delta" in name]] = float("nan")
    idle = rows[rows["note"] != ""].drop_duplicates(["stress", "note"])
    note = "Changes are from the same rules without stress, on the same random numbers."
    note += "".join(f"\n`{row.stress}` changes nothing: {row.note}." for row in idle.itertuples())
    shocks = [(name, str(each)) for name, each in result.stresses.items()]
    return Report(
        "stress",
        f"{fund.name}, under stress",
        describe_fund(fund) + ("" if others else f", under {fund.program.title}"),
        result.to_dict(),
        (
            Table("stresses", "Stresses", pd.DataFrame(shocks, columns=["stress", "description"])),
            Table("results", "What they cost", brief, money_units(brief), note),
            Table("rows", "All figures", rows, money_units(rows), detail=True),
        ),
        result.diagnostics,
        finding=any(each.severity == "error" for each in result.diagnostics),
        funds=result.funds,
        exhibits=_drawn(rows),
    )


def _drawn(rows: pd.DataFrame) -> tuple[Exhibit, ...]:
    title, felt = "Change in PVFP", rows[(rows["stress"] != BASE) & (rows["note"] == "")]
    if felt.empty:
        return ()
    if rows["rules"].nunique() > 1:
        return (HeatMap(title, felt.pivot(index="rules", columns="stress", values="pvfp_delta")),)
    felt = felt.set_index("stress")
    errors, note = (2 * felt["pvfp_delta_se"]).tolist(), "Whiskers are two standard errors."
    return (RankedBars(title, felt["pvfp_delta"], errors, note=note),)


def reverse_report(
    result: ReverseStress, reference: str = "FUND", flags: Sequence[str] = ()
) -> Report:
    """`reference` and `flags` are what `explain` needs to make the same run."""
    base, shocks, paths = result.base, result.shocks, result.worst_paths
    fund, found = base.fund, shocks["multiple"].notna()
    level = f"below {result.below:,.0f}" if result.below else "negative"
    in_brief = f"The PVFP is {base.pvfp:,.0f}, and {level} on {result.share_below:.1%} of paths."
    pointer = "`worst_year` is that of the lowest discounted flow to shareholders."
    summary = result.to_dict()
    for row in summary["worst_paths"]:
        where = ["--scenario", str(row["scenario"]), "--year", str(row["worst_year"])]
        row["explain"] = command_line("explain", reference, result.telling_decision, *where, *flags)
    if len(paths):
        pointer += f" To see why:\n{summary['worst_paths'][0]['explain']}"
    meaning = "`multiple` is of the stress as it is defined."
    if base.pvfp < result.below:
        meaning = f"The PVFP is {level} without any shock. `--below` sets a lower level."
    multiples: dict[str, Unit] = {"multiple": "number", "multiple_se": "number"}
    markets: dict[str, Unit] = {"zc_10": "rate", "equity_index": "number"}
    amounts: dict[str, Unit] = {"pvfp": "money", "shareholder_flow": "money"}
    return Report(
        "reverse",
        f"{fund.name}, under {fund.program.title}",
        f"{describe_fund(fund)}.\n{in_brief}",
        summary,
        (
            Table(
                "breaking",
                f"The smallest shocks that make the PVFP {level}",
                shocks.loc[found, ["stress", "multiple", "multiple_se", "description"]].round(3),
                multiples,
                meaning,
            ),
            Table(
                "not_breaking",
                "Shocks that do not",
                shocks.loc[~found, ["stress", "description", "pvfp", "note"]],
                {"pvfp": "money"},
            ),
            Table("shocks", "All figures", shocks, money_units(shocks) | multiples, detail=True),
            Table(
                "worst_paths", "The worst paths, without stress", paths, amounts | markets, pointer
            ),
        ),
        result.diagnostics,
        finding=any(each.severity == "error" for each in result.diagnostics),
        funds=(fund,),
        headlines=(
            Headline("Future profits", *base.estimate("pvfp")),
            Headline(f"Paths {level}", result.share_below, unit="rate"),
        ),
        exhibits=(
            Histogram(
                "PVFP by scenario, without stress",
                base.paths["pvfp"],
                {"level": result.below},
                after="worst_paths",
            ),
        ),
    )
