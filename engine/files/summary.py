"""Sums up a table that has been read: each column's source, unit and range, and the file's date."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from engine.files.cells import Cells, as_text, column_letters, normalise_name
from engine.files.columns import Column
from engine.files.dates import Calendar, month_ends_in, read_dates
from engine.files.layout import Sheet
from engine.files.readings import DEFAULT, ColumnReading, FileDate
from engine.files.source import TableSource
from engine.files.values import ColumnReader

_SAMPLE = slice(2_000)
_MOST_WORDS = 6
_MOST_APART = 30
_EARLIEST, _LATEST = np.datetime64("1900-01-01"), np.datetime64("2200-01-01")
_DATED = re.compile(
    r"(?:reference|valuation|reporting|closing|curve|as(?:of|at))?date|as(?:of|at)|stichtag|datum"
    r"|bewertungs(?:stichtag|datum)|date(?:d['e]?)?(?:arrete|inventaire|valorisation|calcul|courbe)"
    r"|arrete|data(?:di)?(?:valutazione|riferimento)?|基準日|評価日"
)


def default_reading(column: Column) -> ColumnReading:
    value = column.default if column.holds_figures or column.kind == "flag" else None
    return ColumnReading(column.name, DEFAULT, "", value, value, is_rate=column.kind == "rate")


def column_reading(
    reader: ColumnReader, values: Cells, sheet: Sheet, at: int | None
) -> ColumnReading:
    """`at` is its position, or None for a constant."""
    column, source = reader.column, "constant"
    if at is not None:
        header, letters = sheet.headers[at], column_letters(sheet.column_numbers[at])
        source = f"{letters}: {header}" if header else letters
    if column.kind == "text":
        words = tuple(filter(None, dict.fromkeys(values[_SAMPLE].tolist())))
        shown = (*words[:_MOST_WORDS], *["..."] * (len(words) > _MOST_WORDS))
        return ColumnReading(column.name, source, "text", empty=reader.empty, words=shown)
    known = values[~np.isnan(values)]
    known = np.floor(known) if reader.holds_dates else known
    convert = str if column.kind == "date" else float
    return ColumnReading(
        column.name,
        source,
        _unit(reader),
        convert(known.min()) if len(known) else None,
        convert(known.max()) if len(known) else None,
        float(known.sum()) if column.adds_up else None,
        reader.empty,
        column.kind == "rate" or (column.kind == "any" and bool(reader.figures.has_unit.any())),
    )


def with_series_joined(columns: Sequence[ColumnReading]) -> tuple[ColumnReading, ...]:
    """A column for each year or term would fill pages, so many of those make one line."""
    series = [
        each for each in columns if isinstance(each.lowest, float) and re.search(r"\d", each.name)
    ]
    if len(series) <= _MOST_APART:
        return tuple(columns)
    first, last = series[0], series[-1]
    joined = ColumnReading(
        f"{first.name} to {last.name}",
        f"{len(series)} columns",
        first.unit,
        min(float(each.lowest or 0) for each in series),
        max(float(each.highest or 0) for each in series),
        empty=sum(each.empty for each in series),
    )
    return (*(each for each in columns if each not in series), joined)


def dates_carried(sheet: Sheet, source: TableSource, spare: Sequence[int]) -> list[FileDate]:
    """By a column or `where`; or else by the headers that are read; or else by titles and names."""
    found = {day: "`where`" for day in source.where.values() if isinstance(day, date)}
    for at, days in date_columns(sheet, spare):
        found |= {day: f"the column `{sheet.label(at)}`" for day in days[:1] if len(days) == 1}
    texts = {
        **dict.fromkeys(sheet.titles, "a title"),
        as_text(source.sheet): "the name of its sheet",
        source.file.name if source.file else "": "its name",
    }
    read = (caption for at, caption in enumerate(sheet.captions) if at not in spare)
    found = found or {day: "a header" for caption in read for day in month_ends_in(caption)}
    found = found or {day: where for text, where in texts.items() for day in month_ends_in(text)}
    key = source.origin.name()
    return [FileDate(key, sheet.name, where, day, day) for day, where in found.items()]


def date_columns(sheet: Sheet, spare: Sequence[int]) -> Iterator[tuple[int, list[date]]]:
    """The unread columns that are headed as the date of the data, and their different dates."""
    for at in spare:
        if _DATED.fullmatch(normalise_name(sheet.headers[at])):
            dates = read_dates(sheet.cells(at), Calendar(sheet.epoch))
            days = dates.in_order(next(iter(dates.shown), None))
            yield at, np.unique(days[(days > _EARLIEST) & (days < _LATEST)]).tolist()


def _unit(reader: ColumnReader) -> str:
    column, source = reader.column, reader.source
    if reader.holds_dates:
        return "completed years since a date"
    if column.kind in ("date", "flag"):
        return column.kind
    unit = "years" if column.in_years else "fraction" if column.kind == "rate" else "number"
    if reader.figures.has_unit.any():
        unit = f"with its sign, or a {unit}" if reader.bare_figures else "with its sign"
    if reader.rows is None:
        return unit
    factor = source.scale.get(column.name, 1)
    unit = "per cent" if column.name in source.percent else unit
    return unit if factor == 1 else f"{unit} × {factor:,.15g}"
