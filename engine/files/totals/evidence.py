"""What the rows of a table show for or against one of them being a total."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from attrs import frozen

from engine.files.cells import Cells, filled
from engine.files.columns import Column
from engine.files.layout import Sheet
from rulelang.arrays import Flags, Floats, Integers

MOST_EXAMINED = 5_000
_SAMPLE = 64
_LARGEST = 1e200
"""Sums of such amounts still do not overflow."""


@frozen
class Total:
    index: int
    """Among the rows of the sheet."""
    evidence: str
    is_sure: bool = True
    is_part: bool = False
    """It is an "of which", and so counted in the row above."""
    adds_up: bool = False
    """Its amounts are the sums of some other rows."""
    mismatch: str = ""
    """How it differs from the rows that it seems to be the total of."""


class Evidence:
    """`read` has each column's position and its values, with NaN where a cell is bad."""

    def __init__(self, sheet: Sheet, read: Mapping[Column, tuple[int, Cells]]) -> None:
        self.sheet, self._read = sheet, read
        amounts = (
            np.nan_to_num(values, posinf=0, neginf=0).clip(-_LARGEST, _LARGEST)
            for c, (_, values) in read.items()
            if c.adds_up
        )
        self.amounts = [each for each in amounts if np.count_nonzero(each) > 1]

    @cached_property
    def principal(self) -> Floats:
        """The column of the largest amounts, or zeros if there is none."""
        nothing = np.zeros(len(self.sheet))
        return max(self.amounts, key=lambda each: np.abs(each).sum(), default=nothing)

    def sums(self, index: int, rows: Integers) -> list[float]:
        """The amounts of a row that are the sums of these, unless as many of them are not."""
        matched, missed = [], 0
        for amounts in self.amounts if len(rows) else ():
            if figure := float(amounts[index]):
                if abs(amounts[rows].sum() - figure) <= slack(figure, len(rows)):
                    matched.append(figure)
                elif np.any(amounts[rows] != figure):  # A count of 1 in every row says nothing.
                    missed += 1
        return matched if len(matched) > missed else []

    def lack_required(self, rows: Integers) -> Flags:
        """Whether each leaves empty a column that no row may."""
        return self._any_empty(rows, (at for c, (at, _) in self._read.items() if c.required))

    def have_gaps(self, rows: Integers, data: Integers) -> Flags:
        """Whether each leaves empty a column that the data fill, and where that means nothing."""
        optional = {at for c, (at, _) in self._read.items() if c.holds_figures and not c.required}
        sample = np.setdiff1d(data[:_SAMPLE], rows)
        every = range(len(self.sheet.headers)) if len(sample) > 1 else ()
        full = (
            at for at in every if at not in optional and filled(self.sheet.cells(at, sample)).all()
        )
        return self._any_empty(rows, full)

    def have_only_amounts(self, rows: Integers) -> Flags:
        """Whether each is without any other figure, such as an age or a rate."""
        others = (at for c, (at, _) in self._read.items() if c.holds_figures and not c.adds_up)
        return self.sheet.keep(rows).empty_in(others)

    def heads(self, index: int, rows: Integers) -> bool:
        """Whether these are all indented under it."""
        labels = (str(cell) for cell in self.sheet.cells(0, np.append(index, rows)).tolist())
        head, *members = (len(label) - len(label.lstrip()) for label in labels)
        return head < min(members)

    def _any_empty(self, rows: Integers, positions: Iterable[int]) -> Flags:
        empty = np.zeros(len(rows), dtype=bool)
        for at in positions:
            empty |= ~filled(self.sheet.cells(at, rows))
        return empty


def slack(figure: Floats | float, count: Integers | int) -> Floats:
    """How far rounding or cutting each of so many rows can take their sum from a total."""
    return np.asarray(np.minimum(count, 1e-3 * np.abs(figure)))
