"""The date that a table says it is of: in a column, a header, a title or a name."""

from __future__ import annotations

import re
from calendar import monthrange
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from engine.files.cells import as_text, normalise_name, plain
from engine.files.dates import Calendar, read_date, read_dates
from engine.files.layout import Sheet
from engine.files.readings import FileDate
from engine.files.source import TableSource

Period = tuple[date, date]

_YEARS = range(1990, 2100)
_DATED = re.compile(
    r"(?:reference|valuation|reporting|closing|curve|as(?:of|at))?date|as(?:of|at)|stichtag|datum"
    r"|bewertungs(?:stichtag|datum)|date(?:d['e]?)?(?:arrete|inventaire|valorisation|calcul|courbe)"
    r"|arrete|data(?:di)?(?:valutazione|riferimento)?|基準日|評価日"
)
_JAPANESE_YEAR = r"(?:\d{4}|(?:令和|平成)(?:\d+|元))年"
_WITHIN_TEXT = re.compile(
    r"(?<!\d)(?:(?P<day>\d{4}(?P<a>[-/._]?)\d\d(?P=a)\d\d|\d\d?(?P<b>[-/._])\d\d?(?P=b)\d{4}"
    rf"|{_JAPANESE_YEAR}\d+月\d+日|\d\d?\.? [^\W\d]{{3,9}}\.? \d{{4}}|\b[rh]\d+\.\d+\.\d+)"
    rf"|(?P<fiscal>{_JAPANESE_YEAR})度末|(?P<japanese>{_JAPANESE_YEAR}\d+月)"
    r"|\b[qt](?P<quarter>[1-4])[ /-](?P<year>\d{4})"
    r"|(?<![/.])\b(?P<month>(?:[^\W\d]{3,9} |\d\d[/.])\d{4}))(?!\d)"
)
# Words that make a date that of printing, or a bound, before it or in Japanese after it.
_OTHER = re.compile(
    r"print|extra[ci]t|export|[ée]dit|imprim|erstellt|druck|stampa|estra[tz]|since|depuis|avant"
    r"|seit|\bab\b|\bdal\b|作成|出力|印刷"
)


def dates_carried(sheet: Sheet, source: TableSource, spare: Sequence[int]) -> list[FileDate]:
    """By `where` or a column; or else by the headers that are read; or else by titles and names."""
    days = {day: "`where`" for day in source.where.values() if isinstance(day, date)}
    key = source.origin.name()
    for at, listed in date_columns(sheet, spare):
        if len(listed) == 1 or (listed and key.startswith("scenarios")):  # Those go on from theirs.
            days[listed[0]] = f"the column `{sheet.label(at)}`"
    found = {(day, day): where for day, where in days.items()}
    read = (caption for at, caption in enumerate(sheet.captions) if at not in spare)
    found = found or {period: "a header" for caption in read for period in periods_in(caption)}
    if not found:
        found = dict.fromkeys(periods_in(" | ".join(sheet.titles)), "a title")
        # A name often has the day of saving, which is seldom a month's last.
        for name in (as_text(source.sheet), source.file.name if source.file else ""):
            periods = periods_in(name) or periods_in(name.replace("_", " "))
            found |= {p: "its name" for p in periods if p[1] == month_of(p[1])[1]}
    return [FileDate(key, sheet.name, where, *period) for period, where in found.items()]


def date_columns(sheet: Sheet, spare: Sequence[int]) -> Iterator[tuple[int, list[date]]]:
    """The unread columns that are headed as the date of the data, and their different dates."""
    for at in spare:
        if _DATED.fullmatch(normalise_name(sheet.headers[at])):
            dates = read_dates(sheet.cells(at), Calendar(sheet.epoch))
            days = dates.in_order(next(iter(dates.shown), None))
            yield at, [day for day in np.unique(days[~np.isnat(days)]).tolist() if _is_likely(day)]


def periods_in(text: str) -> list[Period]:
    """The days and months that a text names, each by its first day and its last."""
    text, periods, start = plain(text[:2000]), dict[Period, None](), 0
    for found in _WITHIN_TEXT.finditer(text):
        around = text[max(start, found.start() - 24) : found.end() + 2]
        periods |= dict.fromkeys(() if _OTHER.search(around) else _periods(found))
        start = found.end()
    return list(periods)


def month_of(day: date) -> Period:
    return day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1])


def _periods(found: re.Match[str]) -> Iterator[Period]:
    if found["day"]:
        yield from ((day, day) for day in _days(found["day"].replace("_", "-")))
    elif found["fiscal"]:  # It starts on 1 April.
        ends = (date(day.year + 1, 3, 31) for day in _days(f"{found['fiscal']}4月1日"))
        yield from ((day, day) for day in ends)
    elif found["quarter"]:
        yield from map(month_of, _days(f"{found['year']}-{3 * int(found['quarter'])}-1"))
    else:
        middle = f"{found['japanese']}15日" if found["japanese"] else f"15 {found['month']}"
        yield from map(month_of, _days(re.sub("[/.]", " ", middle)))


def _days(text: str) -> list[date]:
    return [day for day in dict.fromkeys(read_date(text, Calendar())) if day and _is_likely(day)]


def _is_likely(day: object) -> bool:
    return isinstance(day, date) and day.year in _YEARS
