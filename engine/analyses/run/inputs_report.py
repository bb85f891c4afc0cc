"""The report of `check` on a fund, which is also the appendix of `run`."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
from attrs import evolve

from engine.analyses.run.inputs import COLUMN_HEADINGS, FundCheck, column_row, reasons
from engine.files.readings import DEFAULT, TableReading
from engine.output.report import Report
from engine.output.reported import describe_fund
from engine.protocol.exhibits import Unit
from engine.protocol.tables import Table
from rulelang.diagnostics import format_count, join_names

_MOST_IGNORED = 40
_UNITS: dict[str, Unit] = {"total": "money", "empty": "count"}


def check_report(check: FundCheck) -> Report:
    fund, tables = check.fund, tuple(_sections(check))
    subtitle, summary = describe_fund(fund), check.to_dict()
    return Report("check", fund.name, subtitle, summary, tables, check.diagnostics, funds=(fund,))


def appendix(check: FundCheck) -> list[Table]:
    return [evolve(table, appendix=True) for table in _sections(check)]


def _sections(check: FundCheck) -> Iterator[Table]:
    yield Table("tables_read", "Tables read", check.tables, detail=True)
    yield Table("columns_read", "Columns read", check.columns, detail=True)
    yield from (_one_table(table, day) for table, day in check.readings)
    units: dict[str, Unit] = {"model_points": "count", "rate_at_65": "rate"}
    note = "The rate is for the coming year, without selection or `mortality_factor`."
    yield Table("mortality_read", "Mortality", check.mortality, units, note)
    units = {"book_value": "money", "market_value": "money"}
    yield Table("opening_balance_sheet", "Opening balance sheet", check.balance_sheet, units)


def _one_table(table: TableReading, day: str) -> Table:
    rows = [column_row(column) for column in table.columns]
    frame = pd.DataFrame([row for row in rows if row[1] != DEFAULT], columns=COLUMN_HEADINGS)
    frame["empty"] = frame["empty"].where(frame["empty"] > 0)
    span = " (rows {} to {})".format(*table.span) if table.span else ""
    dropped = sum(each.count for each in table.dropped)
    absent = [
        f"`{name}`" + f" = {value}" * bool(value)
        for name, of, _, value, *_ in rows
        if of == DEFAULT
    ]
    ignored = join_names(table.ignored[:_MOST_IGNORED]) + ", ..." * (
        len(table.ignored) > _MOST_IGNORED
    )
    sentences = [
        f"{format_count(table.kept, 'row')} kept{span}, and {dropped or 'none'} dropped"
        + f" ({reasons(table)})" * bool(dropped),
        f"Columns ignored: {ignored}" * bool(table.ignored),
        f"Absent: {', '.join(absent)}" * bool(absent),
    ]
    return Table(
        "read",
        f"`{table.key or 'table'}`: {table.name}" + f", of {day}" * bool(day),
        frame.dropna(axis="columns", how="all"),
        {name: unit for name, unit in _UNITS.items() if frame[name].notna().any()},
        " ".join(f"{each}." for each in sentences if each),
        stored=False,
    )
