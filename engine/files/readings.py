"""A record of how each table was understood, for `rulelang check` and the report."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, timedelta

from attrs import frozen

from engine.files.layout import Dropped
from rulelang.diagnostics import Log, Place

_SAME_DATE = timedelta(days=7)
"""1 January is 31 December, and so is the last working day."""
_TIMELESS = ("decrements", "reserving", "history")

DEFAULT = "default"


@frozen
class ColumnReading:
    name: str
    source: str
    """A column's letter and its header, `constant` or `DEFAULT`."""
    unit: str = ""
    """How its cells were turned into values."""
    lowest: float | str | None = None
    highest: float | str | None = None
    total: float | None = None
    empty: int = 0
    is_rate: bool = False
    words: tuple[str, ...] = ()
    """The first few different values of a column of text."""


@frozen
class TableReading:
    key: str
    """Of the fund file."""
    name: str
    kept: int
    """How many rows."""
    span: tuple[int, int] | None = None
    """The numbers of the first and the last."""
    dropped: tuple[Dropped, ...] = ()
    columns: tuple[ColumnReading, ...] = ()
    ignored: tuple[str, ...] = ()


@frozen
class FileDate:
    """A day, a month or a year that a file says it is of."""

    key: str
    name: str
    where: str
    first: date
    last: date

    def __str__(self) -> str:
        if self.first == self.last:
            return str(self.first)
        return (
            f"{self.first:%Y-%m}" if self.first.month == self.last.month else str(self.first.year)
        )

    def covers(self, day: date) -> bool:
        return self.first - _SAME_DATE <= day <= self.last + _SAME_DATE


Reading = TableReading | FileDate

_record: ContextVar[list[Reading] | None] = ContextVar("readings", default=None)


@contextmanager
def readings() -> Iterator[list[Reading]]:
    """Collect what this thread reads in the block."""
    record: list[Reading] = []
    token = _record.set(record)
    try:
        yield record
    finally:
        _record.reset(token)


def record_reading(*found: Reading) -> None:
    if (record := _record.get()) is not None:
        record.extend(found)


def warn_of_other_dates(found: Iterable[Reading], today: date, log: Log) -> None:
    """For each key whose file says that it is of another date than the valuation's."""
    by_key: dict[str, list[FileDate]] = {}
    for each in found:
        if isinstance(each, FileDate) and not each.key.startswith(_TIMELESS):
            by_key.setdefault(each.key or each.name, []).append(each)
    for first, *others in by_key.values():
        if not any(each.covers(today) for each in (first, *others)):
            message = f"this file is of {first}, but the valuation date is {today}"
            log.warn(message, Place(first.name), f"its date is in {first.where}")
