"""Text tables: CSV with any separator, and Prophet's `.rpt`, `.pro` and `.fac` files.

Rows are numbered as a spreadsheet would show them, titles and empty rows included. A large file
whose rows are all regular is split by Arrow, for speed; anything else by the `csv` module.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from engine.files.aligned import aligned_header, read_aligned
from engine.files.cells import Cells, each
from engine.files.figures import looks_like_figure
from engine.files.formulas import unguard_formula
from engine.files.layout import (
    HEADER_WITHIN,
    Expected,
    Misfit,
    Sheet,
    Stored,
    check_size,
    header_text,
    titles_of,
)
from engine.files.source import Decimal
from rulelang.arrays import Integers
from rulelang.diagnostics import Log, Place, format_count, refusal

Row = list[str]


class Body(NamedTuple):
    """The columns under a header, and the positions of their rows."""

    columns: list[Stored]
    positions: Integers
    misfits: dict[Misfit, list[int]]


# Decimal commas fill a file of semicolons with commas, so the comma is the last resort.
_SEPARATORS = ("\t", ";", "|", ",")
_USUAL_MARKS: dict[str, Decimal] = {",": ".", ";": ","}
_BLOCK = 500
_LONGEST_LINE = 1_000_000
_LARGE = 8_000_000  # characters; below this, importing Arrow costs more than it saves
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_GUARD = re.compile(r"'\s*[-=+@'\t]")
_PROPHET_HEADER = re.compile(r'"?!\d*"? *([,;\t])')


def read_delimited(
    text: str, name: str, expected: Expected, separator: str | None, log: Log
) -> Sheet:
    head = list(islice(_lines(text), max(HEADER_WITHIN, expected.row or 0)))
    for above, line in enumerate(head):
        if len(line) > _LONGEST_LINE:
            message = f"this line is longer than the limit of {_LONGEST_LINE:,} characters"
            raise refusal(message, Place(name, above + 1))
        if found := _PROPHET_HEADER.match(line):
            return _prophet(_rows(text, found[1], name), above, name, log)
    separator = separator or _separator(head[: expected.last_row], expected)
    if separator == " ":
        return read_aligned(list(islice(_lines(text), expected.last_row)), name, expected)
    rows = islice(_rows(text, separator, name), expected.last_row)
    first = list(islice(rows, len(head)))
    index = expected.text_header([_mended(row, separator) for row in first], name)
    headers = _mended(first[index], separator) if index >= 0 else []
    if not any(map(str.strip, headers)) or (expected.columns and len(headers) < 2):
        if not expected.columns:
            raise refusal("the row of headers is empty", Place(name, index + 1))
        headers = (headers + [""] * (width := max(map(len, first))))[:width]
    check_size(text.count("\n") - index - 1, len(headers), name)
    body = _split_by_arrow(text, index + 1, len(headers), separator) or _split(
        chain(first[index + 1 :], rows), headers, index + 2
    )
    is_guarded = "'" in text and _GUARD.search(text)
    return Sheet(
        name,
        tuple(header_text(unguard_formula(header)) for header in headers),
        list(map(_Unguarded, body.columns)) if is_guarded else body.columns,
        body.positions,
        index + 1,
        _USUAL_MARKS.get(separator),
        titles=titles_of(first[: max(index, 0)]),
        misfits=body.misfits,
    )


def split_rows(text: str, name: str, separator: str | None) -> list[Row]:
    """Every row of a text table, with no search for its header."""
    separator = separator or _separator(list(islice(_lines(text), HEADER_WITHIN)), Expected())
    return list(_rows(text, separator, name))


def _lines(text: str) -> Iterator[str]:
    return map(re.Match.group, re.finditer(r".*\n|.+", text))


def _rows(text: str, separator: str, name: str) -> Iterator[Row]:
    """Split at separators, refusing a stray quote that would swallow the rows after it."""
    # Only an open quote can join the empty line that is added here to the row before it.
    end = text.count("\n") + (not text.endswith("\n")) + 1
    reader = csv.reader(chain(_lines(text), "\n"), delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            at_end = reader.line_num == end
            if reader.line_num > line + 1 and (at_end or _swallows_rows(row, separator)):
                raise csv.Error
            if at_end:
                return
            line = reader.line_num
            yield row
    except csv.Error:
        message = "a quote that opens on this line is not closed, or a cell is far too long"
        raise refusal(message, Place(name, line + 1)) from None


def _swallows_rows(row: Row, separator: str) -> bool:
    """Whether a cell of several lines holds a whole row's worth of separators, with figures."""
    cells = (c for c in row if "\n" in c and c.count(separator) >= max(len(row) - 1, 2))
    pieces = (piece for cell in cells for piece in cell.replace("\n", separator).split(separator))
    return any(looks_like_figure(piece.strip()) for piece in pieces)


def _separator(head: list[str], expected: Expected) -> str:
    if head and (declared := _DECLARED.fullmatch(head[0])) and declared[1] in _SEPARATORS:
        return declared[1]

    def merit(separator: str) -> tuple[int, bool]:
        try:
            reader = csv.reader(head, delimiter=separator, skipinitialspace=True)
            rows = [_mended(row, separator) for row in reader]
        except csv.Error:
            return -1, False
        if not rows or (index := expected.header_line(rows)) is None:
            return 0, False
        index = max(index, 0)
        split = [len(row) > 1 for row in rows[index:] if row]
        return expected.matches(rows[index]), len(rows[index]) > 1 and 2 * sum(split) > len(split)

    sample = "".join(head)
    merits = {mark: merit(mark) for mark in _SEPARATORS if mark in sample}
    best = max(merits, key=merits.__getitem__, default=None)
    matched, splits = merits[best] if best else (0, False)
    aligned, header = aligned_header(head, expected)
    by_position = expected.columns and header and not (matched or any(m in header for m in merits))
    if aligned > max(matched, 1) or by_position:
        return " "
    # In a table of one column, a comma is part of a cell.
    return best if best and (splits or matched > 1) else "\x1f"


def _mended(row: Row, separator: str) -> Row:
    """Join again a header such as `ZCB(Govt, 10, 3)`, if it was written without quotes."""
    if separator != ",":
        return row
    mended: Row = []
    depth = 0
    for cell in row:
        mended.append(f"{mended.pop()}, {cell}" if depth > 0 else cell)
        depth = max(depth + cell.count("(") - cell.count(")"), 0)
    return row if depth else mended


@frozen
class _Unguarded:
    """A column without the apostrophes that keep a spreadsheet from running its text."""

    _column: Stored

    def __getitem__(self, positions: Integers) -> Cells:
        return each(self._column[positions], unguard_formula, object)


@frozen
class _ArrowColumn:
    _texts: Any

    def __getitem__(self, positions: Integers) -> Cells:
        texts = self._texts.take(positions).combine_chunks()
        if 2 * len(texts[:_BLOCK].unique()) > _BLOCK:  # Too varied to gain from sharing strings.
            return np.asarray(texts.to_numpy(False))
        coded = texts.dictionary_encode()
        return np.asarray(coded.dictionary.to_numpy(False)[coded.indices.to_numpy()])


def _split_by_arrow(text: str, above: int, width: int, separator: str) -> Body | None:
    """The columns of a large file, unless there is any row on which `_split` might differ."""
    if len(text) < _LARGE or ' "' in text:
        return None
    import pyarrow as pa
    from pyarrow import csv as arrow

    body = text[sum(map(len, islice(_lines(text), above))) :]
    if any(line.count('"') % 2 for line in islice(_lines(text), above)) or body.count('"') % 2:
        return None
    types = dict.fromkeys(map(str, range(width)), pa.large_string())
    try:
        table = arrow.read_csv(
            pa.BufferReader(body.encode()),
            arrow.ReadOptions(column_names=list(types), use_threads=False),
            arrow.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow.ConvertOptions(column_types=types),
        )
    except pa.ArrowException:
        return None
    if table.num_rows != body.count("\n") + (not body.endswith("\n")):
        return None
    return Body(list(map(_ArrowColumn, table.columns)), np.arange(table.num_rows), {})


def _split(rows: Iterator[Row], headers: Row, number: int) -> Body:
    """Pack rows into columns, and note those of the wrong length. `number` is the first row's."""
    width = len(headers)
    named = max((at for at, header in enumerate(headers, 1) if header.strip()), default=width)
    blocks: list[Cells] = [np.empty((0, width), dtype=object)]
    misfits: dict[Misfit, list[int]] = {"long": [], "padded": [], "short": []}
    regular = False
    while block := list(islice(rows, _BLOCK)):
        for index, row in enumerate(block):
            if len(row) == width:
                regular = True
                continue
            if len(row) > width and any(map(str.strip, row[named:])):
                misfits["long"].append(number + index)
                row[width - 1] = "".join(row[width - 1 :])  # The row must not pass for empty.
            elif not named <= len(row) <= width and any(map(str.strip, row)):
                misfits["short" if len(row) < named else "padded"].append(number + index)
            block[index] = (row + [""] * width)[:width]
        blocks.append(np.array(block, dtype=object))
        number += len(block)
    if not regular:
        del misfits["padded"]
    grid = np.concatenate(blocks)
    return Body(list(grid.T), np.arange(len(grid)), misfits)


def _prophet(rows: Iterator[Row], index: int, name: str, log: Log) -> Sheet:
    """`!` marks the header and `*` the data, which end at the first line of anything else."""
    *preamble, headers = islice(rows, index + 1)
    numbers: list[int] = []

    def data() -> Iterator[Row]:
        ended = False
        for number, row in enumerate(rows, index + 2):
            if not row or row[0].strip() != "*":
                ended = ended or bool(numbers and any(map(str.strip, row)))
                yield []
            elif ended:
                message = "the table has ended above this row, so it and any later ones are ignored"
                log.warn(message, Place(name, number))
                return
            else:
                numbers.append(number)
                yield row

    columns, every, misfits = _split(data(), headers, index + 2)
    for number, row in enumerate(preamble, 1):
        stated = row[1].strip() if len(row) > 1 and row[0].strip().upper() == "NUMLINES" else ""
        if stated.isdecimal() and stated.lstrip("0") != str(len(numbers)).lstrip("0"):
            message = (
                f"NUMLINES says {stated}, but the table has {format_count(len(numbers), 'row')}"
            )
            raise refusal(message, Place(name, number), "was the file cut short or edited?")
    names = tuple(map(header_text, headers[1:]))
    return Sheet(name, names, columns[1:], every, index + 1, ".", misfits=misfits)
