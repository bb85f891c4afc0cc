"""The report of `compress`, with the files of the new fund."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from attrs import evolve

from engine.analyses.compress.compression import FIGURES, TOLERANCES, Compression
from engine.output.report import Headline, Report
from engine.output.reported import describe_fund
from engine.output.results.folder import MANIFEST
from engine.output.results.fund_files import FundFiles
from engine.output.results.stored import PAGE, SUMMARY
from engine.protocol.exhibits import Agreement, Exhibit, Lines, RankedBars, Unit
from engine.protocol.tables import Table, money_units
from rulelang.diagnostics import format_count, join_names

_RELATIVE: dict[str, Unit] = {"relative_error": "rate", "relative_error_se": "rate"}


def compression_report(result: Compression, out: Path | None = None) -> Report:
    """`out` is where it will be stored, which the new fund's relative paths start from."""
    full, points = result.full.fund, format_count(len(result.policies), "model point")
    report = Report(
        "compress",
        f"{full.name}, in {points}",
        f"{describe_fund(full).replace('model point', 'row')}, under {full.program.title}.",
        result.to_dict(),
        _tables(result),
        result.diagnostics,
        finding=any(each.severity == "error" for each in result.diagnostics),
        funds=(full,),
        headlines=(
            Headline("Rows of policies", len(result.members), unit="count"),
            Headline("Model points", len(result.policies), unit="count"),
            *(_largest_error(result, figure) for figure in TOLERANCES),
        ),
        exhibits=_exhibits(result),
    )
    if out is None:
        return evolve(report, subtitle=f"{report.subtitle}\nAdd `--out DIR` to write the new fund.")
    heading = (
        f"`rulelang compress`: {format_count(len(result.members), 'row')} in {points}.\n"
        f"{PAGE} gives the error against the full table."
    )
    taken = [MANIFEST, PAGE, SUMMARY, *(f"{table.name}.csv" for table in report.tables)]
    files = FundFiles(result.fund, out, heading, taken)
    note = "The new fund is `fund.toml`, in the folder of this result."
    if files.outside:
        note += f" It reads {join_names(files.outside)} from outside it."
    return evolve(report, subtitle=f"{report.subtitle}\n{note}", files=files.contents)


def _largest_error(result: Compression, figure: str) -> Headline:
    error, error_se = result.worst(figure)[list(_RELATIVE)]
    return Headline(f"Largest error in the {FIGURES[figure]}", error, error_se, "rate")


def _tables(result: Compression) -> tuple[Table, ...]:
    errors, totals, yearly = result.errors, result.totals, result.yearly.reset_index()
    brief = pd.concat([errors[errors["figure"] == name] for name in TOLERANCES])
    brief = brief[["figure", "stress", "full", "error", "error_se", *_RELATIVE]]
    by_level = totals.replace({"contract": {"": None}}).dropna(axis=1, how="all")
    in_all = totals.groupby("amount", as_index=False)[["full", "compressed"]].sum()
    if len(in_all) < len(totals):
        in_all[by_level.columns[1]] = "all"
        by_level = pd.concat([by_level, in_all]).sort_values("amount", kind="stable")
    if "guarantee" in by_level:
        by_level["guarantee"] = [
            each if isinstance(each, str) else f"{100 * each:.6g}%"
            for each in by_level["guarantee"]
        ]
    amounts: dict[str, Unit] = {"full": "money", "compressed": "money"}
    note = (
        "An error is the compressed fund's figure less the full one's, on the same random numbers. "
        "The model points were fitted to no scenario and to no stress."
    )
    return (
        Table(
            "results", "Error against the full table", brief, money_units(brief) | _RELATIVE, note
        ),
        Table("kept", "Amounts kept", by_level.fillna(""), amounts),
        Table("errors", "All errors", errors, money_units(errors) | _RELATIVE, detail=True),
        Table("totals", "Amounts by level", totals, amounts | {"guarantee": "rate"}, detail=True),
        Table("yearly", "Mean net payments", yearly, amounts, detail=True),
        Table("members", "Each policy's model point", result.members, detail=True),
    )


def _exhibits(result: Compression) -> tuple[Exhibit, ...]:
    rows = result.errors[result.errors["figure"] == "pvfp"].set_index("stress")
    paths = {"Full": result.full.paths["pvfp"], "Compressed": result.compressed.paths["pvfp"]}
    return (
        RankedBars(
            "Error in the PVFP",
            rows["error"],
            (2 * rows["error_se"]).tolist(),
            note="Whiskers are two standard errors.",
            after="results",
        ),
        Agreement("PVFP by scenario, without stress", pd.DataFrame(paths), after="results"),
        Lines(
            "Net payments by year",
            result.yearly.rename(columns=str.capitalize),
            note="Mean benefits and expenses less premiums, without stress.",
            after="results",
        ),
    )
