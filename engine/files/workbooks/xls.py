"""`.xls`, the format of Excel 97 to 2003, which xlrd reads."""

from __future__ import annotations

import io
from contextlib import suppress
from typing import Any

import xlrd
from attrs import evolve

from engine.files.cells import UNCALCULATED
from engine.files.dates import EPOCH_1900, EPOCH_1904
from engine.files.layout import Area
from engine.files.workbooks.grid import ERROR_CODES, Grid, by_column, repeated, unit_in

_NO_VALUE = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
_BY_XLWT = b"\x5c\x00\x70\x00None "
"""The author's record as xlwt writes it. That stores empty text as the result of every formula."""


class Xls:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        self._calculated = _BY_XLWT not in data
        self.names: list[str] = self._book.sheet_names()

    def grid(self, sheet: str, name: str) -> Grid:
        read = self._book.sheet_by_name(sheet)
        cells = {
            (row + 1, column + 1): value
            for row in range(read.nrows)
            for column, kind in enumerate(read.row_types(row))
            if kind not in _NO_VALUE
            and (value := self._value(kind, read.cell_value(row, column))) != ""
        }
        styles = {(row, column): read.cell_xf_index(row - 1, column - 1) for row, column in cells}
        of_figures = {
            (at[1], style) for at, style in styles.items() if isinstance(cells[at], float)
        }
        fonts = [self._book.font_list[each.font_index] for each in self._book.xf_list]
        areas = read.merged_cells
        self._book.unload_sheet(sheet)
        return evolve(
            Grid.of_cells(cells, name),
            merged=[Area(top + 1, left + 1, bottom, right) for top, bottom, left, right in areas],
            hidden=frozenset(row + 1 for row, each in read.rowinfo_map.items() if each.hidden),
            epoch=EPOCH_1904 if self._book.datemode else EPOCH_1900,
            units=by_column((column, self._unit(style)) for column, style in of_figures),
            struck=repeated(at[0] for at, style in styles.items() if fonts[style].struck_out),
        )

    def _unit(self, style: int) -> str:
        written = self._book.format_map.get(self._book.xf_list[style].format_key)
        return unit_in(written.format_str or "") if written else ""

    def _value(self, kind: int, value: Any) -> Any:
        if kind == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                return xlrd.xldate_as_datetime(value, self._book.datemode)
        if kind == xlrd.XL_CELL_ERROR:
            return ERROR_CODES.get(value, "#N/A")
        if value == "" and not self._calculated:
            return UNCALCULATED
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value
