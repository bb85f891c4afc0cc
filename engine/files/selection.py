"""Which rows of a sheet are data: those up to `last_row` that pass `where`, and never a total."""

from __future__ import annotations

import re
from datetime import date

import numpy as np

from engine.files.cells import Cells, as_text, each, normalise_name, quoted
from engine.files.dates import read_dates
from engine.files.figures import NO, YES, read_figures
from engine.files.layout import MOST_NAMED, Sheet
from engine.files.source import TableSource, Value
from rulelang.arrays import Flags
from rulelang.diagnostics import InputError, Log, Place, did_you_mean, join_names, refusal

_TOTAL = re.compile(r"(grand|sub|sous)?(totals?|totaux|totale|sum|somme|合計)(general|generale)?:?")


def select_rows(sheet: Sheet, source: TableSource, log: Log) -> Sheet:
    if source.last_row is not None:
        sheet = sheet.keep(sheet.rows <= source.last_row)
    kept = np.ones(len(sheet), dtype=bool)
    for header, wanted in source.where.items():
        with log.collecting():
            kept &= _matching(sheet, header, wanted, source)
    log.raise_errors()
    if source.where and not kept.any():
        raise refusal(f"no row of {sheet.name} meets all of `where`", source.place("where"))
    sheet = sheet.keep(kept)
    if source.last_row is None and len(sheet) > 1:
        _refuse_total(sheet)
    return sheet


def _matching(
    sheet: Sheet, header: str, wanted: Value | tuple[Value, ...], source: TableSource
) -> Flags:
    place = source.place("where", header)
    positions = sheet.find(source.columns.get(header, header)) or sheet.find(header)
    if len(positions) != 1:
        problem = "several columns" if positions else "no column"
        note = "" if positions else did_you_mean(header, sheet.headers)
        raise refusal(f"{sheet.name} has {problem} `{header}`", place, note)
    cells = sheet.cells(positions[0])
    kept = np.zeros(len(cells), dtype=bool)
    for value in wanted if isinstance(wanted, tuple) else (wanted,):
        equal = _equal(cells, value, source)
        if not equal.any():
            there = list(dict.fromkeys(map(as_text, cells.tolist())))
            note = (
                did_you_mean(as_text(value), there[:1000])
                or f"it has {join_names(there[:MOST_NAMED])}"
            )
            message = f"no row of {sheet.name} has {quoted(value)} in the column `{header}`"
            raise refusal(message, place, note)
        kept |= equal
    return kept


def _equal(cells: Cells, value: Value, source: TableSource) -> Flags:
    """A date, a number and a flag match however they are written; text, in any letter case."""
    if isinstance(value, date):
        dates = read_dates(cells)
        order = source.dates or next(iter(dates.shown), None)
        if order is None and dates.ambiguous.any():
            settings = '`dates = "day-first"` or `dates = "month-first"`'
            raise _in_doubt(cells[dates.ambiguous][0], settings, source)
        return np.asarray(dates.readings[order or "day-first"] == np.datetime64(value, "D"))
    if isinstance(value, bool):
        words = YES | {"1"} if value else NO | {"0"}
        return each(cells, lambda cell: normalise_name(as_text(cell)) in words, bool)
    if isinstance(value, str):
        text = normalise_name(value)
        return each(cells, lambda cell: normalise_name(as_text(cell)) == text, bool)
    figures = read_figures(cells, source.decimal)
    mark = source.decimal or next(iter(figures.shown), None)
    if mark is None and figures.ambiguous.any():
        raise _in_doubt(cells[figures.ambiguous][0], '`decimal = "."` or `decimal = ","`', source)
    return np.asarray(figures.readings[mark or "."] == value)


def _in_doubt(cell: object, settings: str, source: TableSource) -> InputError:
    message = f"{quoted(cell)}, in {source.name}, can be read in two ways"
    return refusal(message, source.place("where"), f"give the table {settings}")


def _refuse_total(sheet: Sheet) -> None:
    """A row of totals would pass for one more policy or bond, and double the fund."""
    row = (sheet.cells(at, slice(-1, None)).item() for at in range(len(sheet.headers)))
    label = next(filter(None, map(as_text, row)), "")
    if _TOTAL.fullmatch(normalise_name(label)):
        before, last = sheet.rows[-2:].tolist()
        note = f"give the table `last_row = {before}` to leave it out, or {last} to keep it"
        raise refusal("this last row looks like a total", Place(sheet.name, last), note)
