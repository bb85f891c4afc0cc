"""The rows that a table's settings choose: by their numbers, and by `where`."""

from __future__ import annotations

import re
from datetime import date

import numpy as np
from attrs import evolve

from engine.files.cells import (
    Cells,
    as_text,
    each,
    filled,
    is_error,
    last_filled,
    normalise_name,
    per_distinct,
    quoted,
)
from engine.files.dates import Calendar, read_dates
from engine.files.figures import NO, YES, looks_like_figure, read_figures
from engine.files.layout import MOST_NAMED, Sheet, header_text, list_rows
from engine.files.matching import locate, locate_one
from engine.files.source import TableSource, Value
from engine.files.totals.labels import names_a_total
from rulelang.arrays import Flags
from rulelang.diagnostics import InputError, Log, Place, did_you_mean, join_names, refusal


def numbered_rows(sheet: Sheet, source: TableSource, log: Log) -> Sheet:
    """Those from `first_row` to `last_row`, but for `skip_rows` and, if so asked, hidden ones."""
    if source.last_row is not None:
        sheet = sheet.drop(sheet.rows > source.last_row, "after `last_row`")
    if source.first_row is not None:
        early = sheet.rows < source.first_row
        units = [sheet.row(index) for index in np.flatnonzero(early)[:MOST_NAMED]]
        captions = (
            header_text(" ".join(each)) for each in zip(sheet.captions, *units, strict=True)
        )
        sheet = evolve(sheet.drop(early, "before `first_row`"), captions=tuple(captions))
    if source.skip_rows:
        if absent := sorted(set(source.skip_rows) - set(sheet.rows.tolist())):
            message = f"{sheet.name} has nothing to skip in {list_rows(absent)}"
            log.warn(message, source.place("skip_rows"), "have its rows moved?")
        sheet = sheet.drop(np.isin(sheet.rows, source.skip_rows), "in `skip_rows`")
    if source.hidden_rows == "drop":
        sheet = sheet.drop(np.isin(sheet.rows, list(sheet.hidden)), "hidden")
    return sheet


def stacked_blocks(sheet: Sheet, source: TableSource) -> Sheet:
    """With the rows of each of `blocks` under those of `columns`."""
    place, blocks = source.place("blocks"), []
    for block in source.blocks:
        if block.keys() != source.columns.keys():
            raise refusal("each of `blocks` must have the same names as `columns`", place)
        pairs = ((source.columns[name], theirs) for name, theirs in block.items())
        blocks.append({locate_one(sheet, a, place): locate_one(sheet, b, place) for a, b in pairs})
    return sheet.with_blocks(blocks) if blocks else sheet


def filled_down(sheet: Sheet, source: TableSource) -> Sheet:
    for theirs in source.fill_down:
        cells = sheet.cells(at := locate_one(sheet, theirs, source.place("fill_down")))
        sheet = sheet.with_column(at, cells[last_filled(filled(cells))])
    return sheet


def matching_rows(sheet: Sheet, source: TableSource, log: Log) -> Sheet:
    """Those that meet `where`."""
    kept = np.ones(len(sheet), dtype=bool)
    for header, wanted in source.where.items():
        with log.collecting():
            kept &= _matching(sheet, header, wanted, source, log)
    log.raise_errors()
    if source.where and not kept.any():
        raise refusal(f"no row of {sheet.name} meets all of `where`", source.place("where"))
    return sheet.drop(~kept, "not meeting `where`")


def _matching(
    sheet: Sheet, header: str, wanted: Value | tuple[Value, ...], source: TableSource, log: Log
) -> Flags:
    place = source.place("where", header)
    mapped = source.columns.get(header, header)
    position = locate_one(sheet, mapped if locate(sheet, mapped) else header, place)
    cells = sheet.cells(position)
    kept = np.zeros(len(cells), dtype=bool)
    for value in wanted if isinstance(wanted, tuple) else (wanted,):
        equal = _equal(cells, value, source, sheet.epoch)
        if not equal.any():
            there = list(dict.fromkeys(map(as_text, cells.tolist())))
            note = (
                did_you_mean(as_text(value), there[:1000])
                or f"it has {join_names(there[:MOST_NAMED])}"
            )
            message = f"no row of {sheet.name} has {quoted(value)} in the column `{header}`"
            raise refusal(message, place, note)
        kept |= equal
        _doubt_look_alikes(cells[equal], value, place, log)
    _doubt_gaps(sheet, position, kept, place, log)
    return kept


def _doubt_look_alikes(matched: Cells, value: Value, place: Place, log: Log) -> None:
    spellings = per_distinct(matched, as_text)[0] if isinstance(value, str) else []
    if len({tuple(re.findall(r"\d+", text)) for text in spellings}) > 1:
        message = f"{quoted(value)} matches all of {join_names(spellings[:MOST_NAMED])}"
        log.warn(message, place, "spaces and underscores do not count: rename those that differ")


def _doubt_gaps(sheet: Sheet, position: int, kept: Flags, place: Place, log: Log) -> None:
    """A pivot table writes a group's name only in its first row. A lookup may have failed."""
    cells = sheet.cells(position)
    blank = each(cells, lambda cell: not (text := as_text(cell)) or is_error(text), bool) & ~kept
    suspects = ((sheet.rows[n], sheet.row(n)) for n in np.flatnonzero(blank)[: 10 * MOST_NAMED])
    rows = [
        n
        for n, row in suspects
        if any(map(looks_like_figure, row)) and not any(map(names_a_total, row))
    ]
    if rows:
        message = f"`where` leaves out rows of {sheet.name} that have no `{sheet.label(position)}`"
        note = f"if it is the one above, give `fill_down`; if not, `skip_rows`: {list_rows(rows)}"
        log.warn(message, place, note)


def _equal(cells: Cells, value: Value, source: TableSource, epoch: date) -> Flags:
    """A date, a number and a flag match however they are written; text, in any letter case."""
    if isinstance(value, date):
        dates = read_dates(cells, Calendar(epoch))
        order = source.dates or next(iter(dates.shown), None)
        if order is None and dates.ambiguous.any():
            settings = '`dates = "day-first"` or `dates = "month-first"`'
            raise _in_doubt(cells[dates.ambiguous][0], settings, source)
        return np.asarray(dates.in_order(order) == np.datetime64(value, "D"))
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
