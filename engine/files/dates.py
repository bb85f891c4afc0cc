"""Dates as people write them: `2030-04-03`, `03/04/2030`, `3 avril 2030`, Excel's `47576`.

As with decimal marks, each cell is read both ways, day first and month first. A cell that can be
read only one way, such as `30/06/2030`, shows the order of its column. A year of two digits is read
only where the column says which years are possible, and one century alone fits.
"""

from __future__ import annotations

import re
import unicodedata
from datetime import MAXYEAR, date, timedelta

import numpy as np
from attrs import frozen

from engine.files.cells import Cells, as_text, per_distinct, plain, says_nothing
from engine.files.source import DateOrder
from rulelang.arrays import Flags, Floats, Integers

EPOCH_1900, EPOCH_1904 = date(1899, 12, 30), date(1904, 1, 1)
"""Day 0 in each of Excel's two date systems."""
SHORT_YEAR = re.compile(r"(\d{1,2})([-/. ])(\d{1,2})\2(\d{1,2})")
_LONGEST_YEAR = 366
_TIME = re.compile(
    r"[ t]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc|[-+][\d:]+))?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d{1,2})[-/.月] ?(\d{1,2})日?|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/. ])(\d{1,2})\2(\d{4})")
_DAY, _MONTH = r"(?P<day>\d{1,2})(?:er|st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})"
_WITH_NAMED_MONTH = [
    re.compile(rf"{first}[-/., ]*{second}[-/., ]*(?P<year>\d\d(?:\d\d)?)")
    for first, second in ((_DAY, _MONTH), (_MONTH, _DAY + r"\b"))
]
_IN_AN_ERA = re.compile(
    r"(令和|平成|昭和|大正|[rhst]) ?(\d{1,2}|元)[-/.年] ?(\d{1,2})[-/.月] ?(\d{1,2})日?"
)
_ERA_BY_NUMBER = re.compile(r"([345])(\d\d)(\d\d)(\d\d)")
_RUN_TOGETHER = re.compile(r"(\d\d?)()(\d\d)((?:19|20)\d\d)")
ERAS = {"reiwa": 2018, "heisei": 1988, "showa": 1925, "taisho": 1911}
"""The year before the first of each Japanese era."""
_ERA_MARKS = {"reiwa": "令r5", "heisei": "平h4", "showa": "昭s3", "taisho": "大t"}
"""Its first character, its initial and its number."""
# Five digits, 1927 to 2173: a shorter number is more likely a year or a term than a date.
_SERIAL = re.compile(r"([1-9]\d{4})(?:[.,](?!\d{3}$)\d+)?")
_MONTHS = (
    "january janvier gennaio janner",
    "february fevrier febbraio",
    "march mars marzo marz maerz mrz",
    "april avril aprile",
    "may mai maggio",
    "june juin giugno juni",
    "july juillet luglio juli",
    "august aout agosto",
    "september septembre settembre",
    "october octobre ottobre oktober",
    "november novembre",
    "december decembre dicembre dezember",
)


@frozen
class Calendar:
    """What must be known to read some ways of writing a date."""

    epoch: date = EPOCH_1900
    """Of serial numbers."""
    years: range = range(0)
    """Those that two digits can stand for."""
    year_first: bool = False
    """Whether `30/06/28` is in 2030, as in Japan."""
    era: int | None = None
    """The year before the first of the era in which two digits count, if they do."""

    def day(self, year: str | int, month: str | int, day: str | int) -> date | None:
        if isinstance(year, str) and len(year) <= 2 and self.era is not None:
            year = self.era + int(year)
        elif isinstance(year, str) and len(year) <= 2:
            fitting = [each for each in self.years if f"{each % 100:02}" == year]
            year = fitting[0] if len(fitting) == 1 else 0
        try:
            return date(int(year), int(month), int(day))
        except ValueError:
            return None


@frozen
class Dates:
    """A column read in each order, with NaT where a cell cannot be read so."""

    readings: dict[DateOrder, Cells]
    blank: Flags

    def in_order(self, order: DateOrder | None) -> Cells:
        return self.readings["month-first" if order == "month-first" else "day-first"]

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


def probe_dates(cells: Cells) -> Dates:
    """To see whether cells hold dates at all: a year of two digits passes, whatever its century."""
    return read_dates(cells, Calendar(years=range(2000, 2100)))


def read_dates(cells: Cells, calendar: Calendar) -> Dates:
    if cells.dtype.kind == "M":
        days = cells.astype("datetime64[D]")
        return Dates({"day-first": days, "month-first": days}, np.isnat(days))
    results, rows = per_distinct(cells, lambda c: (read_date(c, calendar), says_nothing(c)))
    both = np.array([pair for pair, _ in results], dtype="datetime64[D]").reshape(-1, 2)[rows]
    blank = np.array([blank for _, blank in results], dtype=bool)[rows]
    return Dates({"day-first": both[:, 0], "month-first": both[:, 1]}, blank)


def year_just_ended(today: date) -> int:
    """The year whose end is nearest: 2025 from 30 June 2025 to 29 June 2026."""
    return today.year - ((today.month, today.day) < (6, 30))


def years_since(days: Cells, today: date) -> Floats:
    """Completed years, and as a fraction the days since the last anniversary; NaN for no date.

    Half a day is added, so that the result is never whole, and `anniversary_passed` can use it.
    """
    now, known = np.datetime64(today), ~np.isnat(days)
    days = np.where(known, np.minimum(days, now), now)
    months = days.astype("datetime64[M]")

    def anniversary(years: Integers) -> Cells:
        first = (months + (12 * years).astype("timedelta64[M]")).astype("datetime64[D]")
        return np.asarray(first + (days - months.astype("datetime64[D]")))

    years = (now.astype("datetime64[Y]") - days.astype("datetime64[Y]")).astype(np.int64)
    years -= anniversary(years) > now
    elapsed = (now - anniversary(years)).astype(np.int64)
    return np.where(known, years + (elapsed + 0.5) / _LONGEST_YEAR, np.nan)


def years_until(days: Cells, today: date) -> Floats:
    """The year from today in which each falls, or 0 if it is past; NaN for no date."""
    years = range(2 + max(days[~np.isnat(days)].tolist(), default=today).year - today.year)
    day = min(today.day, 28) if today.month == 2 else today.day
    ends = [today.replace(year=min(today.year + n, MAXYEAR), day=day) for n in years]
    return np.where(np.isnat(days), np.nan, np.array(ends, "datetime64[D]").searchsorted(days))


def anniversary_passed(years: Floats, today: date) -> Flags:
    """Whether this calendar year has had the anniversary of what happened so many years ago.

    A whole number counts completed years, and so does not say: the likelier answer is given.
    """
    elapsed = years % 1 * _LONGEST_YEAR
    passed = (elapsed < today.timetuple().tm_yday) | ((today.month, today.day) == (12, 31))
    return np.where(elapsed > 0, passed, year_just_ended(today) == today.year)


def read_date(cell: object, calendar: Calendar) -> tuple[date | None, date | None]:
    """The date if the day comes first, and if the month does."""
    text = _TIME.sub("", plain(as_text(cell))[:64])
    if calendar.year_first and re.fullmatch(r"\d{6}", text):
        text = f"{text[:2]}.{text[2:4]}.{text[4:]}"
    if (
        found := _YEAR_LAST.fullmatch(text)
        or SHORT_YEAR.fullmatch(text)
        or _RUN_TOGETHER.fullmatch(text)
    ):
        first, _, second, last = found.groups()
        if not calendar.year_first or len(last) == 4:
            return calendar.day(last, second, first), calendar.day(last, first, second)
        day = calendar.day(first, second, last)
    else:
        day = _whatever_the_order(text, calendar)
    return day, day


def _whatever_the_order(text: str, calendar: Calendar) -> date | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return calendar.day(*filter(None, found.groups()))
    if found := _SERIAL.fullmatch(text):
        return calendar.epoch + timedelta(int(found[1]))
    if found := _IN_AN_ERA.fullmatch(text) or _ERA_BY_NUMBER.fullmatch(text):
        before = next(ERAS[era] for era, marks in _ERA_MARKS.items() if text[0] in marks)
        return calendar.day(before + int(found[2].replace("元", "1")), found[3], found[4])
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    for pattern in _WITH_NAMED_MONTH:
        if found := pattern.fullmatch(text):
            months = [
                n for n, names in enumerate(_MONTHS, 1) if f" {found['month']}" in f" {names}"
            ]
            if len(months) == 1:
                return calendar.day(found["year"], months[0], found["day"])
    return None
