"""The one reader of users' tables.

    table = read_table(source, [Column("age", "whole", low=0), Column("fee", "rate", 0.0)], log)
    table["age"], table.has("fee"), table.place(3, "age")

Its steps, each a module:

    formats     turns a file into a sheet of raw cells
    selection   keeps the rows that the settings ask for
    margins     leaves out footers and what stands beside the table
    matching    finds the header, constant or default that supplies each column
    own_columns adds those of the user's that the rules declare, if it is a table of policies
    extraction  reads those columns, each through `values`
    combining   adds, subtracts and multiplies columns, if the settings ask
    totals      looks for rows that add up others
    dating      finds the date that the table says it is of
    doubts      warns of what is legal, but may not have been meant
    summary     records what was understood

A reader that must see the headers before it knows its columns calls `open_table`, then `.read`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

import numpy as np
from attrs import evolve, field, frozen

from engine.files import margins
from engine.files.cells import Cells
from engine.files.columns import REQUIRED, Column, OwnColumn
from engine.files.extraction import Extraction
from engine.files.formats import load_sheet, read_grid, source_bytes
from engine.files.layout import Sheet, report_rows
from engine.files.matching import Matching, expected_headers, locate, with_our_names
from engine.files.own_columns import carried_columns, declared_columns, read_carried, report_carried
from engine.files.selection import filled_down, matching_rows, numbered_rows, stacked_blocks
from engine.files.source import TableSource
from engine.files.totals.search import find_totals, report_totals
from rulelang.arrays import Flags, Integers
from rulelang.diagnostics import InputError, Log, Place

__all__ = [
    "REQUIRED",
    "Column",
    "InputTable",
    "OpenTable",
    "open_table",
    "read_grid",
    "read_table",
    "reported_to",
]

Others = bool | Callable[[str], bool]
"""Whether to read the remaining columns too: all, none, or those whose header passes a test."""


@frozen
class InputTable:
    """Checked columns: float64, int64 if whole, bool, datetime64[D], or objects for text."""

    name: str
    rows: Integers = field(repr=False)
    """The number that each row has in the file."""
    others: tuple[str, ...]
    """The headers of the remaining columns that were read, in the file's order."""
    _values: dict[str, Cells] = field(repr=False)
    _supplied: dict[str, Place] = field(repr=False)
    as_at: date | None = None
    """The valuation date, if its source knew it."""
    bare_rates: frozenset[str] = frozenset()
    """The columns of rates whose unit neither their cells nor the settings state."""
    own: tuple[OwnColumn, ...] = ()
    """The user's own columns, if it is a table of policies."""

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Cells:
        return self._values[name]

    def has(self, name: str) -> bool:
        """Whether the file or a constant supplies this column, and not its default."""
        return name in self._supplied

    def only(self, kept: Flags) -> InputTable:
        """With some of its rows."""
        values = {name: cells[kept] for name, cells in self._values.items()}
        return evolve(self, rows=self.rows[kept], values=values)

    def with_column(self, name: str, cells: Cells) -> InputTable:
        return evolve(self, values=self._values | {name: cells})

    def place(self, index: int | None = None, name: str | None = None) -> Place:
        """A row, a column or a cell, by the file's own row number and header."""
        where = self._supplied.get(name or "", Place(self.name, None, name))
        if where.column is None and name is not None:  # a constant
            return where
        return Place(self.name, None if index is None else int(self.rows[index]), where.column)

    def refuse(self, bad: Flags, name: str | None, message: str, log: Log, note: str = "") -> None:
        """Log an error for the rows that fail a caller's own check."""
        report_rows(bad, lambda _: message, lambda index: self.place(index, name), log, note)


def read_table(
    source: TableSource,
    columns: Sequence[Column],
    log: Log,
    *,
    others: Others = False,
    may_be_empty: bool = False,
) -> InputTable:
    """Read `columns`, or raise `InputError` with everything that is wrong in them.

    With `others`, the remaining columns are read too, as floats under their own headers: empty
    cells are NaN, and true and false are 1 and 0.
    """
    opened = open_table(source, columns, log)
    if any(column.extensible for column in columns):
        return opened.read_extended(columns, source, others=others, may_be_empty=may_be_empty)
    return opened.read(columns, others=others, may_be_empty=may_be_empty)


def open_table(
    source: TableSource, likely: Sequence[Column], log: Log, data: bytes | None = None
) -> OpenTable:
    """Load a table, whose header is the row with most of the `likely` columns."""
    source = with_our_names(source, likely)
    with reported_to(log) as own:
        if data is None and source.file is not None:
            data = source_bytes(source)
        sheet = load_sheet(source, data, expected_headers(source, likely), own).without_empty_rows()
        sheet = numbered_rows(sheet, source, own)
        sheet = sheet if source.last_row else margins.without_footer(sheet)
        sheet = filled_down(stacked_blocks(sheet, source), source)
        return OpenTable(source, matching_rows(sheet, source, own), sheet, log)


@frozen
class OpenTable:
    """A table whose headers are known, and whose cells are not yet read."""

    source: TableSource
    _sheet: Sheet
    _unfiltered: Sheet
    """With the rows that `where` leaves out, which still show how figures are written."""
    _log: Log

    @property
    def headers(self) -> tuple[str, ...]:
        return self._sheet.headers

    @property
    def titles(self) -> tuple[str, ...]:
        """The text above the header."""
        return self._sheet.titles

    @property
    def place(self) -> Place:
        return self._matching.place

    @property
    def headers_found(self) -> str:
        """A note for a message about a missing column."""
        return self._matching.headers_found

    def has(self, column: Column) -> bool:
        """Whether the file has this column, or the source says how to get it."""
        return self._matching.supplies(column)

    def read(
        self,
        columns: Sequence[Column],
        *,
        others: Others = False,
        may_be_empty: bool = False,
        complete: bool = False,
    ) -> InputTable:
        """As `read_table`. With `complete`, any other column of figures gets a warning."""
        return self._read(columns, others, may_be_empty, complete)[0]

    def read_extended(
        self, columns: Sequence[Column], written: TableSource, *, others: Others, may_be_empty: bool
    ) -> InputTable:
        """As `read`, with the user's own columns. `written` is the source as it was given."""
        matching, log = self._matching, self._log
        declared = declared_columns(matching, columns, written)
        columns = (*columns, *(column for column in declared if not column.in_model))
        carried = [] if others else carried_columns(matching, columns)
        names = tuple(column.name for column in (*columns, *carried) if column.is_own)
        source = evolve(self.source, own=names)
        with reported_to(log) as found:
            for column in carried:
                report_carried(column, matching, columns, found)
            table, sheet = evolve(self, source=source, log=found)._read(
                columns, others, may_be_empty, complete=False
            )
        values: dict[str, Cells] = {}
        for column in carried:
            values |= read_carried(
                Extraction(sheet, source, [column], self._unfiltered), column, log
            )
        own = (*declared, *(column for column in carried if column.name in values))
        return evolve(table, values=table._values | values, own=own)

    def _read(
        self, columns: Sequence[Column], others: Others, may_be_empty: bool, complete: bool
    ) -> tuple[InputTable, Sheet]:
        """Also gives the rows that were kept."""
        matching = self._matching
        remaining = self._remaining(columns, matching.spare(columns), others)
        columns = (*columns, *remaining)
        with reported_to(self._log) as log:
            matching.check_settings(columns, log)
            used = [at for column in columns if not column.is_own for at in matching.find(column)]
            sheet = margins.without_neighbours(self._sheet, used)
            read = self._without_totals(sheet, columns, log)
            if not len(read.sheet) and not may_be_empty:
                log.error("this table has no rows under its header", self.place)
            if not log.failed:
                read.look_over(log, ignored=not others, complete=complete)
                read.record()
        places = {column.name: reader.where for column, reader in read.readers.items()}
        names = tuple(column.name for column in remaining)
        bare = frozenset(column.name for column, reader in read.readers.items() if reader.is_bare)
        rows, today = read.sheet.rows, self.source.as_at
        return InputTable(sheet.name, rows, names, read.values, places, today, bare), read.sheet

    @property
    def _matching(self) -> Matching:
        return Matching(self._sheet, self.source)

    def _without_totals(self, sheet: Sheet, columns: Sequence[Column], log: Log) -> Extraction:
        """A total often lacks cells that a row needs, and is then reported in place of those."""
        read, choice = Extraction(sheet, self.source, columns, self._unfiltered), self.source.totals
        totals = [] if choice == "keep" else find_totals(sheet, read.by_position)
        sure = np.isin(np.arange(len(sheet)), [each.index for each in totals if each.is_sure])
        report_totals(totals, sheet, self.source, log)
        if sure.any() and (choice == "drop" or log.failed):
            read = Extraction(sheet.drop(sure, "totals"), self.source, columns, self._unfiltered)
        figures = [at for column, at in read.positions.items() if column.holds_figures]
        log.add(margins.with_row_hints(read.log, read.sheet, figures))
        return read

    def _remaining(
        self, columns: Sequence[Column], spare: list[int], others: Others
    ) -> list[Column]:
        if not others:
            return []
        source, sheet = self.source, self._sheet
        ours = {at: name for name, theirs in source.columns.items() for at in locate(sheet, theirs)}
        names = [*filter(None, (ours.get(at, sheet.headers[at]) for at in spare)), *source.columns]
        declared = {column.name for column in columns}
        return [
            Column(name, "any", None)
            for name in dict.fromkeys([*names, *source.constants])
            if name not in declared and (others is True or others(name))
        ]


@contextmanager
def reported_to(log: Log) -> Iterator[Log]:
    """A log of its own for one table, so that errors found in earlier files do not stop it."""
    own = Log()
    with own.collecting():
        yield own
    log.add(own)
    if own.failed:
        raise InputError(log)
