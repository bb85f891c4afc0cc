"""What the other columns of a sheet show about how its figures and dates are written."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TypeVar

from engine.files.cells import (
    Cells,
)
from engine.files.dates import (
    Calendar,
    read_dates,
)
from engine.files.figures import read_figures
from engine.files.layout import Sheet
from engine.files.source import DateOrder, Decimal

Convention = TypeVar("Convention", Decimal, DateOrder)

_WITNESSES = slice(2_000)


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


def commonest(shown: dict[Convention, int]) -> Convention | None:
    return max(shown, key=shown.__getitem__, default=None)
