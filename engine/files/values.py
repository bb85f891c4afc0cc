"""From a column's cells to checked values.

The rule for anything that can be read two ways: a setting decides; failing that, the other cells
of the column; failing that, the other columns that are read; failing that, it is an error that
names the setting.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import TypeVar

import numpy as np
from attrs import evolve, frozen

from engine.files.cells import (
    UNCALCULATED,
    Cells,
    as_text,
    as_texts,
    each,
    is_error,
    per_distinct,
    plain,
    quoted,
)
from engine.files.columns import Column
from engine.files.dates import (
    ERAS,
    SHORT_YEAR,
    Calendar,
    Dates,
    read_dates,
    years_since,
    years_until,
)
from engine.files.figures import Figures, is_dash, read_figures
from engine.files.layout import MOST_NAMED, Sheet, report_rows
from engine.files.source import DateOrder, Decimal, TableSource
from rulelang.arrays import Flags, Floats, Integers
from rulelang.diagnostics import Log, Place, format_count

Convention = TypeVar("Convention", Decimal, DateOrder)

_WITNESSES = slice(2_000)
_LARGEST_WHOLE = 2**53
_MARK_NAMES = {".": "a decimal point", ",": "a decimal comma"}
_TWO_DIGITS = re.compile(r"\d{1,2}[-/. ]+\w{1,9}[-/. ]+\d\d")
_YEARS = r" ?(?:ans?|[yja]|years?|yrs?|jahre?|ann[io]|[歳才年°º]|年[度目]|保険年度)?"
_MONTHS = re.compile(r"(?:(\d+)年)?(\d+) ?(?:m|months?|mois|monate?|mes[ei]|[ヶかカ]月)")
_AND_OVER = r"(?: ?(?:\+|et plus|ou plus|and over|und (?:älter|mehr)|e (?:oltre|più)|以[上降]))?"
_FROM = r"(?:ab |from |dal? |de |dès |>= ?|≥ ?)?"
_UP_TO = rf"(?: ?(?:-|~|〜|bis|to|à|a) ?\d+{_YEARS})?"
_BAND = re.compile(rf"{_FROM}\d+{_YEARS}{_UP_TO}")
_END = Column("end", "date", near=(-20, 79))
_MOST_DAYS_AHEAD = 1
"""What starts or ends on 1 January counts as of 31 December."""


class LocaleHints:
    """The decimal mark and date order that a sheet's columns show, if they agree.

    `figures` are the positions of those that are read as numbers. In any other, `12.2024` may be
    a month or a code.
    """

    def __init__(self, sheet: Sheet, figures: Iterable[int]) -> None:
        self._sheet, self._figures = sheet, list(figures)
        self.epoch = sheet.epoch
        self.is_japanese = bool(re.search("[ぁ-ヺ一-鿿ｦ-ﾟ]", "".join(sheet.headers)))

    def settle(self, used: Decimal) -> Decimal | None:
        """The decimal mark of a column whose only clue is figures like `1,234`, with `used`."""
        shown, usual = self.decimal, self._sheet.decimal
        if shown is None:
            return "." if used == usual == "." else None
        # Among semicolons, one column of points is too little to make `1,234` over a thousand.
        return None if used == usual != shown else shown

    def _texts(self, positions: Iterable[int]) -> Iterator[Cells]:
        columns = (self._sheet.cells(at, _WITNESSES) for at in positions)
        return (cells for cells in columns if cells.dtype.kind == "O")

    @cached_property
    def decimal(self) -> Decimal | None:
        columns = map(read_figures, self._texts(self._figures))
        marks = {mark for read in columns if not read.unreadable.any() for mark in read.shown}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def dates(self) -> DateOrder | None:
        texts = self._texts(range(len(self._sheet.headers)))
        columns = (read_dates(cells, Calendar()) for cells in texts)
        orders = {order for read in columns if not read.unreadable.any() for order in read.shown}
        return orders.pop() if len(orders) == 1 else None


@frozen(eq=False)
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
    by_dates: bool = False
    """Whether it was found under the name of the dates that can stand for it."""

    @property
    def empty(self) -> int:
        """How many of its cells are."""
        return int(self._read[1].sum())

    @property
    def bare_figures(self) -> bool:
        """Whether any figure other than 0 is written without `%` or the like."""
        return bool(np.any(~self.figures.has_unit & (np.abs(self._read[0]) > 0)))

    @property
    def states_unit(self) -> bool:
        """Whether the settings do."""
        source = self.source
        return self.column.name in (*source.percent, *source.scale, *source.scale_by)

    @property
    def is_bare(self) -> bool:
        """Whether it has rates that are taken as fractions for want of any word on their unit."""
        return self.column.kind == "rate" and not self.states_unit and self.bare_figures

    @cached_property
    def _read(self) -> tuple[Cells, Flags]:
        """The values, and which cells are empty."""
        if self.column.kind == "text":
            values = as_texts(self.cells)
            return values, values == ""
        return self._dates() if self.column.kind == "date" else self._years_or_numbers()

    def read(self) -> Cells:
        column, (values, blank) = self.column, self._read
        if column.required:
            report_rows(blank, lambda _: f"`{column.name}` is missing", self.place, self.log)
        elif blank.any():
            values[blank] = column.defaults(1)[0]
            self._mention_defaults(blank)
        if column.unique:
            self._check_unique(values, blank)
        if column.kind in ("whole", "flag") and not self.log.failed:
            return values.astype(column.number_type)
        return values

    @cached_property
    def holds_dates(self) -> bool:
        """Whether dates stand for this column's years."""
        is_term = self.column.kind == "whole" and self.column.name.endswith("term")
        if not (self.column.since or is_term) or self.source.as_at is None:
            return False
        dates = read_dates(self.cells[:MOST_NAMED], Calendar(years=range(2000, 2100)))
        return self.by_dates or bool(np.any(~dates.unreadable & ~dates.blank))

    def _years_or_numbers(self) -> tuple[Floats, Flags]:
        if not (self.holds_dates and (today := self.source.as_at)):
            return self._numbers()
        dates = self.column.since or evolve(_END, name=self.column.name)
        days, blank = evolve(self, column=dates)._dates()
        days_before = days - np.timedelta64(_MOST_DAYS_AHEAD, "D")
        if self.column.since:
            ahead = np.asarray(days_before > np.datetime64(today))
            self._report(ahead, f"is after the valuation date, {today}")
        years = years_since(days, today) if self.column.since else years_until(days_before, today)
        if self.column.default is None:  # As back offices write "for life".
            blank = blank | (days >= np.datetime64("2999-01-01"))
            years[blank] = np.nan
        self.check_result(years)
        return years, blank

    @cached_property
    def figures(self) -> Figures:
        """The cells as numbers, but for the decimal mark and the units."""
        column, flags = self.column, self.column.kind in ("flag", "any")
        figures = read_figures(self.cells, self.source.decimal, flags=flags)
        if not figures.unreadable.any():
            return figures
        ending = _YEARS * column.in_years + _AND_OVER * column.open_ended
        start = "[満第]?" + _FROM * column.open_ended
        ending += _UP_TO * (column.open_ended and self.source.bands)
        dash_is_zero = (column.adds_up or column.kind == "rate") and (
            column.required or column.default == 0
        )

        def bare(cell: object) -> object:
            text = plain(as_text(cell))
            if ending and (found := re.fullmatch(rf"{start}([\d.,]+){ending}", text)):
                return found[1]
            if column.in_years and (found := _MONTHS.fullmatch(text[:20])):
                return int(found[1] or 0) + int(found[2]) / 12
            return "0" if dash_is_zero and is_dash(cell) else cell

        return read_figures(each(self.cells, bare, object), self.source.decimal, flags=flags)

    def _numbers(self) -> tuple[Floats, Flags]:
        column, kind, figures = self.column, self.column.kind, self.figures
        wanted = {"flag": "true or false", "rate": "a rate"}.get(kind, "a number")
        self._report(figures.unreadable, f"is not {wanted}", self._way_out(figures.unreadable))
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
        if factor != 1 and figures.has_unit.any() and not bare[~figures.blank].any():
            message = "`scale` does nothing here, since each cell has a unit of its own"
            self.log.warn(message, self.where, "`scale_by` multiplies such cells too")
        if column.per_hundred:
            values[~bare] *= 100
        if kind == "whole":
            broken = (np.abs(values) > _LARGEST_WHOLE) | (values > np.floor(values))
            self._report(broken | (figures.has_unit & ~np.isnan(values)), "is not a whole number")
        elif kind == "flag":
            self._report((np.abs(values) > 0) & (values != 1), "is not true or false")
        self._report(np.isinf(values), "is too large")
        self._check_bounds(values, bare)
        return values, figures.blank

    def _way_out(self, unreadable: Flags) -> str:
        cells = self.cells[unreadable][:MOST_NAMED].tolist()
        if UNCALCULATED in cells:
            return "open the workbook in Excel and save it, so that its formulas have results"
        if self.column.open_ended and cells and _BAND.fullmatch(plain(as_text(cells[0]))):
            return "for lapses or improvement by bands, give the table `bands = true`"
        if dash := next(filter(is_dash, cells), None):
            code = f'`codes = {{ {self.column.name} = {{ "{dash.strip()}" = 0 }} }}`'
            return f'a dash could be 0 or a gap: give the table {code}, or `""` in place of 0'
        if len(word := as_text(cells[0]) if cells else "") <= 2 and word and not is_error(word):
            code = f'`codes = {{ {self.column.name} = {{ "{word}" = "" }} }}`'
            return f"if it is a code, give the table its value, or for an empty cell {code}"
        return ""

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
            self.place(index),
            f'give the table `decimal = "."` for {point}, or `decimal = ","` for {comma}',
        )

    def _refuse_bare_percent(self, values: Floats, bare: Flags) -> None:
        doubtful = bare & (np.abs(values) > max(1, self.column.high or 1))
        if doubtful.any():
            figure = f"{values[doubtful][0]:g}"
            message = f"is a rate that could be {figure}% or {values[doubtful][0]:.0%}"
            self._report(doubtful, message, self._percent_note, most=1)
            values[doubtful] = np.nan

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
        name = self.column.name
        return (
            f'if the column is in per cent, give the table `percent = ["{name}"]`; '
            f"if per mille, `scale = {{ {name} = 0.001 }}`"
        )

    def check_result(self, values: Floats) -> None:
        """Of figures that were worked out, and not read."""
        if self.column.kind == "whole":
            self._report(values % 1 > 0, "is not a whole number")
        self._check_bounds(values, np.zeros(len(values), bool))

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
        dates = read_dates(self.cells, self._calendar)
        unreadable = dates.unreadable
        if self._asks_era():
            return np.full(len(unreadable), "NaT", "datetime64[D]"), dates.blank
        if unreadable.any():
            short = _TWO_DIGITS.fullmatch(as_text(self.cells[unreadable][0]))
            note = "write the year with four digits" if short else "write it as in 2030-12-31"
            self._report(unreadable, "is not a date", self._way_out(unreadable) or note)
        order = self.source.dates or _commonest(dates.shown)
        if order is None and dates.ambiguous.any() and (order := self.hints.dates) is None:
            self._ask_order(dates, int(dates.ambiguous.argmax()))
        values = dates.in_order(order).copy()
        why = "`dates` says" if self.source.dates else "the rest of the column has"
        astray = np.isnat(values) & ~dates.blank & ~unreadable
        self._report(astray, f"is not a {order} date, which {why}")
        self._doubt_half_converted(dates)
        self._doubt_year_last(values)
        return values, dates.blank

    @property
    def _calendar(self) -> Calendar:
        (low, high), today = self.column.near or (0, -1), self.source.as_at or date.min
        years = range(today.year + low, today.year + high + 1) if self.source.as_at else range(0)
        era = self.source.eras.get(self.column.name)
        year_first = self.source.dates == "year-first" or era is not None
        return Calendar(self.hints.epoch, years, year_first, ERAS.get(era or ""))

    def _asks_era(self) -> bool:
        """In a Japanese table, `33.05.12` may be in 1933 or in Showa 33."""
        if not self.hints.is_japanese or self.column.name in self.source.eras:
            return False
        short = each(self.cells, lambda c: bool(SHORT_YEAR.fullmatch(plain(as_text(c)))), bool)
        setting = f'`eras = {{ {self.column.name} = "showa" }}`'
        note = f'give the table {setting}, or `"heisei"`, `"reiwa"` or `"western"`'
        self._report(short, "has a year that could be in any era", note, most=1)
        return bool(short.any())

    def _doubt_year_last(self, days: Cells) -> None:
        """`30/06/28` is in 2028 in Europe, and in 2030 in Japan."""
        found = SHORT_YEAR.fullmatch(as_text(self.cells[0])) if len(days) else None
        if (
            self._calendar.year_first
            or self.source.dates
            or not found
            or found[2] == "."
            or np.isnat(days[0])
        ):
            return
        other = read_dates(self.cells, evolve(self._calendar, year_first=True))
        if not other.unreadable.any():
            message = f"{quoted(self.cells[0])} is read as {days[0]}, with its year last"
            note = 'say which comes first: `dates = "day-first"`, `"month-first"` or `"year-first"`'
            self.log.warn(message, self.place(0), note)

    def _ask_order(self, dates: Dates, index: int) -> None:
        days = [readings[index].item() for readings in dates.readings.values()]
        either = " or ".join(f"{day.day} {day:%B} {day.year}" for day in days)
        note = 'give the table `dates = "day-first"` or `dates = "month-first"`'
        self.log.error(f"{quoted(self.cells[index])} could be {either}", self.place(index), note)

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
            self.log.warn(message, self.place(int(blank.argmax())))

    def _check_unique(self, values: Cells, blank: Flags) -> None:
        if len(set(values.tolist())) == len(values):
            return
        keys = per_distinct(values, id)[1] if values.dtype.kind == "O" else values
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        first = firsts[groups]
        repeated = (first != np.arange(len(values))) & ~blank & (values == values)

        def message(index: int) -> str:
            earlier = self.place(int(first[index])).line
            return f"{quoted(self.cells[index])} is given twice, here and in row {earlier}"

        report_rows(repeated, message, self.place, self.log)

    def _report(self, bad: Flags, what: str, note: str = "", most: int = MOST_NAMED) -> None:
        def message(index: int) -> str:
            return f"{quoted(self.cells[index])} {what}"

        report_rows(bad, message, self.place, self.log, note, most)

    def place(self, index: int) -> Place:
        if self.rows is None:
            return self.where
        return Place(self.where.file, int(self.rows[index]), self.where.column)


def _commonest(shown: dict[Convention, int]) -> Convention | None:
    return max(shown, key=shown.__getitem__, default=None)
