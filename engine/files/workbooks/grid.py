"""A sheet as its filled rows and columns, with what its cells alone do not show."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from datetime import date
from typing import Any, Protocol

import numpy as np
from attrs import evolve, field, frozen

from engine.files.cells import Cells, column_letters
from engine.files.dates import EPOCH_1900
from engine.files.layout import DIVIDED, MOST_CELLS, Area, check_size
from rulelang.arrays import Integers
from rulelang.diagnostics import InputError, Place, refusal

Address = tuple[int, int]
"""A row and a column, from 1."""

ERROR_CODES = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
"""Of the binary formats."""

_LITERAL = r'"([^"]*)"|\\(.)'
_ALWAYS_AFFORDABLE = 2_000_000
_SPARSEST = 20


@frozen(eq=False)
class Grid:
    cells: Cells = field(repr=False)
    """Objects by row and column, with "" where empty. No row or column is empty throughout."""
    rows: Integers
    columns: Integers
    """Their numbers in the file."""
    merged: Sequence[Area] = field(default=(), kw_only=True)
    hidden: frozenset[int] = field(default=frozenset(), kw_only=True)
    """Rows, by hand or by a filter."""
    epoch: date = field(default=EPOCH_1900, kw_only=True)
    struck: frozenset[int] = field(default=frozenset(), kw_only=True)
    """Rows with several cells that are struck through."""
    units: Mapping[int, Set[str]] = field(factory=dict, kw_only=True)
    """By column number, the words that number formats show beside its figures."""

    @classmethod
    def of_cells(cls, cells: Mapping[Address, Any], name: str) -> Grid:
        addresses = np.array(list(cells), dtype=np.int64).reshape(-1, 2).T
        (rows, down), (columns, across) = map(np.unique_inverse, addresses)
        if is_too_sparse(len(rows) * len(columns), len(cells)):
            raise too_sparse(name, max(cells))
        grid = np.full((len(rows), len(columns)), "", dtype=object)
        grid[down, across] = np.fromiter(cells.values(), object, len(cells))
        return cls(grid, rows, columns)

    @classmethod
    def of_block(cls, block: Cells, rows: Integers, columns: Integers) -> Grid:
        filled = block != ""
        down, across = filled.any(axis=1), filled.any(axis=0)
        kept = block if down.all() and across.all() else block[np.ix_(down, across)]
        return cls(kept, rows[down], columns[across])

    def with_cells(self, more: Mapping[Address, str]) -> Grid:
        """With these in place of what it has there, which may be nothing."""
        if not more:
            return self
        down, across = np.array(list(more)).T
        rows, columns = np.union1d(self.rows, down), np.union1d(self.columns, across)
        cells = np.full((len(rows), len(columns)), "", dtype=object)
        cells[np.ix_(rows.searchsorted(self.rows), columns.searchsorted(self.columns))] = self.cells
        cells[rows.searchsorted(down), columns.searchsorted(across)] = list(more.values())
        return evolve(self, cells=cells, rows=rows, columns=columns)

    def unmerged(self, below: int) -> Cells:
        """With a merged cell's value down its area and, below a given row, across it too."""
        cells = self.cells.copy() if self.merged else self.cells
        for area in self.merged:
            top, bottom = self.rows.searchsorted([area.top, area.bottom + 1])
            left, right = self.columns.searchsorted([area.left, area.right + 1])
            if top < bottom and left < right:
                is_there = (self.rows[top], self.columns[left]) == area[:2]
                right = right if area.top > below else left + 1
                cells[top:bottom, left:right] = self.cells[top, left] if is_there else ""
        return cells

    def transposed(self) -> Grid:
        merged = [Area(a.left, a.top, a.right, a.bottom) for a in self.merged]
        return Grid(self.cells.T, self.columns, self.rows, merged=merged, epoch=self.epoch)

    def from_a1(self, name: str) -> Cells:
        """With its empty rows and columns, so that A1 is at [0, 0]."""
        height, width = int(self.rows.max(initial=0)), int(self.columns.max(initial=0))
        if is_too_sparse(height * width, self.cells.size):
            raise too_sparse(name, (height, width))
        check_size(height, width, name)
        cells = np.full((height, width), "", dtype=object)
        cells[np.ix_(self.rows - 1, self.columns - 1)] = self.cells
        return cells


class Format(Protocol):
    """The reader of one kind of workbook."""

    names: list[str]
    """Of its worksheets."""

    def grid(self, sheet: str, name: str) -> Grid:
        """`name` is what messages call the sheet."""


def unit_in(number_format: str) -> str:
    """The words in a format such as `0.0" k€"`; or `DIVIDED`, for one such as `0,,`."""
    first = re.sub(r"\[.*?\]", "", number_format).partition(";")[0]
    if re.search(r"[0#],(?![0#])", re.sub(_LITERAL, "", first)):
        return DIVIDED
    return "".join(a or b for a, b in re.findall(_LITERAL, first)).strip()


def repeated(rows: Iterable[int]) -> frozenset[int]:
    return frozenset(row for row, count in Counter(rows).items() if count > 1)


def by_column(units: Iterable[tuple[int, str]]) -> dict[int, set[str]]:
    found: dict[int, set[str]] = {}
    for column, unit in units:
        if unit:
            found.setdefault(column, set()).add(unit)
    return found


def is_too_sparse(size: int, filled: int) -> bool:
    """Whether a rectangle would cost far more memory than the cells that are filled in it."""
    return size > min(max(_ALWAYS_AFFORDABLE, _SPARSEST * filled), MOST_CELLS)


def too_sparse(name: str, last: Address) -> InputError:
    message = (
        f"this sheet reaches to cell {column_letters(last[1])}{last[0]}, which is beyond the "
        "limit for so few filled cells"
    )
    return refusal(message, Place(name), "delete stray cells, or name another sheet with `sheet`")
