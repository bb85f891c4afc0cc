"""The columns of a sheet, read: their values, what is wrong in them, and their sources."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve

from engine.files import margins, summary
from engine.files.cells import Cells, as_text, decoded, each, is_error
from engine.files.columns import REQUIRED, Column, OwnColumn
from engine.files.combining import combined, combining_keys
from engine.files.dating import dates_carried
from engine.files.doubts.cells import doubt_cells, doubt_outliers
from engine.files.doubts.ignored import doubt_ignored
from engine.files.doubts.telltales import doubt_telltales
from engine.files.doubts.units import doubt_bare_rates, doubt_time_of_issue, doubt_units
from engine.files.figures import is_dash, looks_like_figure
from engine.files.layout import MOST_NAMED, Sheet
from engine.files.matching import Matching
from engine.files.readings import TableReading, record_reading
from engine.files.source import TableSource
from engine.files.values.hints import LocaleHints
from engine.files.values.reader import ColumnReader
from rulelang.diagnostics import Log, Place


class Extraction:
    """`witnesses` is the sheet whose cells show the decimal mark and the order of dates."""

    def __init__(
        self, sheet: Sheet, source: TableSource, columns: Sequence[Column], witnesses: Sheet
    ) -> None:
        self.sheet, self.log = sheet, Log()
        self.readers: dict[Column, ColumnReader] = {}
        self.positions: dict[Column, int] = {}
        self.values: dict[str, Cells] = {}
        self._source = source
        self._matching = matching = Matching(sheet, source)
        self._spare = matching.spare(columns)
        numbers = (c for c in columns if c.holds_figures and matching.supplier(c).kind != "date")
        telling = (at for c in numbers if not c.is_own for at in matching.find(c))
        self._hints = LocaleHints(witnesses, telling)
        margins.report_misfits(sheet, self.log)
        self._columns = [self._read(column) for column in columns]

    @property
    def by_position(self) -> dict[Column, tuple[int, Cells]]:
        """But for the user's own. Amounts are in the file's unit, in which they were rounded."""

        def unscaled(column: Column) -> Cells:
            values, factor = self.values[column.name], self._source.scale.get(column.name)
            return values / factor if factor and column.adds_up else values

        return {c: (at, unscaled(c)) for c, at in self.positions.items() if not c.is_own}

    def look_over(self, log: Log, *, ignored: bool, complete: bool) -> None:
        """Warn of what may not have been meant; with `ignored`, among the unread columns too."""
        sheet, has_amounts = self.sheet, any(column.adds_up for column in self.positions)
        counts = self.values["count"] if any(c.name == "count" for c in self.positions) else None
        has_seniority = np.any(self.values.get("seniority", 0) >= 1)
        margins.report_hidden(sheet, self._source, log)
        for column, at in self.positions.items():
            reader, values = self.readers[column], self.values[column.name]
            doubt_cells(reader, values, log)
            if column.holds_figures and column.kind != "date":
                doubt_units(reader, sheet.captions[at], (*sheet.titles, *sheet.footers), log)
            if column.is_own:
                doubt_bare_rates(reader, values, log)
            if has_seniority:
                doubt_time_of_issue(reader, sheet.captions[at], log)
            if column.is_money or (column.kind == "rate" and has_amounts):
                doubt_outliers(reader, values, counts, log)
        if ignored:
            absent = [column for column in self._needed if column not in self.readers]
            doubt_ignored(self._matching, self._spare, absent, complete, log)
            for column in self._columns:
                doubt_telltales(self._matching, self._spare, column, log)

    def record(self) -> None:
        """Put what was understood on record."""
        sheet, rows = self.sheet, self.sheet.rows
        columns = [
            summary.column_reading(
                self.readers[c], self.values[c.name], sheet, self.positions.get(c)
            )
            if c in self.readers
            else summary.default_reading(c)
            for c in self._needed
        ]
        ignored = (at for at in self._spare if sheet.headers[at] or not sheet.empty_in([at]).all())
        table = TableReading(
            self._source.origin.name(),
            sheet.name,
            len(rows),
            (int(rows[0]), int(rows[-1])) if len(rows) else None,
            sheet.dropped,
            summary.with_series_joined(columns),
            tuple(map(sheet.label, ignored)),
        )
        record_reading(table, *dates_carried(sheet, self._source, self._spare))

    @property
    def _needed(self) -> list[Column]:
        """All the columns, but for absent ones that another has made needless."""
        there = {column.name for column in self.readers}
        return [c for c in self._columns if c.name in there or there.isdisjoint(c.unless)]

    def _read(self, column: Column) -> Column:
        """Gives the column as it was read, which is as text if it may have words and does."""
        supplier = self._matching.supplier(column)
        # What nobody asked for must not stop a table that can do without it.
        is_spare = (supplier is not column or column.is_late) and not (
            column.required or self._matching.is_named(supplier)
        )
        log = Log() if is_spare or column.is_own else self.log
        reader, at = self._reader(column, supplier, log)
        if reader and column.or_words and _has_words(reader):
            default = None if column.default is None else REQUIRED
            column = evolve(column, kind="text", default=default, adds_up=False)
            reader = evolve(reader, column=column)
        values = reader.read() if reader else None
        if is_spare and log.failed:
            first = next(found for found in log if found.severity == "error")
            how = "read" if supplier is column else "taken from these dates"
            message = f"`{column.name}` is not {how}: {first.message}"
            self.log.warn(message, first.place, *first.notes, "the whole column is taken as absent")
            values = None
        elif is_spare:
            self.log.add(log)
        if reader and values is not None:
            self.readers[column] = reader
            values = combined(reader, values, self.sheet)
            self.values[column.name] = np.resize(values, len(self.sheet)) if at is None else values
            self.positions |= {} if at is None else {column: at}
        elif not column.required:
            self.values[column.name] = column.defaults(len(self.sheet))
            for key in combining_keys(self._source, column.name):
                message = f"`{key}` names `{column.name}`, which this table does not have"
                self.log.error(message, self._source.place(key, column.name))
        if isinstance(column, OwnColumn):
            self.log.add(column.cited_in(log))
        return column

    def _reader(
        self, column: Column, supplier: Column, log: Log
    ) -> tuple[ColumnReader | None, int | None]:
        """Also gives its position, which a constant has not."""
        source, sheet, name = self._source, self.sheet, supplier.name
        reader = partial(
            ColumnReader, source=source, hints=self._hints, log=log, by_dates=supplier is not column
        )
        if name in source.constants:
            where = source.place("constants", name)
            if self._matching.find(column):
                log.warn(f"this constant replaces the column `{name}` of {sheet.name}", where)
            return reader(
                column, np.array([source.constants[name]], dtype=object), where, None
            ), None
        spare = [sheet.headers[at] for at in self._spare if sheet.headers[at]]
        if (at := self._matching.position(column, spare, log)) is None:
            return None, None
        cells, where = sheet.cells(at), Place(sheet.name, None, sheet.label(at))
        if column.adds_up:
            _refuse_merged_amounts(sheet, at, where, log)
        if codes := source.codes.get(name):
            cells = each(cells, lambda cell: decoded(cell, codes), object)
        return reader(column, cells, where, sheet.rows), at


def _has_words(reader: ColumnReader) -> bool:
    """A failed formula is no word, nor is anything in a column that the settings give a unit."""
    others = set(map(as_text, reader.cells[reader.figures.unreadable].tolist()))
    return not (reader.states_unit or all(is_error(text) or is_dash(text) for text in others))


def _refuse_merged_amounts(sheet: Sheet, at: int, where: Place, log: Log) -> None:
    """A rate or a term holds for each row that it spans. An amount may be the sum of them all."""
    number, rows, shared = sheet.column_numbers[at], sheet.rows, []
    for area in (area for area in sheet.merged if area.left <= number <= area.right):
        first, stop = np.searchsorted(rows, [area.top, area.bottom + 1]).tolist()
        is_alone = stop - first == 1 and area[:2] == (rows[first], number)
        if stop > first and not is_alone and looks_like_figure(sheet.row(first)[at]):
            shared.append(area)
    for area in shared[:MOST_NAMED]:
        message = f"this amount is merged over {area}: it could be that of each cell, or of all"
        log.error(message, evolve(where, line=area.top), "unmerge them, and give each its own")
