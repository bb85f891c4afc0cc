"""What every format boils down to: headers, and under each a column of cells."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Literal, NamedTuple, Protocol

import numpy as np
from attrs import evolve, field, frozen

from engine.files.cells import Cells, as_text, column_letters, filled, normalise_name
from engine.files.dates import EPOCH_1900
from engine.files.figures import looks_like_figure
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

DIVIDED = "(divided for show)"
"""In the caption of a column whose number format shows thousands or millions."""

_ALL = slice(None)


class Stored(Protocol):
    """A column that gives its cells on demand, so that one which nobody reads costs little."""

    def __getitem__(self, positions: Integers, /) -> Cells: ...


class Area(NamedTuple):
    """A rectangle of cells, by the file's own numbers from 1, ends included."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{self.bottom}"


Misfit = Literal["long", "padded", "short", "unaligned"]
"""How a line of text can fail to have one cell for each header."""


@frozen
class Dropped:
    """Rows that were left out, and why."""

    reason: str
    count: int
    rows: tuple[int, ...]
    """The first few."""


@frozen(eq=False)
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
    _row_numbers: Integers | None = field(default=None, kw_only=True, repr=False)
    """Of each stored row. By default they follow the header without a gap."""
    column_numbers: Sequence[int] = field(kw_only=True, repr=False)
    titles: tuple[str, ...] = field(default=(), kw_only=True)
    """The text of each cell above the header."""
    footers: tuple[str, ...] = field(default=(), kw_only=True)
    captions: tuple[str, ...] = field(kw_only=True)
    """For each column: its header, what stands under that, and the words of its number format."""
    epoch: date = field(default=EPOCH_1900, kw_only=True)
    merged: tuple[Area, ...] = field(default=(), kw_only=True)
    """Each of their cells has been given the value of the first."""
    hidden: frozenset[int] = field(default=frozenset(), kw_only=True)
    struck: frozenset[int] = field(default=frozenset(), kw_only=True)
    """The rows that are struck through."""
    misfits: Mapping[Misfit, Sequence[int]] = field(factory=dict, kw_only=True)
    """Row numbers. They are reported only if those rows turn out to be data."""
    dropped: tuple[Dropped, ...] = field(default=(), kw_only=True)
    _positions: dict[str, list[int]] = field(init=False, repr=False)

    @column_numbers.default
    def _from_the_left(self) -> range:
        return range(1, len(self.headers) + 1)

    @captions.default
    def _headers_alone(self) -> tuple[str, ...]:
        return self.headers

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

    @cached_property
    def rows(self) -> Integers:
        """The number that each row has in the file."""
        if self._row_numbers is not None:
            return self._row_numbers[self._kept]
        return self._kept + (self.header_row or 0) + 1

    def label(self, position: int) -> str:
        """What messages call a column: its header or, if that does not tell it, its letter."""
        header = self.headers[position]
        told = header and sum(self.headers[at] == header for at in self.find(header)) == 1
        return header if told else column_letters(self.column_numbers[position])

    def row(self, index: int) -> list[str]:
        """The text of each cell of a row."""
        chosen = np.array([index])
        return [as_text(self.cells(at, chosen).item()) for at in range(len(self.headers))]

    def cells(self, position: int, rows: slice | Integers = _ALL) -> Cells:
        return self._columns[position][self._kept[rows]]

    def keep(self, kept: Flags | Integers) -> Sheet:
        return evolve(self, kept=self._kept[kept])

    def drop(self, unwanted: Flags, reason: str) -> Sheet:
        """Without some rows, which are counted for `rulelang check`."""
        if not len(rows := self.rows[unwanted]):
            return self
        dropped = Dropped(reason, len(rows), tuple(rows[:MOST_NAMED].tolist()))
        return evolve(self.keep(~unwanted), dropped=(*self.dropped, dropped))

    def empty_in(self, positions: Iterable[int]) -> Flags:
        """The rows that have nothing in any of these columns."""
        empty = np.arange(len(self))
        for position in positions:
            empty = empty[~filled(self.cells(position, empty))]
        flags = np.zeros(len(self), dtype=bool)
        flags[empty] = True
        return flags

    def with_column(self, position: int, cells: Cells) -> Sheet:
        stored = np.full(self._kept.max(initial=0) + 1, "", dtype=object)
        stored[self._kept] = ["" if cell != cell else cell for cell in cells.tolist()]
        return evolve(
            self, columns=[*self._columns[:position], stored, *self._columns[position + 1 :]]
        )

    def with_blocks(self, blocks: Sequence[Mapping[int, int]]) -> Sheet:
        """With more rows for each block, which maps a column's position to where it goes on."""
        blank = np.full(len(self), "", dtype=object)
        moved = {at for block in blocks for at in block.values()}

        def stacked(at: int) -> Cells:
            later = (self.cells(block[at]) if at in block else blank for block in blocks)
            return np.concatenate([blank if at in moved else self.cells(at), *later])

        columns, rows = (
            list(map(stacked, range(len(self.headers)))),
            np.tile(self.rows, len(blocks) + 1),
        )
        return evolve(
            self, columns=columns, kept=np.arange(len(rows)), row_numbers=rows
        ).without_empty_rows()

    def without_empty_rows(self) -> Sheet:
        return self.keep(~self.empty_in(range(len(self.headers))))


@frozen
class Expected:
    """The headers that a reader hopes for. They tell the header from titles, and sheets apart."""

    required: tuple[frozenset[str], ...] = ()
    """For each column that must be there, its possible folded headers."""
    names: frozenset[str] = frozenset()
    """Every folded header that would be read."""
    row: int | None = None
    """The header's row, if the user gave it; 0 if there is none."""
    columns: frozenset[int] = frozenset()
    """The numbers of the columns that the user may have picked by their position."""
    last_row: int | None = None

    def matches(self, row: Iterable[object]) -> int:
        texts = (text[:200] for text in map(as_text, row) if text)
        if not any(name[:1].isdigit() for name in self.names):  # most cells are then passed over
            texts = (text for text in texts if not text.lstrip("-")[:1].isdigit())
        return len(self.names.intersection(map(normalise_name, texts)))

    def met_by(self, sheet: Sheet) -> bool:
        return all(any(map(sheet.find, choices)) for choices in self.required)

    def text_header(self, rows: Sequence[Sequence[str]], name: str) -> int:
        """As `header_line`, for a file that must hold a table."""
        if (index := self.header_line(rows)) is None or not any(rows):
            raise refusal("this file holds no table", Place(name))
        return index

    def header_line(self, rows: Sequence[Sequence[str]]) -> int | None:
        """The index of the header among the first rows of a text file; -1 if it has none.

        None if these rows hold no table.
        """
        index = self.header_index(rows) if self.row is None else self.row - 1
        return None if index is None or index >= len(rows) else index

    def header_index(
        self, rows: Sequence[Sequence[object]], numbers: Sequence[int] | None = None
    ) -> int | None:
        """The row with most of the expected names or, failing any, the last above the figures of
        the picked columns, or else the first that is no title. -1 if the figures start at once.

        `numbers` are those of the columns, if some have been left out.
        """
        rows = rows[:HEADER_WITHIN]
        widths = [sum(1 for cell in row if as_text(cell)) for row in rows]
        widest = max(widths, default=0)
        if not widest:
            return None
        scores = [(self.matches(row), width) for row, width in zip(rows, widths, strict=True)]
        if max(scores)[0]:
            return scores.index(max(scores))
        above = -1
        for index, row in enumerate(rows if self.columns else ()):
            cells = zip(numbers or range(1, len(row) + 1), row, strict=True)
            picked = [as_text(cell) for number, cell in cells if number in self.columns]
            if 2 * sum(map(looks_like_figure, picked)) >= max(len(picked), 1) and widths[index] > 1:
                return above
            above = index if widths[index] else above
        return next(index for index, width in enumerate(widths) if 2 * width > widest)


def header_text(cell: object) -> str:
    return " ".join(as_text(cell).split())


def titles_of(rows: Iterable[Iterable[object]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text for row in rows for cell in row if (text := header_text(cell))))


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


def list_rows(rows: Sequence[int], count: int | None = None) -> str:
    """`row 4`, or `rows 4, 9, ...`. `count` says how many there are, if these are the first few."""
    count = len(rows) if count is None else count
    listed = ", ".join(map(str, rows[:MOST_NAMED])) + ", ..." * (count > MOST_NAMED)
    return f"row{'s' * (count > 1)} {listed}"
