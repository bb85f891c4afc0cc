"""Sums up a table that has been read: each column's source, unit and range."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from engine.files.cells import Cells, column_letters
from engine.files.columns import Column
from engine.files.combining import describe_combination
from engine.files.layout import Sheet
from engine.files.readings import DEFAULT, ColumnReading
from engine.files.values.reader import ColumnReader

_SAMPLE = slice(2_000)
_MOST_WORDS = 6
_MOST_APART = 30
_RATE_UNITS = {0.01: "per cent", 0.001: "per mille", 0.0001: "basis points"}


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
        _unit(reader) + describe_combination(reader),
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


def _unit(reader: ColumnReader) -> str:
    column, source = reader.column, reader.source
    if reader.holds_dates:
        return "completed years since a date" if column.since else "years to a date, rounded up"
    if column.kind in ("date", "flag"):
        return column.kind
    unit = "years" if column.in_years else "fraction" if column.kind == "rate" else "number"
    if reader.rows is not None:
        factor = source.scale.get(column.name, 1) / (100 if column.name in source.percent else 1)
        named = _RATE_UNITS.get(factor) if column.kind in ("rate", "any") else None
        unit = named or (unit if factor == 1 else f"{unit} × {factor:,.15g}")
    if not reader.figures.has_unit.any():
        return unit
    return "given in each cell" if not reader.bare_figures else f"given in the cell, or {unit}"
