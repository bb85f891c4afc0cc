"""The one reader of users' tables.

    table = read_table(source, [Column("age", "whole", low=0), Column("fee", "rate", 0.0)], log)
    table["age"], table.has("fee"), table.place(3, "age")

`formats` turns a file into a sheet of raw cells. This module keeps the rows that the source asks
for and decides which header, constant or default supplies each column; `columns` reads the cells.
A reader that must see the headers before it knows its columns calls `open_table`, then `.read`.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from attrs import field, frozen

from engine.files.cells import Cells, as_text, each, normalise_name
from engine.files.columns import REQUIRED, Column, ColumnReader, LocaleHints
from engine.files.formats import load_sheet, read_grid, source_bytes
from engine.files.layout import Expected, Sheet, report_rows
from engine.files.selection import select_rows
from engine.files.source import TableSource
from rulelang.arrays import Flags, Integers
from rulelang.diagnostics import InputError, Log, Place, did_you_mean, join_names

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

_MOST_LISTED = 30
_NEAR = 0.8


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

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Cells:
        return self._values[name]

    def has(self, name: str) -> bool:
        """Whether the file or a constant supplies this column, and not its default."""
        return name in self._supplied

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
    return open_table(source, columns, log).read(columns, others=others, may_be_empty=may_be_empty)


def open_table(
    source: TableSource, likely: Sequence[Column], log: Log, data: bytes | None = None
) -> OpenTable:
    """Load a table, whose header is the row with most of the `likely` columns."""
    choices = {c: frozenset(map(normalise_name, _headers_for(c, source))) for c in likely}
    required = [
        names for c, names in choices.items() if c.required and c.name not in source.constants
    ]
    mentioned = map(normalise_name, [*source.columns.values(), *source.where])
    expected = Expected(
        tuple(required), frozenset(mentioned).union(*choices.values()), source.header_row
    )
    with reported_to(log) as own:
        if data is None and source.file is not None:
            data = source_bytes(source)
        sheet = load_sheet(source, data, expected, own).without_empty_rows()
        return OpenTable(source, select_rows(sheet, source, own), LocaleHints(sheet), log)


@frozen
class OpenTable:
    """A table whose headers are known, and whose cells are not yet read."""

    source: TableSource
    _sheet: Sheet
    _hints: LocaleHints
    _log: Log

    @property
    def headers(self) -> tuple[str, ...]:
        return self._sheet.headers

    @property
    def place(self) -> Place:
        return Place(self._sheet.name, self._sheet.header_row)

    @property
    def headers_found(self) -> str:
        """A note for a message about a missing column."""
        return f"the headers found are {_some(filter(None, self.headers))}"

    def has(self, column: Column) -> bool:
        """Whether the file has this column, or the source says how to get it."""
        named = column.name in self.source.columns or column.name in self.source.constants
        return named or bool(self._find(column))

    def read(
        self, columns: Sequence[Column], *, others: Others = False, may_be_empty: bool = False
    ) -> InputTable:
        """As `read_table`."""
        sheet, count = self._sheet, len(self._sheet)
        taken = {position for column in columns for position in self._find(column)}
        taken.update(position for header in self.source.where for position in sheet.find(header))
        spare = [header for at, header in enumerate(sheet.headers) if header and at not in taken]
        remaining = self._remaining(columns, spare, others)
        values: dict[str, Cells] = {}
        supplied: dict[str, Place] = {}
        with reported_to(self._log) as log:
            self._check_settings([column.name for column in (*columns, *remaining)], log)
            if not count and not may_be_empty:
                log.error("this table has no rows under its header", self.place)
            for column in (*columns, *remaining):
                if reader := self._reader(column, spare, log):
                    read, supplied[column.name] = reader.read(), reader.where
                    values[column.name] = read.repeat(count) if reader.rows is None else read
                elif not column.required:
                    values[column.name] = column.defaults(count)
            if not others:
                self._warn_of_unread([c for c in columns if c.name not in supplied], spare, log)
        return InputTable(
            sheet.name, sheet.rows, tuple(c.name for c in remaining), values, supplied
        )

    def _find(self, column: Column) -> list[int]:
        """Where a column is. A header that the source maps to another column is not ours."""
        if column.name in self.source.columns:
            return self._sheet.find(self.source.columns[column.name])
        same = [at for at in self._sheet.find(column.name) if self.headers[at] == column.name]
        if column.kind == "any" and same:  # to a rule, `a_b` and `ab` are different names
            return same
        claimed = set(map(normalise_name, self.source.columns.values()))
        free = (
            name for name in (column.name, *column.aliases) if normalise_name(name) not in claimed
        )
        return next(filter(None, map(self._sheet.find, free)), [])

    def _remaining(
        self, columns: Sequence[Column], spare: list[str], others: Others
    ) -> list[Column]:
        if not others:
            return []
        source = self.source
        ours = {normalise_name(theirs): name for name, theirs in source.columns.items()}
        names = [*(ours.get(normalise_name(header), header) for header in spare), *source.columns]
        declared = {column.name for column in columns}
        return [
            Column(name, "any", None)
            for name in dict.fromkeys([*names, *source.constants])
            if name not in declared and (others is True or others(name))
        ]

    def _check_settings(self, names: list[str], log: Log) -> None:
        source = self.source
        for setting in ("columns", "constants", "codes", "percent", "scale"):
            for name in getattr(source, setting):
                if name not in names:
                    note = did_you_mean(name, names) or f"its columns are {_some(names)}"
                    if setting == "columns" and source.columns[name] in names:
                        note = f'our name comes first: `{source.columns[name]} = "{name}"`'
                    message = f"`{name}`, in `{setting}`, is not a column of this kind of table"
                    log.error(message, source.place(setting, name), note)
        for name in source.columns.keys() & source.constants.keys():
            message = f"`{name}` is in both `columns` and `constants`"
            log.error(message, source.place("constants", name))

    def _warn_of_unread(self, absent: list[Column], spare: list[str], log: Log) -> None:
        """Under a header of the user's own, an optional column would take its default unseen."""
        sheet, known = self._sheet, set(map(normalise_name, self.source.unread))
        figures = [each.name for each in absent if each.kind in ("number", "whole", "rate")]
        named = {_near_miss(each.name, spare) for each in absent}  # Those have their own warning.
        unread = [
            header
            for header in spare
            if header not in named
            and normalise_name(header) not in known
            and _holds_figures(sheet.cells(sheet.headers.index(header)))
        ]
        if unread and figures and "*" not in self.source.unread and not log.failed:
            log.warn(
                f"the figures under {_some(unread)} are not read",
                self.place,
                f"these columns are absent, and take their defaults: {_some(figures)}",
                f'to read one, give the table `columns = {{ its_name = "{unread[0]}" }}`; '
                'if none is needed, `unread = ["*"]`',
            )

    def _reader(self, column: Column, spare: list[str], log: Log) -> ColumnReader | None:
        source, sheet, name = self.source, self._sheet, column.name
        positions = self._find(column)
        if name in source.constants:
            where = source.place("constants", name)
            if positions:
                log.warn(f"this constant replaces the column `{name}` of {sheet.name}", where)
            cells = np.array([source.constants[name]], dtype=object)
            return ColumnReader(column, cells, where, None, source, self._hints, log)
        if not positions:
            self._report_absent(column, spare, log)
            return None
        header, cells = sheet.headers[positions[0]], sheet.cells(positions[0])
        where = Place(sheet.name, None, header)
        if len(positions) > 1:
            numbers = " and ".join(str(position + 1) for position in positions[:_MOST_LISTED])
            log.error(f"columns {numbers} have the same header, `{header}`", self.place)
            return None
        if codes := source.codes.get(name):
            meanings = {normalise_name(code): meaning for code, meaning in codes.items()}
            cells = each(
                cells, lambda cell: meanings.get(normalise_name(as_text(cell)), cell), object
            )
        return ColumnReader(column, cells, where, sheet.rows, source, self._hints, log)

    def _report_absent(self, column: Column, spare: list[str], log: Log) -> None:
        name, source, sheet = column.name, self.source, self._sheet
        seen = self.headers_found
        if name in source.columns:
            theirs = source.columns[name]
            message = f"{sheet.name} has no column `{theirs}`"
            log.error(message, source.place("columns", name), did_you_mean(theirs, spare) or seen)
            return
        near = _near_miss(name, spare)
        mapping = f'`columns = {{ {_as_key(name)} = "{near or "its header"}" }}`'
        if column.required:
            how = f"if it has another name, give the table {mapping}; if not, use `constants`"
            note = f"if `{near}` is meant, give the table {mapping}" if near else how
            log.error(f"the column `{name}` is missing", self.place, note, "" if near else seen)
        elif near:
            message = f"the column `{near}` is not read, and `{name}` is absent"
            log.warn(message, self.place, f"if they are the same, give the table {mapping}")


@contextmanager
def reported_to(log: Log) -> Iterator[Log]:
    """A log of its own for one table, so that errors found in earlier files do not stop it."""
    own = Log()
    with own.collecting():
        yield own
    log.add(own)
    if own.failed:
        raise InputError(log)


def _headers_for(column: Column, source: TableSource) -> tuple[str, ...]:
    mapped = source.columns.get(column.name)
    return (column.name, *column.aliases) if mapped is None else (mapped,)


def _near_miss(name: str, headers: list[str]) -> str | None:
    """A header that is the name misspelt, or the name with a unit: `guarantee (%)`."""
    headers = [each for each in headers if not each.startswith(f"{name}.")]  # As `policy.age`.
    bare = {normalise_name(re.sub(r"[(\[].*|%", "", header)): header for header in headers}
    wanted = normalise_name(name)
    swapped = [header for header in bare if len(wanted) > 2 and sorted(header) == sorted(wanted)]
    near = difflib.get_close_matches(wanted, bare, n=1, cutoff=_NEAR) or swapped
    return bare[near[0]] if near else None


def _holds_figures(cells: Cells) -> bool:
    texts = [text for cell in cells[:_MOST_LISTED].tolist() if (text := as_text(cell))]
    return bool(texts) and all(re.fullmatch(r"[-+]?[\d\s.,]+[%€]?", text) for text in texts)


def _as_key(name: str) -> str:
    return name if re.fullmatch(r"\w+", name, re.ASCII) else f'"{name}"'


def _some(names: Iterable[str]) -> str:
    every = [name[:60] for name in names]
    return join_names(every[:_MOST_LISTED]) + (
        ", among others" if len(every) > _MOST_LISTED else ""
    )
