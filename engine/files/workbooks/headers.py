"""Where on a grid of cells the table starts, and what its headers are."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from engine.files.layout import HEADER_WITHIN, Expected, Sheet, check_size, titles_of
from engine.files.workbooks.grid import Grid


def sheet_of(grid: Grid, name: str, expected: Expected, sideways: bool = False) -> Sheet | None:
    """None if the grid holds no table."""
    if sideways:
        check_size(len(grid.columns), len(grid.rows), name)
        sheet = sheet_of(grid.transposed(), f"{name}, transposed", expected)
        titles = titles_of(row for row in grid.cells[:HEADER_WITHIN] if np.sum(row != "") <= 2)
        return None if sheet is None else evolve(sheet, titles=titles)
    if (header_row := _header_row(grid, expected)) is None:
        return None
    # A header that is merged downwards makes headers of all the rows that it spans.
    last = max((a.bottom for a in grid.merged if a.top == header_row), default=header_row)
    above, first = grid.rows.searchsorted([header_row, last + 1])
    cells, numbers = grid.unmerged(last), grid.columns.tolist()
    stacks = [titles_of([column]) for column in cells[above:first].T]
    units = (grid.units.get(number, ()) for number in numbers)
    return Sheet(
        name,
        tuple(max(("", *each), key=lambda h: _rank(h, each, expected)) for each in stacks),
        list(cells[first:].T),
        np.arange(len(cells) - first),
        header_row,
        row_numbers=grid.rows[first:],
        column_numbers=numbers,
        titles=titles_of(cells[:above]),
        captions=tuple(" ".join((*a, *sorted(b))) for a, b in zip(stacks, units, strict=True)),
        epoch=grid.epoch,
        merged=tuple(area for area in grid.merged if area.top > last),
        hidden=grid.hidden,
        struck=grid.struck,
    )


def _header_row(grid: Grid, expected: Expected) -> int | None:
    """None if the sheet holds no table, and 0 if its table has no header."""
    if not len(grid.rows):
        return None
    if expected.row is not None:
        return expected.row if expected.row <= grid.rows[-1] else None
    index = expected.header_index(list(grid.cells[:HEADER_WITHIN]), grid.columns.tolist())
    return None if index is None else 0 if index < 0 else int(grid.rows[index])


def _rank(header: str, stack: tuple[str, ...], expected: Expected) -> tuple[int, int]:
    """Of the headers over one column, one that is expected counts, or else the lowest."""
    return expected.matches([header]), stack.index(header) if header else -1
