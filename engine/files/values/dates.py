"""A column of dates, and the ages and terms that dates can stand for."""

from __future__ import annotations

import re
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from engine.files.cells import (
    Cells,
    as_text,
    each,
    plain,
    quoted,
)
from engine.files.columns import Column
from engine.files.dates import (
    ERAS,
    SHORT_YEAR,
    Calendar,
    Dates,
    probe_dates,
    read_dates,
    years_since,
    years_until,
)
from engine.files.layout import MOST_NAMED
from engine.files.values.hints import commonest
from engine.files.values.numbers import check_result, way_out
from rulelang.arrays import Flags, Floats

if TYPE_CHECKING:
    from engine.files.values.reader import ColumnReader

_TWO_DIGITS = re.compile(r"\d{1,2}[-/. ]+\w{1,9}[-/. ]+\d\d")
END_YEARS = (-20, 79)
"""The years, from the valuation date, that two digits can stand for at the end of a term."""
_END = Column("end", "date", near=END_YEARS)
_MOST_DAYS_AHEAD = 1
"""What starts or ends on 1 January counts as of 31 December."""


def holds_dates(reader: ColumnReader) -> bool:
    """Whether dates stand for this column's years."""
    is_term = reader.column.kind == "whole" and reader.column.name.endswith("term")
    if not (reader.column.since or is_term) or reader.source.as_at is None:
        return False
    dates = probe_dates(reader.cells[:MOST_NAMED])
    return reader.by_dates or bool(np.any(~dates.unreadable & ~dates.blank))


def read_years(reader: ColumnReader, today: date) -> tuple[Floats, Flags]:
    """An age or a seniority from its first day, or a term from its last; and the empty cells."""
    dates = reader.column.since or evolve(_END, name=reader.column.name)
    days, blank = read_days(evolve(reader, column=dates))
    days_before = days - np.timedelta64(_MOST_DAYS_AHEAD, "D")
    if reader.column.since:
        ahead = np.asarray(days_before > np.datetime64(today))
        reader.report(ahead, f"is after the valuation date, {today}")
    years = years_since(days, today) if reader.column.since else years_until(days_before, today)
    if reader.column.default is None:  # As back offices write "for life".
        blank = blank | (days >= np.datetime64("2999-01-01"))
        years[blank] = np.nan
    check_result(reader, years)
    return years, blank


def read_days(reader: ColumnReader) -> tuple[Cells, Flags]:
    dates = read_dates(reader.cells, _calendar(reader))
    unreadable = dates.unreadable
    if _asks_era(reader):
        return np.full(len(unreadable), "NaT", "datetime64[D]"), dates.blank
    if unreadable.any():
        short = _TWO_DIGITS.fullmatch(as_text(reader.cells[unreadable][0]))
        note = "write the year with four digits" if short else "write it as in 2030-12-31"
        reader.report(unreadable, "is not a date", way_out(reader, unreadable) or note)
    order = reader.source.dates or commonest(dates.shown)
    if order is None and dates.ambiguous.any() and (order := reader.hints.dates) is None:
        _ask_order(reader, dates, int(dates.ambiguous.argmax()))
    values = dates.in_order(order).copy()
    why = "`dates` says" if reader.source.dates else "the rest of the column has"
    astray = np.isnat(values) & ~dates.blank & ~unreadable
    reader.report(astray, f"is not a {order} date, which {why}")
    _doubt_half_converted(reader, dates)
    _doubt_year_last(reader, values)
    return values, dates.blank


def _calendar(reader: ColumnReader) -> Calendar:
    (low, high), today = reader.column.near or (0, -1), reader.source.as_at or date.min
    years = range(today.year + low, today.year + high + 1) if reader.source.as_at else range(0)
    era = reader.source.eras.get(reader.column.name)
    year_first = reader.source.dates == "year-first" or era is not None
    return Calendar(reader.hints.epoch, years, year_first, ERAS.get(era or ""))


def _asks_era(reader: ColumnReader) -> bool:
    """In a Japanese table, `33.05.12` may be in 1933 or in Showa 33."""
    if not reader.hints.is_japanese or reader.column.name in reader.source.eras:
        return False
    short = each(reader.cells, lambda c: bool(SHORT_YEAR.fullmatch(plain(as_text(c)))), bool)
    setting = f'`eras = {{ {reader.column.name} = "showa" }}`'
    note = f'give the table {setting}, or `"heisei"`, `"reiwa"` or `"western"`'
    reader.report(short, "has a year that could be in any era", note, most=1)
    return bool(short.any())


def _doubt_year_last(reader: ColumnReader, days: Cells) -> None:
    """`30/06/28` is in 2028 in Europe, and in 2030 in Japan."""
    found = SHORT_YEAR.fullmatch(as_text(reader.cells[0])) if len(days) else None
    if (
        _calendar(reader).year_first
        or reader.source.dates
        or not found
        or found[2] == "."
        or np.isnat(days[0])
    ):
        return
    other = read_dates(reader.cells, evolve(_calendar(reader), year_first=True))
    if not other.unreadable.any():
        message = f"{quoted(reader.cells[0])} is read as {days[0]}, with its year last"
        note = 'say which comes first: `dates = "day-first"`, `"month-first"` or `"year-first"`'
        reader.log.warn(message, reader.place(0), note)


def _ask_order(reader: ColumnReader, dates: Dates, index: int) -> None:
    days = [readings[index].item() for readings in dates.readings.values()]
    either = " or ".join(f"{day.day} {day:%B} {day.year}" for day in days)
    note = 'give the table `dates = "day-first"` or `dates = "month-first"`'
    reader.log.error(f"{quoted(reader.cells[index])} could be {either}", reader.place(index), note)


def _doubt_half_converted(reader: ColumnReader, dates: Dates) -> None:
    """Excel, opening dates of the other order, swaps those it can and leaves the rest text."""
    if reader.cells.dtype.kind == "O" and dates.shown and not dates.ambiguous.any():
        days = [cell.day for cell in reader.cells if hasattr(cell, "day")]
        if days and max(days) <= 12:
            message = "some of these dates are text, and in the others the day is never past 12"
            note = "Excel may have swapped their days and months on opening a CSV file"
            reader.log.warn(message, reader.where, note)
