"""Excel workbooks. Calamine reads the cells; this module guards it and says which are errors."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum

from engine.files.cells import Cells, folded
from engine.files.layout import Expected, Sheet, check_size, header_text
from engine.files.source import TableSource
from rulelang.diagnostics import InputError, Place, did_you_mean, listed, refusal


class Workbook:
    def __init__(self, data: bytes, source: TableSource) -> None:
        self._source = source
        with self._opening():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = self._book.sheets_metadata
        self.names = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]

    def choose(self, wanted: str | int) -> str:
        """The name of a sheet given by name, in any letter case, or by position from 1."""
        for fold in (str, folded):
            if found := [name for name in self.names if fold(name) == fold(str(wanted))]:
                return found[0]
        if isinstance(wanted, int) and 1 <= wanted <= len(self.names):
            return self.names[wanted - 1]
        note = did_you_mean(str(wanted), self.names) or f"its sheets are {listed(self.names)}"
        message = f"{self._source.name} has no sheet `{wanted}`"
        raise refusal(message, self._source.place("sheet"), note)

    def grid(self, name: str) -> Cells:
        """A sheet's cells, with A1 at [0, 0] and "" where empty."""
        with self._opening():
            sheet = self._book.get_sheet_by_name(name)
            if sheet.end is None:
                return np.empty((0, 0), dtype=object)
            check_size(sheet.end[0] + 1, sheet.end[1] + 1, self._source.name)
            return np.array(sheet.to_python(skip_empty_area=False), dtype=object)

    def table(self, expected: Expected) -> Sheet:
        """The sheet that the source names or, failing that, the only one that could be meant."""
        wanted = self._source.sheet
        names = self.names if wanted is None else [self.choose(wanted)]
        sheets = {name: sheet for name in names if (sheet := self._sheet(name, expected))}
        if not sheets:
            raise refusal("this workbook holds no table", Place(self._source.name))
        fitting = [name for name, sheet in sheets.items() if expected.met_by(sheet)] or list(sheets)
        if len(fitting) > 1:
            message = f"{self._source.name} has several sheets: {listed(fitting)}"
            note = f'say which to read, as in `sheet = "{fitting[0]}"`'
            raise refusal(message, self._source.place(), note)
        return sheets[fitting[0]]

    def _sheet(self, name: str, expected: Expected) -> Sheet | None:
        grid = self.grid(name)
        index = expected.header_index(list(grid))
        if index is None:
            return None
        title = self._source.name + (f", sheet `{name}`" if len(self.names) > 1 else "")
        headers, body = tuple(map(header_text, grid[index])), grid[index + 1 :]
        return Sheet(title, headers, tuple(body.T), np.arange(len(body)) + index + 2, index + 1)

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
