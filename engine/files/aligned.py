"""Text tables whose columns are lined up with spaces, as in the Human Mortality Database.

Cells are parted by two spaces or more if that gives the header and most rows the same number of
cells, so that `1 234,56` and `Date of birth` stay whole; or else by any space. In a row with fewer
cells, each goes to the one column that it stands in.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from engine.files.layout import (
    HEADER_WITHIN,
    Expected,
    Sheet,
    check_size,
    header_text,
    titles_of,
)

Span = tuple[int, int]

_CELLS = (re.compile(r"[^ \t\n]+(?: [^ \t\n]+)*"), re.compile(r"[^ \t\n]+"))
_RULE = re.compile(r"[-=_+\s]*")


def aligned_header(head: Sequence[str], expected: Expected) -> tuple[int, str]:
    """How many of the expected names head columns that are lined up, and their line, if any."""
    if not any(" " in line for line in head):
        return 0, ""
    matches, _, header = max(_merit(cell, head, expected) for cell in _CELLS)
    return matches, header


def read_aligned(lines: Sequence[str], name: str, expected: Expected) -> Sheet:
    head = lines[: max(HEADER_WITHIN, expected.row or 0)]
    cell = max(_CELLS, key=lambda each: _merit(each, head, expected))
    first = [cell.findall(line) for line in head]
    index = expected.text_header(first, name)
    headers = first[index] if index >= 0 and first[index] else [""] * max(map(len, first))
    check_size(len(lines), len(headers), name)
    whole = (line for line in head[max(index, 0) :] if len(cell.findall(line)) == len(headers))
    spans = np.array([[found.span() for found in cell.finditer(line)] for line in whole])
    columns = list(zip(spans[..., 0].min(axis=0), spans[..., 1].max(axis=0), strict=True))

    grid, unaligned = np.full((len(lines) - index - 1, len(headers)), "", dtype=object), []
    for position, line in enumerate(lines[index + 1 :]):
        if _RULE.fullmatch(line):
            continue
        found = list(cell.finditer(line))
        fewer = len(found) < len(headers)
        places = _places([each.span() for each in found], columns) if fewer else range(len(found))
        if len(places) == len(found) <= len(headers):
            grid[position, places] = [each[0] for each in found]
        else:
            grid[position, 0] = line.strip()
            unaligned.append(index + position + 2)
    return Sheet(
        name,
        tuple(map(header_text, headers)),
        list(grid.T),
        np.arange(len(grid)),
        index + 1,
        titles=titles_of([line] for line in head[: max(index, 0)]),
        misfits={"unaligned": unaligned},
    )


def _merit(cell: re.Pattern[str], head: Sequence[str], expected: Expected) -> tuple[int, int, str]:
    """The names found, the rows that fit them, and their line; or nothing, unless most rows fit."""
    rows = [[] if _RULE.fullmatch(line) else cell.findall(line) for line in head]
    index = expected.header_line(rows)
    if index is None or len(header := rows[max(index, 0)]) < 2:
        return 0, 0, ""
    fits = [len(row) == len(header) for row in rows[index + 1 :] if row]
    if 2 * sum(fits) < max(len(fits), 1):
        return 0, 0, ""
    return expected.matches(header), sum(fits), head[max(index, 0)]


def _places(cells: Sequence[Span], columns: Sequence[Span]) -> list[int]:
    """The column of each cell, or nothing if any is in doubt."""
    under = [
        [n for n, (a, b) in enumerate(columns) if a < end and start < b] for start, end in cells
    ]
    places = [each[0] for each in under if len(each) == 1]
    return places if len(set(places)) == len(cells) else []
