"""What every format boils down to: headers, and under each a column of cells."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

import numpy as np
from attrs import evolve, field, frozen

from engine.files.cells import Cells, as_text, filled, normalise_name
from engine.files.source import Decimal
from rulelang.arrays import Flags, Integers
from rulelang.diagnostics import Log, Place, format_count, refusal
from rulelang.text import MEGABYTE

LARGEST_FILE = 1000 * MEGABYTE
MOST_CELLS = 100_000_000
MOST_COLUMNS = 16_384
HEADER_WITHIN = 100
"""How many rows are searched for the header."""
MOST_NAMED = 10
"""How many rows get a message of their own for one cause in one column."""

_ALL = slice(None)


class Stored(Protocol):
    """A column that gives its cells on demand, so that one which nobody reads costs little."""

    def __getitem__(self, positions: Integers, /) -> Cells: ...


@frozen
class Sheet:
    """A table whose cells are not yet read as numbers or dates."""

    name: str
    headers: tuple[str, ...]
    _columns: Sequence[Stored] = field(repr=False)
    _kept: Integers = field(repr=False)
    """The positions, in each stored column, of the rows that count."""
    header_row: int | None = None
    decimal: Decimal | None = None
    """The decimal mark that is usual in this format."""
    _positions: dict[str, list[int]] = field(init=False, repr=False)

    @_positions.default
    def _index(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, header in enumerate(self.headers):
            positions.setdefault(normalise_name(header), []).append(position)
        return positions

    def find(self, header: str) -> list[int]:
        """The positions of the columns with this header, whatever its case, accents or spaces."""
        return self._positions.get(normalise_name(header), [])

    def __len__(self) -> int:
        return len(self._kept)

    @property
    def rows(self) -> Integers:
        """The number that each row has in the file."""
        return self._kept + (self.header_row or 0) + 1

    def cells(self, position: int, rows: slice | Integers = _ALL) -> Cells:
        return self._columns[position][self._kept[rows]]

    def keep(self, kept: Flags) -> Sheet:
        return evolve(self, kept=self._kept[kept])

    def without_empty_rows(self) -> Sheet:
        empty = np.arange(len(self))
        for position in range(len(self.headers)):
            empty = empty[~filled(self.cells(position, empty))]
        kept = np.ones(len(self), dtype=bool)
        kept[empty] = False
        return self.keep(kept)


@frozen
class Expected:
    """The headers that a reader hopes for. They tell the header from titles, and sheets apart."""

    required: tuple[frozenset[str], ...] = ()
    """For each column that must be there, its possible folded headers."""
    names: frozenset[str] = frozenset()
    """Every folded header that would be read."""
    row: int | None = None
    """The header's row, if the user gave it."""

    def matches(self, row: Iterable[object]) -> int:
        texts = (text[:200] for text in map(as_text, row) if text)
        if not any(name[:1].isdigit() for name in self.names):  # most cells are then passed over
            texts = (text for text in texts if not text.lstrip("-")[:1].isdigit())
        return len(self.names.intersection(map(normalise_name, texts)))

    def met_by(self, sheet: Sheet) -> bool:
        return all(any(map(sheet.find, choices)) for choices in self.required)

    def header_index(self, rows: Sequence[Sequence[object]]) -> int | None:
        """The row with most of the expected names or, failing any, the first that is no title."""
        if self.row is not None:
            return self.row - 1 if self.row <= len(rows) else None
        rows = rows[:HEADER_WITHIN]
        widths = [sum(1 for cell in row if as_text(cell)) for row in rows]
        widest = max(widths, default=0)
        if not widest:
            return None
        scores = [(self.matches(row), width) for row, width in zip(rows, widths, strict=True)]
        if max(scores)[0]:
            return scores.index(max(scores))
        return next(index for index, width in enumerate(widths) if 2 * width > widest)


def header_text(cell: object) -> str:
    return " ".join(as_text(cell).split())


def check_size(rows: int, columns: int, name: str) -> None:
    if columns > MOST_COLUMNS:
        raise refusal(
            f"this table has more than the limit of {MOST_COLUMNS:,} columns", Place(name)
        )
    if rows * columns > MOST_CELLS:
        raise refusal(f"this table has more than the limit of {MOST_CELLS:,} cells", Place(name))


def report_rows(
    bad: Flags,
    message: Callable[[int], str],
    place: Callable[[int], Place],
    log: Log,
    note: str = "",
    most: int = MOST_NAMED,
) -> None:
    """Log the first bad rows and count the rest, so that one bad column hides no other."""
    indices = np.flatnonzero(bad)
    for rank, index in enumerate(indices[:most].tolist(), 1):
        rest = ""
        if rank == most and len(indices) > most:
            others = format_count(len(indices) - most, "other row")
            rest = f"the same in {others}, down to row {place(int(indices[-1])).line}"
        log.error(message(index), place(index), note, rest)
