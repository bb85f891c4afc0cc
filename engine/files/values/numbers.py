"""A column of numbers, rates or flags: its decimal mark, its unit and its bounds."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from engine.files.cells import (
    UNCALCULATED,
    as_text,
    each,
    is_error,
    plain,
    quoted,
)
from engine.files.figures import Figures, is_dash, read_figures
from engine.files.layout import MOST_NAMED
from engine.files.values.hints import commonest
from rulelang.arrays import Flags, Floats

if TYPE_CHECKING:
    from engine.files.values.reader import ColumnReader

_LARGEST_WHOLE = 2**53
_MARK_NAMES = {".": "a decimal point", ",": "a decimal comma"}
_YEARS = r" ?(?:ans?|[yja]|years?|yrs?|jahre?|ann[io]|[歳才年°º]|年[度目]|保険年度)?"
_MONTHS = re.compile(r"(?:(\d+)年)?(\d+) ?(?:m|months?|mois|monate?|mes[ei]|[ヶかカ]月)")
_AND_OVER = r"(?: ?(?:\+|et plus|ou plus|and over|und (?:älter|mehr)|e (?:oltre|più)|以[上降]))?"
_FROM = r"(?:ab |from |dal? |de |dès |>= ?|≥ ?)?"
_UP_TO = rf"(?: ?(?:-|~|〜|bis|to|à|a) ?\d+{_YEARS})?"
_RATE_SIGN = re.compile("%|‰|bp")
_BAND = re.compile(rf"{_FROM}\d+{_YEARS}{_UP_TO}")


def figures_of(reader: ColumnReader) -> Figures:
    """The cells as numbers, but for the decimal mark and the units."""
    column, flags = reader.column, reader.column.kind in ("flag", "any")
    figures = read_figures(reader.cells, reader.source.decimal, flags=flags)
    if not figures.unreadable.any():
        return figures
    ending = _YEARS * column.in_years + _AND_OVER * column.open_ended
    start = "[満第]?" + _FROM * column.open_ended
    ending += _UP_TO * (column.open_ended and reader.source.bands)
    dash_is_zero = (column.adds_up or column.kind == "rate") and (
        column.required or column.default == 0
    )

    def bare(cell: object) -> object:
        text = plain(as_text(cell))
        if ending and (found := re.fullmatch(rf"{start}([\d.,]+){ending}", text)):
            return found[1]
        if column.in_years and (found := _MONTHS.fullmatch(text[:20])):
            return int(found[1] or 0) + int(found[2]) / 12
        if column.dash_is_blank and is_dash(cell):
            return ""
        return "0" if dash_is_zero and is_dash(cell) else cell

    return read_figures(each(reader.cells, bare, object), reader.source.decimal, flags=flags)


def read_numbers(reader: ColumnReader) -> tuple[Floats, Flags]:
    column, kind, figures = reader.column, reader.column.kind, reader.figures
    wanted = {"flag": "true or false", "rate": "a rate"}.get(kind, "a number")
    reader.report(figures.unreadable, f"is not {wanted}", way_out(reader, figures.unreadable))
    values = _with_one_mark(reader, figures).copy()
    factor = reader.source.scale.get(column.name, 1.0)
    bare = ~figures.has_unit
    if column.name in reader.source.percent and reader.rows is not None:
        _doubt_percent(reader, values[bare])
        values[bare] /= 100
    elif kind == "rate" and factor == 1:
        _refuse_bare_percent(reader, values, bare)
    if reader.rows is not None:
        with np.errstate(over="ignore"):
            values[bare] *= factor
    if column.in_years and factor != 1:  # 24 months times 0.0833333333 must be 2 years.
        values = values.round(6)
    if factor != 1 and figures.has_unit.any() and not bare[~figures.blank].any():
        message = "`scale` does nothing here, since each cell has a unit of its own"
        reader.log.warn(message, reader.where, "`scale_by` multiplies such cells too")
    if column.per_hundred:
        values[~bare] *= 100
    if kind == "whole":
        broken = (np.abs(values) > _LARGEST_WHOLE) | (values > np.floor(values))
        reader.report(broken | (figures.has_unit & ~np.isnan(values)), "is not a whole number")
    elif column.refuses_rates and figures.has_unit.any():
        is_rate = each(
            reader.cells, lambda cell: bool(_RATE_SIGN.search(plain(as_text(cell)))), bool
        )
        reader.report(is_rate, "is a rate, and not an amount")
    elif kind == "flag":
        reader.report((np.abs(values) > 0) & (values != 1), "is not true or false")
    reader.report(np.isinf(values), "is too large")
    _check_bounds(reader, values, bare)
    return values, figures.blank


def check_result(reader: ColumnReader, values: Floats) -> None:
    """Of figures that were worked out, and not read."""
    if reader.column.kind == "whole":
        reader.report(values % 1 > 0, "is not a whole number")
    _check_bounds(reader, values, np.zeros(len(values), bool))


def way_out(reader: ColumnReader, unreadable: Flags) -> str:
    """A note for the cells that cannot be read, if there is one to give."""
    cells = reader.cells[unreadable][:MOST_NAMED].tolist()
    if UNCALCULATED in cells:
        return "open the workbook in Excel and save it, so that its formulas have results"
    if reader.column.open_ended and cells and _BAND.fullmatch(plain(as_text(cells[0]))):
        return "for lapses or improvement by bands, give the table `bands = true`"
    if dash := next(filter(is_dash, cells), None):
        code = f'`codes = {{ {reader.column.name} = {{ "{dash.strip()}" = 0 }} }}`'
        return f'a dash could be 0 or a gap: give the table {code}, or `""` in place of 0'
    if len(word := as_text(cells[0]) if cells else "") <= 2 and word and not is_error(word):
        code = f'`codes = {{ {reader.column.name} = {{ "{word}" = "" }} }}`'
        if reader.column.kind == "flag":
            return "if it is a tick, give the table " + code.replace('= ""', '= true, "" = false')
        return f"if it is a code, give the table its value, or for an empty cell {code}"
    return ""


def _with_one_mark(reader: ColumnReader, figures: Figures) -> Floats:
    mark = reader.source.decimal or commonest(figures.shown)
    if mark is None and figures.ambiguous.any():
        commas = np.abs(figures.readings["."]) > np.abs(figures.readings[","])
        if (mark := reader.hints.settle("," if commas.any() else ".")) is None:
            _ask_mark(reader, figures, int(figures.ambiguous.argmax()))
            return np.where(figures.ambiguous, np.nan, figures.readings["."])
    values = figures.readings[mark or "."]
    why = "`decimal` says" if reader.source.decimal else "the rest of the column has"
    astray = np.isnan(values) & ~figures.blank & ~figures.unreadable
    reader.report(astray, f"is not a number with {_MARK_NAMES[mark or '.']}, which {why}")
    return values


def _ask_mark(reader: ColumnReader, figures: Figures, index: int) -> None:
    point, comma = (f"{values[index]:.15g}" for values in figures.readings.values())
    reader.log.error(
        f"{quoted(reader.cells[index])} could be {point} or {comma}",
        reader.place(index),
        f'give the table `decimal = "."` for {point}, or `decimal = ","` for {comma}',
    )


def _refuse_bare_percent(reader: ColumnReader, values: Floats, bare: Flags) -> None:
    doubtful = bare & (np.abs(values) > max(1, reader.column.high or 1))
    if doubtful.any():
        figure = f"{values[doubtful][0]:g}"
        message = f"is a rate that could be {figure}% or {values[doubtful][0]:.0%}"
        reader.report(doubtful, message, _percent_note(reader), most=1)
        values[doubtful] = np.nan


def _doubt_percent(reader: ColumnReader, figures: Floats) -> None:
    """Excel shows 2.5% but stores 0.025, which `percent` would then divide again."""
    sizes = np.abs(figures[np.abs(figures) > 0])
    if len(sizes) and sizes.max() < 0.1:
        message = f"`percent` makes the largest figure of this column {sizes.max():g}%"
        note = "if its cells are fractions, or formatted as percentages, take it out of `percent`"
        reader.log.warn(message, reader.where, note)


def _percent_note(reader: ColumnReader) -> str:
    if reader.rows is None:
        return 'write a percentage with its sign, in quotes: "2.5%"'
    name = reader.column.name
    return (
        f'if the column is in per cent, give the table `percent = ["{name}"]`; '
        f"if per mille, `scale = {{ {name} = 0.001 }}`"
    )


def _check_bounds(reader: ColumnReader, values: Floats, bare: Flags) -> None:
    column, rate = reader.column, reader.column.kind == "rate"
    for bound, beyond, side in (
        (column.low, np.less, "least"),
        (column.high, np.greater, "most"),
    ):
        if bound is not None:
            broken = beyond(values, bound)
            shown = f"{bound * 100:g}%" if rate else f"{bound:,.15g}"
            in_per_cent = rate and np.any(broken & bare & ~beyond(values / 100, bound))
            note = _percent_note(reader) if in_per_cent else ""
            reader.report(broken, f"is impossible: `{column.name}` is at {side} {shown}", note)
