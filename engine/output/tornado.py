"""A tornado in the terminal: a line for each run, with a bar to the left or right of an axis."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

_WIDTH = 99
_NARROWEST = 20
_FULL, _LEFT_HALF, _RIGHT_HALF, _AXIS = "█▌▐│"
"""All are in the code pages of old Windows consoles."""


def tornado_lines(
    headers: Sequence[str], rows: Sequence[Sequence[str]], changes: Sequence[float]
) -> Iterator[str]:
    """The first column is aligned left, and the others right."""
    widths = [max(map(len, column)) for column in zip(headers, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        figures = (cell.rjust(width) for cell, width in zip(cells[1:], widths[1:], strict=True))
        return "  ".join([cells[0].ljust(widths[0]), *figures])

    known = [0.0, *(change for change in changes if not math.isnan(change))]
    room = max(_WIDTH - len(line(headers)) - 5, _NARROWEST)
    scale = room / (max(known) - min(known) or 1)
    left = math.ceil(-min(known) * scale)
    yield line(headers)
    yield "─" * len(line(headers))
    for cells, change in zip(rows, changes, strict=True):
        whole, half = divmod(0 if math.isnan(change) else round(2 * abs(change) * scale), 2)
        below = _RIGHT_HALF * half + _FULL * whole if change < 0 else ""
        above = _FULL * whole + _LEFT_HALF * half if change > 0 else ""
        yield f"{line(cells)}  {below:>{left}}{_AXIS}{above}"
