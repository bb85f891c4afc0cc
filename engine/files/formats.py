"""From a source to its cells. A format is known by its content, whatever the file is called."""

from __future__ import annotations

import numpy as np

from engine.files.cells import Cells
from engine.files.delimited import read_delimited, split_rows
from engine.files.frames import read_frame, read_parquet
from engine.files.layout import LARGEST_FILE, Expected, Sheet, check_size
from engine.files.source import TableSource
from engine.files.workbooks.grid import Grid
from engine.files.workbooks.headers import sheet_of
from rulelang.diagnostics import InputError, Log, Place, diagnostic, refusal
from rulelang.text import decode, read_bytes

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = b"PAR1\x15"


def source_bytes(source: TableSource) -> bytes:
    """The bytes of a source's file. If there are none, the message says who named the file."""
    if source.file is None:
        raise refusal("this must be a file, not a frame", source.place())
    try:
        return read_bytes(source.file, limit=LARGEST_FILE)
    except InputError as error:
        if not source.origin.places:
            raise
        named = f"it is named at {source.place('file')}"
        raise InputError(
            diagnostic("error", each.message, each.place, *each.notes, named)
            for each in error.diagnostics
        ) from None


def load_sheet(source: TableSource, data: bytes | None, expected: Expected, log: Log) -> Sheet:
    if source.transpose and (data is None or data.startswith(_PARQUET)):
        raise refusal("only a workbook or a text file can be transposed", source.place("transpose"))
    if data is None:
        return read_frame(source.frame, source.name)
    if data.startswith(_WORKBOOK):
        from engine.files.workbooks.workbook import Workbook

        return Workbook(data, source).table(expected)
    if source.sheet is not None:
        log.warn(f"{source.name} is not a workbook, so `sheet` is ignored", source.place("sheet"))
    if data.startswith(_PARQUET):
        return read_parquet(data, source.name)
    if source.transpose:
        cells = _text_grid(data, source)
        grid = Grid.of_block(cells, np.arange(len(cells)) + 1, np.arange(cells.shape[1]) + 1)
        if (sheet := sheet_of(grid, source.name, expected, sideways=True)) is None:
            raise refusal("this file holds no table", Place(source.name))
        return sheet
    return read_delimited(_text(data, source), source.name, expected, source.separator, log)


def read_grid(source: TableSource) -> Cells:
    """Every cell of a sheet or CSV file as objects, with A1 at [0, 0] and "" where empty."""
    data = source_bytes(source)
    if data.startswith(_WORKBOOK):
        from engine.files.workbooks.workbook import Workbook

        book = Workbook(data, source)
        return book.grid(book.choose(source.sheet or 1)).from_a1(source.name)
    return _text_grid(data, source)


def _text_grid(data: bytes, source: TableSource) -> Cells:
    rows = split_rows(_text(data, source), source.name, source.separator)
    width = max(map(len, rows), default=0)
    check_size(len(rows), width, source.name)
    padded = [row + [""] * (width - len(row)) for row in rows]
    return np.array(padded, dtype=object).reshape(len(rows), width)


def _text(data: bytes, source: TableSource) -> str:
    text = decode(data, source.name, source.encoding)
    if text[:200].lstrip().lower().startswith(("<?xml", "<html", "<!doctype", "<table")):
        note = "open it in Excel and save it as .xlsx or CSV"
        raise refusal("this is a web page or XML, not a table", Place(source.name), note)
    return text
