"""Excel workbooks. Calamine reads the cells, but two things need a look at the XML of an `.xlsx`.

Calamine sets aside memory for a sheet's whole rectangle, so its size is checked first. And it gives
`#DIV/0!`, or a formula that was never calculated, as an empty cell, which would take a default.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum

from engine.files.cells import Cells, normalise_name
from engine.files.layout import LARGEST_FILE, MOST_CELLS, Expected, Sheet, check_size, header_text
from engine.files.source import TableSource
from rulelang.diagnostics import InputError, Place, did_you_mean, join_names, refusal
from rulelang.text import MEGABYTE

_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d+)"')
_CELL = rb'<c r="([A-Z]{1,3})(\d+)"'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>(?!</c>)")
_FORMULA = rb"<f[^>]*(?:/>|>[^<]*</f>)"
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>]*>(?:' + _FORMULA + rb")?<v>([^<]+)")
_UNCALCULATED = re.compile(
    _CELL + rb'(?![^>]* t="str")[^>]*>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?</c>"
)


class Workbook:
    def __init__(self, data: bytes, source: TableSource) -> None:
        self._source = source
        with self._opening():
            self._archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
            self._parts = self._sheet_parts()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = self._book.sheets_metadata
        self.names = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]

    def choose(self, wanted: str | int) -> str:
        """The name of a sheet given by name, in any letter case, or by position from 1."""
        for fold in (str, normalise_name):
            if found := [name for name in self.names if fold(name) == fold(str(wanted))]:
                return found[0]
        if isinstance(wanted, int) and 1 <= wanted <= len(self.names):
            return self.names[wanted - 1]
        note = did_you_mean(str(wanted), self.names) or f"its sheets are {join_names(self.names)}"
        message = f"{self._source.name} has no sheet `{wanted}`"
        raise refusal(message, self._source.place("sheet"), note)

    def grid(self, name: str, *, faults: bool = False) -> Cells:
        """A sheet's cells, with A1 at [0, 0] and "" where empty. `faults` spells out errors."""
        with self._opening():
            xml = self._archive.read(self._parts[name]) if self._archive and self._parts else b""
            check_size(*_extent(xml), self._source.name)
            sheet = self._book.get_sheet_by_name(name)
            rows, columns = (last + 1 for last in sheet.end or (-1, -1))
            marks = dict(_faults(xml)) if faults else {}
            shape = tuple(np.max([(rows - 1, columns - 1), *marks], axis=0) + 1)
            check_size(shape[0], shape[1], self._source.name)
            grid = np.full(shape, "", dtype=object)
            if rows:
                grid[:rows, :columns] = np.array(sheet.to_python(skip_empty_area=False), object)
        for position, fault in marks.items():
            grid[position] = fault
        return grid

    def table(self, expected: Expected) -> Sheet:
        """The sheet that the source names or, failing that, the only one that could be meant."""
        wanted = self._source.sheet
        names = self.names if wanted is None else [self.choose(wanted)]
        sheets = {name: sheet for name in names if (sheet := self._sheet(name, expected))}
        if not sheets:
            raise refusal("this workbook holds no table", Place(self._source.name))
        fitting = [name for name, sheet in sheets.items() if expected.met_by(sheet)] or list(sheets)
        if len(fitting) > 1:
            message = f"{self._source.name} has several sheets: {join_names(fitting)}"
            note = f'say which to read, as in `sheet = "{fitting[0]}"`'
            raise refusal(message, self._source.place(), note)
        return sheets[fitting[0]]

    def _sheet(self, name: str, expected: Expected) -> Sheet | None:
        grid = self.grid(name, faults=True)
        index = expected.header_index(list(grid))
        if index is None:
            return None
        title = self._source.name + (f", sheet `{name}`" if len(self.names) > 1 else "")
        headers, body = tuple(map(header_text, grid[index])), grid[index + 1 :]
        return Sheet(title, headers, list(body.T), np.arange(len(body)), index + 1)

    def _sheet_parts(self) -> dict[str, str]:
        """Where in the archive each sheet's XML is. Nothing for `.xls`, `.xlsb` and `.ods`."""
        if self._archive is None:
            return {}
        if sum(part.file_size for part in self._archive.infolist()) > LARGEST_FILE:
            message = (
                f"unpacked, this workbook is over the limit of {LARGEST_FILE // MEGABYTE:,} MB"
            )
            raise refusal(message, Place(self._source.name), "save the table as CSV or Parquet")
        if "xl/workbook.xml" not in self._archive.namelist():
            return {}
        book = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): PurePosixPath("/xl", link.get("Target", "")) for link in links}
        return {
            sheet.attrib["name"]: str(targets[link]).lstrip("/")
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.attrib.items()
            if key.endswith("}id") and link in targets
        }

    @contextmanager
    def _opening(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt):
            raise
        except BaseException as error:  # a panic in calamine is no `Exception`
            note = "it may be damaged, or protected by a password: open it and save it as .xlsx"
            message = "this file cannot be read as an Excel workbook"
            raise refusal(message, Place(self._source.name), note) from error


def _position(letters: bytes, row: bytes) -> tuple[int, int]:
    column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
    return int(row) - 1, column - 1


def _extent(xml: bytes) -> tuple[int, int]:
    """Rows and columns in use. The stated size also counts cells that are only formatted."""
    if stated := _DIMENSION.search(xml[:4096]):
        row, column = _position(*stated.groups())
        if (row + 1) * (column + 1) <= MOST_CELLS:
            return row + 1, column + 1
    positions = [(-1, -1), *(_position(*found.groups()) for found in _FILLED.finditer(xml))]
    return max(row for row, _ in positions) + 1, max(column for _, column in positions) + 1


def _faults(xml: bytes) -> Iterator[tuple[tuple[int, int], str]]:
    for letters, row, error in _ERROR.findall(xml) if b' t="e"' in xml else ():
        yield _position(letters, row), error.decode()
    for letters, row in _UNCALCULATED.findall(xml) if b"<f" in xml else ():
        yield _position(letters, row), "an uncalculated formula"
