"""`.xlsx` and `.xlsm`. Calamine reads the cells; the sheet's XML is searched for all the rest."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
from attrs import evolve
from python_calamine import CalamineWorkbook

from engine.files.cells import UNCALCULATED, column_letters, column_number
from engine.files.dates import EPOCH_1900, EPOCH_1904
from engine.files.layout import Area
from engine.files.workbooks.grid import (
    Address,
    Grid,
    by_column,
    is_too_sparse,
    repeated,
    too_sparse,
    unit_in,
)
from engine.files.workbooks.package import open_cells, read_block, worksheet_parts
from rulelang.arrays import Integers

_PREFIX = re.compile(rb"(</?)\w+:(?=\w+[ />])")
_USUAL_CELL = b'<c r="'
_UNUSUAL_CELL = re.compile(rb'<c(?:>|\s(?!r="))')
_LATE_ADDRESS = re.compile(rb"""<c( [^>]*?)?\sr=["']([A-Z]+\d+)["']""")
_CELL = rb'<c r="([A-Z]{1,3})(\d+)"'
_COLUMN, _ROW = re.compile(rb'<c r="([A-Z]{1,3})'), re.compile(rb'<c r="[A-Z]{1,3}(\d+)')
_EMPTY = re.compile(rb"<c(?: [^>]*)?(?:/>|></c>)")
_FORMULA = rb"\s*<f[^>]*(?:/>|>[^<]*</f>)\s*"
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>]*>(?:' + _FORMULA + rb")?\s*<v>([^<]+)")
_NO_RESULT = re.compile(
    _CELL + rb'(?![^>]* t="(?:str|inlineStr)")[^>]*>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?\s*</c>"
)
_ZERO_RESULT = re.compile(_CELL + rb"[^>]*>" + _FORMULA + rb"<v>0</v>")
_ARRAY = re.compile(rb'<f t="array" ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"[^>]*>[^<]*</f><v>0</v>')
_STYLED = re.compile(rb'<c r="([A-Z]{1,3})\d+" s="(\d+)"(?: t="n")?>')
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)"')
_HIDDEN = re.compile(rb'<row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_TRUE = ("1", "true")


class Xlsx:
    def __init__(self, data: bytes, archive: ZipFile) -> None:
        self._data, self._archive = data, archive
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        parts = worksheet_parts(archive, "workbook.xml")
        self._parts = {
            sheet.attrib["name"]: parts[link]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.attrib.items()
            if key.endswith("}id") and link in parts
        }
        self.names = list(self._parts)
        keys = {key: value for each in book for key, value in each.attrib.items()}
        self._epoch = EPOCH_1904 if keys.get("date1904") in _TRUE else EPOCH_1900
        # Programs that write formulas store 0 for each, and ask Excel to calculate on opening.
        self._calculated = keys.get("fullCalcOnLoad") not in _TRUE and keys.get("calcOnSave") != "0"

    @cached_property
    def _book(self) -> CalamineWorkbook:
        return open_cells(self._data)

    @cached_property
    def _styles(self) -> tuple[dict[bytes, str], set[bytes]]:
        """By the index of a cell's style: the words that some show, and those struck through."""
        if "xl/styles.xml" not in self._archive.namelist():
            return {}, set()
        styles = ElementTree.fromstring(self._archive.read("xl/styles.xml"))
        formats = styles.iterfind("{*}numFmts/{*}numFmt")
        units = {each.get("numFmtId"): unit_in(each.get("formatCode", "")) for each in formats}
        strikes = (font.find("{*}strike") for font in styles.iterfind("{*}fonts/{*}font"))
        fonts = {
            str(n) for n, it in enumerate(strikes) if it is not None and it.get("val", "1") in _TRUE
        }
        used = {b"%d" % n: xf for n, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))}
        return (
            {n: unit for n, xf in used.items() if (unit := units.get(xf.get("numFmtId")))},
            {n for n, xf in used.items() if xf.get("fontId") in fonts},
        )

    def grid(self, sheet: str, name: str) -> Grid:
        xml = _in_usual_form(self._archive.read(self._parts[sheet]))
        if _has_far_cells(xml):
            grid = self._squeezed(sheet, _EMPTY.sub(b"", xml), name)
        else:
            grid = Grid.of_block(*read_block(self._book, sheet))
        hidden = _HIDDEN.findall(xml) if b' hidden="' in xml else []
        merged = _MERGED.findall(xml, xml.rfind(b"</sheetData>") + 1)
        units, struck = self._styles
        styled = set(_STYLED.findall(xml)) if units else set()
        rows = (
            re.findall(_ROW.pattern + b'" s="(?:%b)"[^>/]*>' % b"|".join(struck), xml)
            if struck
            else []
        )
        return evolve(
            grid.with_cells(dict(self._faults(xml, grid))),
            merged=[_area(*corners) for corners in merged],
            hidden=frozenset(map(int, hidden)),
            epoch=self._epoch,
            struck=repeated(map(int, rows)),
            units=by_column((_column(at), units.get(style, "")) for at, style in styled),
        )

    def _squeezed(self, sheet: str, xml: bytes, name: str) -> Grid:
        """Read through a copy in which the rows and columns in use have been moved together."""
        rows, columns = _in_use(xml)
        if is_too_sparse(len(rows) * len(columns), xml.count(b"</c>")):
            raise too_sparse(name, (rows[-1], columns[-1]))
        down = {b"%d" % row: n for n, row in enumerate(rows.tolist(), 1)}
        across = {column: column_letters(n).encode() for n, column in enumerate(columns, 1)}
        xml = re.sub(_CELL, lambda c: b'<c r="%b%d"' % (across[_column(c[1])], down[c[2]]), xml)
        with ZipFile(copy := io.BytesIO(), "w") as archive:
            for part in self._archive.namelist():
                if part == self._parts[sheet]:
                    archive.writestr(part, re.sub(rb"<dimension [^>]*/>", b"", xml))
                elif part not in self._parts.values():
                    archive.writestr(part, self._archive.read(part))
        block, new_rows, new_columns = read_block(open_cells(copy.getvalue()), sheet)
        return Grid.of_block(block, rows[new_rows - 1], columns[new_columns - 1])

    def _faults(self, xml: bytes, grid: Grid) -> Iterator[tuple[Address, str]]:
        for letters, row, error in _ERROR.findall(xml) if b' t="e"' in xml else ():
            yield (int(row), _column(letters)), error.decode()
        if b"<f" not in xml:
            return
        for pattern in (_NO_RESULT,) if self._calculated else (_NO_RESULT, _ZERO_RESULT):
            for letters, row in pattern.findall(xml):
                yield (int(row), _column(letters)), UNCALCULATED
        for corners in () if self._calculated else _ARRAY.findall(xml):
            area = _area(*corners)
            for row in grid.rows[(grid.rows >= area.top) & (grid.rows <= area.bottom)]:
                for column in grid.columns[
                    (grid.columns >= area.left) & (grid.columns <= area.right)
                ]:
                    yield (row, column), UNCALCULATED


def _in_usual_form(xml: bytes) -> bytes:
    """As Excel writes it: tags have no prefix, and a cell's first attribute is its address."""
    if b"<sheetData" not in xml:
        xml = _PREFIX.sub(rb"\1", xml)
    if _UNUSUAL_CELL.search(xml):
        xml = _addressed(_LATE_ADDRESS.sub(rb'<c r="\2"\1', xml))
    return xml


def _addressed(xml: bytes) -> bytes:
    """A row or a cell without an address follows the one before."""
    row = column = 0

    def address(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        if tag[1] == b"row":
            stated = re.search(rb"""\br=["'](\d+)""", tag[0])
            row, column = int(stated[1]) if stated else row + 1, 0
        elif given := _COLUMN.match(tag[0]):
            column = _column(given[1])
        else:
            column += 1
            return b'<c r="%b%d"%b' % (column_letters(column).encode(), row, tag[0][2:])
        return tag[0]

    return re.sub(rb"<(row|c)(?:\s[^>]*)?/?>", address, xml)


def _has_far_cells(xml: bytes) -> bool:
    last = _ROW.match(xml, max(xml.rfind(_USUAL_CELL), 0))
    is_in_step = last and 26 * int(last[1]) < len(xml) // 2
    if last and is_in_step and not re.search(rb'<c r="(?![A-Z]\d{1,%d}")' % len(last[1]), xml):
        return False  # The usual case, in which the columns end by Z.
    if re.search(rb'<c r="(?![A-Z]{1,3}[1-9]\d{0,6}")', xml):
        raise ValueError("a cell has no valid address")
    rows, columns = _in_use(xml)
    return is_too_sparse(int(rows.max(initial=0) * columns.max(initial=0)), xml.count(b"</c>"))


def _in_use(xml: bytes) -> tuple[Integers, Integers]:
    """The rows and the columns that have a cell. The size that a sheet states may be wrong."""
    rows, columns = map(int, set(_ROW.findall(xml))), map(_column, set(_COLUMN.findall(xml)))
    return np.array(sorted(rows), np.int64), np.array(sorted(columns), np.int64)


@lru_cache(maxsize=1024)
def _column(letters: bytes) -> int:
    return column_number(letters.decode())


def _area(left: bytes, top: bytes, right: bytes, bottom: bytes) -> Area:
    return Area(int(top), _column(left), int(bottom), _column(right))
