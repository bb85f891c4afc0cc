"""What `.xlsx` and `.xlsb` share: a zip of parts, whose cells calamine reads."""

from __future__ import annotations

import io
from pathlib import PurePosixPath
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
from python_calamine import CalamineWorkbook

from engine.files.cells import Cells
from rulelang.arrays import Integers


def worksheet_parts(archive: ZipFile, book: str) -> dict[str, str]:
    """Where in the archive each worksheet is, by the identifier that the book gives it."""
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    return {
        link.attrib["Id"]: str(PurePosixPath("/xl", link.attrib["Target"])).lstrip("/")
        for link in links
        if link.get("Type", "").endswith("/worksheet")
    }


def open_cells(data: bytes) -> CalamineWorkbook:
    return CalamineWorkbook.from_filelike(io.BytesIO(data))


def read_block(book: CalamineWorkbook, sheet: str) -> tuple[Cells, Integers, Integers]:
    """The rectangle of a sheet's cells, and the numbers of its rows and columns.

    Calamine sets aside memory for all of it, so its size must have been checked. And it gives an
    error, or a formula that was never calculated, as an empty cell.
    """
    read = book.get_sheet_by_name(sheet)
    (top, left), (bottom, right) = read.start or (0, 0), read.end or (-1, -1)
    rows, columns = np.arange(top, bottom + 1) + 1, np.arange(left, right + 1) + 1
    return np.array(read.to_python(), object).reshape(len(rows), len(columns)), rows, columns
