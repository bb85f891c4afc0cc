"""A workbook of any format: its sheets, and which of them is meant."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from zipfile import ZipFile

from engine.files.cells import matching_names
from engine.files.layout import (
    LARGEST_FILE,
    Expected,
    Sheet,
)
from engine.files.source import TableSource
from engine.files.workbooks.grid import Format, Grid
from engine.files.workbooks.headers import sheet_of
from engine.files.workbooks.ods import Ods
from engine.files.workbooks.xls import Xls
from engine.files.workbooks.xlsb import Xlsb
from engine.files.workbooks.xlsx import Xlsx
from rulelang.diagnostics import InputError, Place, did_you_mean, join_names, refusal
from rulelang.text import MEGABYTE


class Workbook:
    def __init__(self, data: bytes, source: TableSource) -> None:
        self._source = source
        with self._opening():
            self._format = self._packaged(data) if data.startswith(b"PK") else Xls(data)
        self.names = self._format.names

    def choose(self, wanted: str | int) -> str:
        """The name of a sheet given by name, in any letter case, or by position from 1."""
        found = matching_names(str(wanted), self.names)
        if len(found) == 1:
            return found[0]
        if isinstance(wanted, int) and 1 <= wanted <= len(self.names):
            return self.names[wanted - 1]
        note = did_you_mean(str(wanted), self.names) or f"its sheets are {join_names(self.names)}"
        message = f"{self._source.name} has no sheet `{wanted}`"
        hint = f"say which of {join_names(found)} is meant" if found else note
        raise refusal(message, self._source.place("sheet"), hint)

    def grid(self, name: str) -> Grid:
        with self._opening():
            return self._format.grid(name, self._title(name))

    def table(self, expected: Expected) -> Sheet:
        """The sheet that the source names or, failing that, the only one that could be meant."""
        wanted = self._source.sheet
        names = self.names if wanted is None else [self.choose(wanted)]
        found = {
            n: sheet_of(self.grid(n), self._title(n), expected, self._source.transpose)
            for n in names
        }
        if not (sheets := {name: sheet for name, sheet in found.items() if sheet is not None}):
            raise refusal("this workbook holds no table", Place(self._source.name))
        filled = [name for name, sheet in sheets.items() if len(sheet)] or list(sheets)
        fitting = [name for name in filled if expected.met_by(sheets[name])] or filled
        if len(fitting) > 1:
            message = f"{self._source.name} has several sheets: {join_names(fitting)}"
            note = f'say which to read, as in `sheet = "{fitting[0]}"`'
            raise refusal(message, self._source.place(), note)
        return sheets[fitting[0]]

    def _title(self, name: str) -> str:
        return self._source.name + (f", sheet `{name}`" if len(self.names) > 1 else "")

    def _packaged(self, data: bytes) -> Format:
        archive = ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > LARGEST_FILE:
            limit = f"{LARGEST_FILE // MEGABYTE:,} MB"
            message = f"unpacked, this workbook is over the limit of {limit}"
            raise refusal(message, Place(self._source.name), "save the table as CSV or Parquet")
        if "content.xml" in (parts := archive.namelist()):
            return Ods(archive)
        return Xlsb(data, archive) if "xl/workbook.bin" in parts else Xlsx(data, archive)

    @contextmanager
    def _opening(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a panic in calamine is no `Exception`
            note = "it may be damaged, or protected by a password: open it and save it as .xlsx"
            message = "this file cannot be read as an Excel workbook"
            raise refusal(message, Place(self._source.name), note) from error
