"""`.xlsb`. Calamine reads the cells; the records of [MS-XLSB] are walked for all the rest."""

from __future__ import annotations

from collections.abc import Iterator
from struct import unpack_from
from zipfile import ZipFile

from attrs import evolve

from engine.files.dates import EPOCH_1900, EPOCH_1904
from engine.files.layout import Area
from engine.files.workbooks.grid import (
    ERROR_CODES,
    Grid,
    by_column,
    is_too_sparse,
    too_sparse,
    unit_in,
)
from engine.files.workbooks.package import open_cells, read_block, worksheet_parts

_ROW, _PROPERTIES, _SHEET, _MERGED = 0, 153, 156, 176
_FORMAT, _STYLE, _CELL_STYLES = 44, 47, 617
_FILLED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)
_ZERO_HEIGHT = 0x10


class Xlsb:
    def __init__(self, data: bytes, archive: ZipFile) -> None:
        self._archive, self._book = archive, open_cells(data)
        self._epoch, self._parts = EPOCH_1900, {}
        parts = worksheet_parts(archive, "workbook.bin")
        for kind, record in _records(archive.read("xl/workbook.bin")):
            if kind == _PROPERTIES and record[0] & 1:
                self._epoch = EPOCH_1904
            elif kind == _SHEET and (link := _text(record, 8)) in parts:
                self._parts[_text(record, 12 + 2 * len(link))] = parts[link]
        self.names = list(self._parts)
        has_styles = "xl/styles.bin" in archive.namelist()
        self._units = _units(archive.read("xl/styles.bin")) if has_styles else {}

    def grid(self, sheet: str, name: str) -> Grid:
        errors, merged, hidden, styles = {}, [], set(), set()
        row = height = width = filled = 0
        for kind, record in _records(self._archive.read(self._parts[sheet])):
            if kind in _FILLED_CELLS:
                column = unpack_from("<I", record)[0] + 1
                styles.add((column, unpack_from("<H", record, 4)[0]))
                height, width, filled = max(height, row), max(width, column), filled + 1
                if kind in _ERROR_CELLS:
                    errors[row, column] = ERROR_CODES.get(record[8], "#N/A")
            elif kind == _ROW:
                row = unpack_from("<I", record)[0] + 1
                if record[11] & _ZERO_HEIGHT:
                    hidden.add(row)
            elif kind == _MERGED:
                top, bottom, left, right = (each + 1 for each in unpack_from("<4I", record))
                merged.append(Area(top, left, bottom, right))
        if is_too_sparse(height * width, filled):
            raise too_sparse(name, (height, width))
        grid = Grid.of_block(*read_block(self._book, sheet)).with_cells(errors)
        units = by_column((column, self._units.get(style, "")) for column, style in styles)
        return evolve(grid, merged=merged, hidden=frozenset(hidden), epoch=self._epoch, units=units)


def _units(styles: bytes) -> dict[int, str]:
    """The words that each cell style shows. Those of cells follow those of named styles."""
    formats, used = {}, list[int]()
    for kind, record in _records(styles):
        if kind == _FORMAT:
            formats[unpack_from("<H", record)[0]] = unit_in(_text(record, 2))
        elif kind == _CELL_STYLES:
            used.clear()
        elif kind == _STYLE:
            used.append(unpack_from("<H", record, 2)[0])
    return {index: formats.get(number, "") for index, number in enumerate(used)}


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _whole_number(data, at)
        size, at = _whole_number(data, at)
        yield kind, data[at : at + size]
        at += size


def _whole_number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits a byte, lowest first, in at most four bytes. Also gives where it ends."""
    number = 0
    for count in range(4):
        number |= (data[at + count] & 0x7F) << 7 * count
        if data[at + count] < 0x80:
            break
    return number, at + count + 1


def _text(record: bytes, at: int) -> str:
    return record[at + 4 : at + 4 + 2 * unpack_from("<I", record, at)[0]].decode("utf-16-le")
