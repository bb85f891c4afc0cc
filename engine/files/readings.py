"""A record of how each table was understood, for `rulelang check` and the report."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date

from attrs import field, frozen

from engine.files.layout import Dropped
from rulelang.diagnostics import Log, Place

_SAME_DATE = 7
"""In days. 1 January is 31 December, and so is the last working day."""
_TIMELESS = ("decrements", "reserving", "history")


@frozen
class ColumnReading:
    name: str
    source: str
    """A header and its letter, a constant, or the default."""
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
    dates: dict[date, str] = field(factory=dict)
    """Those that the file carries, each with where it stands."""


_record: ContextVar[list[TableReading] | None] = ContextVar("readings", default=None)


@contextmanager
def readings() -> Iterator[list[TableReading]]:
    """Collect the reading of each table that this thread reads in the block."""
    record: list[TableReading] = []
    token = _record.set(record)
    try:
        yield record
    finally:
        _record.reset(token)


def record_reading(reading: TableReading) -> None:
    if (record := _record.get()) is not None:
        record.append(reading)


def warn_of_other_dates(tables: Iterable[TableReading], today: date, log: Log) -> None:
    """For each file that says it is of another date than the valuation's."""
    warned = set()
    for table in tables:
        is_current = any(abs((day - today).days) <= _SAME_DATE for day in table.dates)
        if table.dates and not is_current and not table.key.startswith(_TIMELESS):
            day, where = next(iter(table.dates.items()))
            if (table.key, day) not in warned:
                warned.add((table.key, day))
                message = f"this file is of {day}, but the valuation date is {today}"
                log.warn(message, Place(table.name), f"its date is in {where}")
