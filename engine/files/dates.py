"""Dates as people write them: `2030-04-03`, `03/04/2030`, `3 avril 2030`, Excel's `47576`.

As with decimal marks, each cell is read both ways, day first and month first. A cell that can be
read only one way, such as `30/06/2030`, shows the order of its column.
"""

from __future__ import annotations

import re
import unicodedata
from datetime import date, timedelta

import numpy as np
from attrs import frozen

from engine.files.cells import Cells, as_text, per_distinct, plain, says_nothing
from engine.files.source import DateOrder
from rulelang.arrays import Flags

_EXCEL_ZERO = date(1899, 12, 30)
_TIME = re.compile(
    r"[ t]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc|[-+][\d:]+))?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d{1,2})[-/.月] ?(\d{1,2})日?|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/. ])(\d{1,2})\2(\d{4})")
_DAY, _MONTH = r"(?P<day>\d{1,2})(?:er|st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})"
_WITH_NAMED_MONTH = [
    re.compile(rf"{first}[-/., ]*{second}[-/., ]*(?P<year>\d{{4}})")
    for first, second in ((_DAY, _MONTH), (_MONTH, _DAY + r"\b"))
]
# Five digits, 1927 to 2173: a shorter number is more likely a year or a term than a date.
_SERIAL = re.compile(r"([1-9]\d{4})(?:[.,](?!\d{3}$)\d+)?")
_MONTHS = (
    "january janvier gennaio",
    "february fevrier febbraio",
    "march mars marzo",
    "april avril aprile",
    "may mai maggio",
    "june juin giugno",
    "july juillet luglio",
    "august aout agosto",
    "september septembre settembre",
    "october octobre ottobre",
    "november novembre",
    "december decembre dicembre",
)


@frozen
class Dates:
    """A column read in each order, with NaT where a cell cannot be read so."""

    readings: dict[DateOrder, Cells]
    blank: Flags

    @property
    def shown(self) -> dict[DateOrder, int]:
        """For each order, how many cells can be read in it alone."""
        counts = {
            order: int((~np.isnat(days) & self._missed).sum())
            for order, days in self.readings.items()
        }
        return {order: count for order, count in counts.items() if count}

    @property
    def unreadable(self) -> Flags:
        day_first, month_first = self.readings.values()
        return np.asarray(np.isnat(day_first) & np.isnat(month_first) & ~self.blank)

    @property
    def ambiguous(self) -> Flags:
        day_first, month_first = self.readings.values()
        return np.asarray((day_first != month_first) & ~self._missed)

    @property
    def _missed(self) -> Flags:
        day_first, month_first = self.readings.values()
        return np.asarray(np.isnat(day_first) | np.isnat(month_first))


def read_dates(cells: Cells) -> Dates:
    if cells.dtype.kind == "M":
        days = cells.astype("datetime64[D]")
        return Dates({"day-first": days, "month-first": days}, np.isnat(days))
    results, rows = per_distinct(cells, lambda cell: (_read_cell(cell), says_nothing(cell)))
    both = np.array([pair for pair, _ in results], dtype="datetime64[D]").reshape(-1, 2)[rows]
    blank = np.array([blank for _, blank in results], dtype=bool)[rows]
    return Dates({"day-first": both[:, 0], "month-first": both[:, 1]}, blank)


def _read_cell(cell: object) -> tuple[date | None, date | None]:
    """The date if the day comes first, and if the month does."""
    text = _TIME.sub("", plain(as_text(cell))[:64])
    if found := _YEAR_LAST.fullmatch(text):
        first, _, second, year = found.groups()
        return _date(year, second, first), _date(year, first, second)
    day = _whatever_the_order(text)
    return day, day


def _whatever_the_order(text: str) -> date | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return _date(*filter(None, found.groups()))
    if found := _SERIAL.fullmatch(text):
        return _EXCEL_ZERO + timedelta(int(found[1]))
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    for pattern in _WITH_NAMED_MONTH:
        if found := pattern.fullmatch(text):
            months = [
                n for n, names in enumerate(_MONTHS, 1) if f" {found['month']}" in f" {names}"
            ]
            return _date(found["year"], months[0], found["day"]) if len(months) == 1 else None
    return None


def _date(*year_month_day: str | int) -> date | None:
    try:
        return date(*map(int, year_month_day))
    except ValueError:
        return None
