"""From a column's cells to checked values.

The rule for anything that can be read two ways: a setting decides; failing that, the other cells
of the column; failing that, the other columns; failing that, it is an error that names the setting.
"""

from __future__ import annotations

import enum
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
from attrs import field, frozen

from engine.files.cells import Cells, as_text, per_distinct, quoted
from engine.files.dates import Dates, read_dates
from engine.files.figures import Figures, read_figures
from engine.files.layout import MOST_NAMED, Sheet, report_rows
from engine.files.source import DateOrder, Decimal, TableSource
from rulelang.arrays import Flags, Floats, Integers
from rulelang.diagnostics import Log, Place, format_count

Convention = TypeVar("Convention", Decimal, DateOrder)
Kind = Literal["number", "whole", "rate", "date", "text", "flag", "any"]

_WITNESSES = slice(2_000)
_LARGEST_WHOLE = 2**53
_MARK_NAMES = {".": "a decimal point", ",": "a decimal comma"}
_SHORT_YEAR = re.compile(r"\d{1,2}[-/. ]\w{1,9}\.?[-/. ]\d\d")


class _Required(enum.Enum):
    REQUIRED = enum.auto()


REQUIRED = _Required.REQUIRED


@frozen
class Column:
    """A column to read. The kind `any` is a number, a percentage or a flag, as a float.

    `default` fills an absent column and empty cells. With None they are NaN (so whole numbers and
    flags come as floats), NaT or "". A bare rate beyond 100% is refused unless `high` allows it.
    """

    name: str
    kind: Kind = "number"
    default: Any = REQUIRED
    low: float | None = field(default=None, kw_only=True)
    high: float | None = field(default=None, kw_only=True)
    unique: bool = field(default=False, kw_only=True)
    aliases: tuple[str, ...] = field(default=(), kw_only=True)
    """Other headers under which the column is recognised."""

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    def defaults(self, count: int) -> Cells:
        if self.kind == "text":
            return np.full(count, self.default or "", dtype=object)
        if self.kind == "date":
            return np.full(count, self.default, dtype="datetime64[D]")
        if self.default is None:
            return np.full(count, np.nan)
        return np.full(count, self.default, dtype=self.number_type)

    @property
    def number_type(self) -> type:
        exact = {"whole": np.int64, "flag": np.bool_}
        return np.float64 if self.default is None else exact.get(self.kind, np.float64)


class LocaleHints:
    """The decimal mark and date order that a sheet's columns show, if they agree."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet

    def settle(self, used: Decimal) -> Decimal | None:
        """The decimal mark of a column whose only clue is figures like `1,234`, with `used`."""
        shown, usual = self.decimal, self._sheet.decimal
        if shown is None:
            return "." if used == usual == "." else None
        # Among semicolons, one column of points is too little to make `1,234` over a thousand.
        return None if used == usual != shown else shown

    @property
    def _texts(self) -> Iterator[Cells]:
        columns = (self._sheet.cells(at, _WITNESSES) for at in range(len(self._sheet.headers)))
        return (cells for cells in columns if cells.dtype.kind == "O")

    @cached_property
    def decimal(self) -> Decimal | None:
        columns = map(read_figures, self._texts)
        marks = {mark for read in columns if not read.unreadable.any() for mark in read.shown}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def dates(self) -> DateOrder | None:
        columns = map(read_dates, self._texts)
        orders = {order for read in columns if not read.unreadable.any() for order in read.shown}
        return orders.pop() if len(orders) == 1 else None


@frozen
class ColumnReader:
    """Reads one column, and logs each bad cell at its place."""

    column: Column
    cells: Cells
    where: Place
    """The file and the header or, for a constant, the line of the setting."""
    rows: Integers | None
    """None for a constant."""
    source: TableSource
    hints: LocaleHints
    log: Log

    def read(self) -> Cells:
        column = self.column
        if column.kind == "text":
            values = np.fromiter(map(as_text, self.cells.tolist()), object, len(self.cells))
            blank = values == ""
        else:
            values, blank = self._dates() if column.kind == "date" else self._numbers()
        if column.required:
            report_rows(blank, lambda _: f"`{column.name}` is missing", self._place, self.log)
        elif blank.any():
            values[blank] = column.defaults(1)[0]
            self._mention_defaults(blank)
        if column.unique:
            self._check_unique(values, blank)
        if column.kind in ("whole", "flag") and not self.log.failed:
            return values.astype(column.number_type)
        return values

    def _numbers(self) -> tuple[Floats, Flags]:
        column, kind = self.column, self.column.kind
        figures = read_figures(self.cells, self.source.decimal, flags=kind in ("flag", "any"))
        wanted = {"flag": "true or false", "rate": "a rate"}.get(kind, "a number")
        self._report(figures.unreadable, f"is not {wanted}")
        values = self._with_one_mark(figures).copy()
        factor = self.source.scale.get(column.name, 1.0)
        bare = ~figures.has_unit
        if column.name in self.source.percent and self.rows is not None:
            self._doubt_percent(values[bare])
            values[bare] /= 100
        elif kind == "rate" and factor == 1:
            self._refuse_bare_percent(values, bare)
        if self.rows is not None:
            with np.errstate(over="ignore"):
                values[bare] *= factor
        if kind == "whole":
            broken = (np.abs(values) > _LARGEST_WHOLE) | (values > np.floor(values))
            self._report(broken | (figures.has_unit & ~np.isnan(values)), "is not a whole number")
        elif kind == "flag":
            self._report((np.abs(values) > 0) & (values != 1), "is not true or false")
        self._report(np.isinf(values), "is too large")
        self._check_bounds(values, bare)
        return values, figures.blank

    def _with_one_mark(self, figures: Figures) -> Floats:
        mark = self.source.decimal or _commonest(figures.shown)
        if mark is None and figures.ambiguous.any():
            commas = np.abs(figures.readings["."]) > np.abs(figures.readings[","])
            if (mark := self.hints.settle("," if commas.any() else ".")) is None:
                self._ask_mark(figures, int(figures.ambiguous.argmax()))
                return np.where(figures.ambiguous, np.nan, figures.readings["."])
        values = figures.readings[mark or "."]
        why = "`decimal` says" if self.source.decimal else "the rest of the column has"
        astray = np.isnan(values) & ~figures.blank & ~figures.unreadable
        self._report(astray, f"is not a number with {_MARK_NAMES[mark or '.']}, which {why}")
        return values

    def _ask_mark(self, figures: Figures, index: int) -> None:
        point, comma = (f"{values[index]:.15g}" for values in figures.readings.values())
        self.log.error(
            f"{quoted(self.cells[index])} could be {point} or {comma}",
            self._place(index),
            f'give the table `decimal = "."` for {point}, or `decimal = ","` for {comma}',
        )

    def _refuse_bare_percent(self, values: Floats, bare: Flags) -> None:
        doubtful = bare & (np.abs(values) > max(1, self.column.high or 1))
        if doubtful.any():
            figure = f"{values[doubtful][0]:g}"
            message = f"is a rate that could be {figure}% or {values[doubtful][0]:.0%}"
            self._report(doubtful, message, self._percent_note, most=1)
            values[doubtful] = np.nan
        elif "%" in str(self.where.column) and np.any(np.abs(values[bare]) > 0):
            message = "this header says %, but its bare figures are read as fractions: 0.5 is 50%"
            self.log.warn(message, self.where, self._percent_note)

    def _doubt_percent(self, figures: Floats) -> None:
        """Excel shows 2.5% but stores 0.025, which `percent` would then divide again."""
        sizes = np.abs(figures[np.abs(figures) > 0])
        if len(sizes) and sizes.max() < 0.1:
            message = f"`percent` makes the largest figure of this column {sizes.max():g}%"
            note = (
                "if its cells are fractions, or formatted as percentages, take it out of `percent`"
            )
            self.log.warn(message, self.where, note)

    @property
    def _percent_note(self) -> str:
        if self.rows is None:
            return 'write a percentage with its sign, in quotes: "2.5%"'
        return f'if the column is in per cent, give the table `percent = ["{self.column.name}"]`'

    def _check_bounds(self, values: Floats, bare: Flags) -> None:
        column, rate = self.column, self.column.kind == "rate"
        for bound, beyond, side in (
            (column.low, np.less, "least"),
            (column.high, np.greater, "most"),
        ):
            if bound is not None:
                broken = beyond(values, bound)
                shown = f"{bound * 100:g}%" if rate else f"{bound:,.15g}"
                in_per_cent = rate and np.any(broken & bare & ~beyond(values / 100, bound))
                note = self._percent_note if in_per_cent else ""
                self._report(broken, f"is impossible: `{column.name}` is at {side} {shown}", note)

    def _dates(self) -> tuple[Cells, Flags]:
        dates = read_dates(self.cells)
        unreadable = dates.unreadable
        if unreadable.any():
            short = _SHORT_YEAR.fullmatch(as_text(self.cells[unreadable][0]))
            note = "write the year with four digits" if short else "write it as in 2030-12-31"
            self._report(unreadable, "is not a date", note)
        order = self.source.dates or _commonest(dates.shown)
        if order is None and dates.ambiguous.any() and (order := self.hints.dates) is None:
            self._ask_order(dates, int(dates.ambiguous.argmax()))
        values = dates.readings[order or "day-first"].copy()
        why = "`dates` says" if self.source.dates else "the rest of the column has"
        astray = np.isnat(values) & ~dates.blank & ~unreadable
        self._report(astray, f"is not a {order} date, which {why}")
        self._doubt_half_converted(dates)
        return values, dates.blank

    def _ask_order(self, dates: Dates, index: int) -> None:
        days = [readings[index].item() for readings in dates.readings.values()]
        either = " or ".join(f"{day.day} {day:%B} {day.year}" for day in days)
        note = 'give the table `dates = "day-first"` or `dates = "month-first"`'
        self.log.error(f"{quoted(self.cells[index])} could be {either}", self._place(index), note)

    def _doubt_half_converted(self, dates: Dates) -> None:
        """Excel, opening dates of the other order, swaps those it can and leaves the rest text."""
        if self.cells.dtype.kind == "O" and dates.shown and not dates.ambiguous.any():
            days = [cell.day for cell in self.cells if hasattr(cell, "day")]
            if days and max(days) <= 12:
                message = "some of these dates are text, and in the others the day is never past 12"
                note = "Excel may have swapped their days and months on opening a CSV file"
                self.log.warn(message, self.where, note)

    def _mention_defaults(self, blank: Flags) -> None:
        if self.column.default is not None and self.column.kind != "text":
            default = as_text(self.column.default)
            message = f"`{self.column.name}` is taken as {default} in "
            message += format_count(int(blank.sum()), "empty cell")
            self.log.warn(message, self._place(int(blank.argmax())))

    def _check_unique(self, values: Cells, blank: Flags) -> None:
        keys = per_distinct(values, id)[1] if values.dtype.kind == "O" else values
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        first = firsts[groups]
        repeated = (first != np.arange(len(values))) & ~blank & (values == values)

        def message(index: int) -> str:
            earlier = self._place(int(first[index])).line
            return f"{quoted(self.cells[index])} is given twice, here and in row {earlier}"

        report_rows(repeated, message, self._place, self.log)

    def _report(self, bad: Flags, what: str, note: str = "", most: int = MOST_NAMED) -> None:
        def message(index: int) -> str:
            return f"{quoted(self.cells[index])} {what}"

        report_rows(bad, message, self._place, self.log, note, most)

    def _place(self, index: int) -> Place:
        if self.rows is None:
            return self.where
        return Place(self.where.file, int(self.rows[index]), self.where.column)


def _commonest(shown: dict[Convention, int]) -> Convention | None:
    return max(shown, key=shown.__getitem__, default=None)
