"""Writes a report's tables, and reads them back. No text of a user's can become a formula."""

from __future__ import annotations

import io
import math
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from engine.files.csv_writer import csv_bytes, map_texts
from engine.files.formulas import guard_formula, unguard_formula
from engine.output.report import Report
from engine.output.results.formats import TableFormat
from engine.protocol.tables import Table

_SHEET_ROWS = 100_000
"""A longer table is left to its own file, as it would make the workbook slow to write and open."""
_CELL_CHARACTERS = 32_000
_NUMBER_FORMATS = {"money": "#,##0.00", "rate": "0.000%", "count": "#,##0", "scientific": "0.0E+00"}
_DIALECTS: dict[str, dict[str, Any]] = {"csv": {}, "csv-fr": {"sep": ";", "decimal": ","}}


def write_table(table: Table, folder: Path, form: TableFormat) -> dict[str, Any]:
    """Gives the table's entry in the manifest."""
    frame, file = table.frame, f"{table.name}.{'parquet' if form == 'parquet' else 'csv'}"
    texts = [name for name in frame if pd.api.types.infer_dtype(frame[name]) == "string"]
    if form == "parquet":
        frame.to_parquet(folder / file, index=False)
    else:
        (folder / file).write_bytes(csv_bytes(frame, **_DIALECTS[form]))
    return {"file": file, "title": table.title, "units": dict(table.units), "text": texts}


def read_stored_table(folder: Path, entry: dict[str, Any], form: TableFormat) -> pd.DataFrame:
    if form == "parquet":
        return pd.read_parquet(folder / entry["file"])
    frame = pd.read_csv(
        folder / entry["file"],
        encoding="utf-8-sig",
        dtype=dict.fromkeys([*entry["text"], *map(guard_formula, entry["text"])], str),
        keep_default_na=False,
        na_values=[""],
        **_DIALECTS[form],
    )
    frame = map_texts(frame, unguard_formula)
    for name in entry["text"]:
        frame[name] = frame[name].fillna("")
    return frame


def write_workbook(report: Report, path: Path) -> None:
    """It keeps its rows in files beside `path` while it works."""
    import xlsxwriter

    packed = io.BytesIO()
    book = xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": str(path.parent)})
    try:
        _fill_workbook(book, report)
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        cause: OSError = error.args[0]
        traceback.clear_frames(cause.__traceback__)  # Closes the archive while `packed` is open.
        raise cause from None
    finally:
        # After a failure xlsxwriter leaves its files open, and Windows could not delete them.
        for sheet in book.worksheets():
            for file in filter(None, (sheet.fh, sheet.row_data_fh)):
                with suppress(OSError):
                    file.close()
    path.write_bytes(packed.getbuffer())


def _fill_workbook(book: Any, report: Report) -> None:
    bold = book.add_format({"bold": True})
    formats = {
        unit: book.add_format({"num_format": code}) for unit, code in _NUMBER_FORMATS.items()
    }
    about: list[Sequence[str]] = [
        [report.title],
        [report.subtitle],
        [],
        ["sheet", "title", "note"],
    ]
    front = book.add_worksheet("about")
    for table in report.stored_tables:
        if len(table.frame) > _SHEET_ROWS:
            about.append([table.name, table.title, "Too long for this workbook: see its file."])
            continue
        about.append([table.name, table.title, table.note])
        sheet, frame = book.add_worksheet(table.name[:31]), table.frame
        sheet.freeze_panes(1, 0)
        for index, name in enumerate(frame.columns):
            longest = max(
                [len(str(name)), *(len(c) for c in frame[name][:200] if isinstance(c, str))]
            )
            width = min(max(longest + 2, 18 if table.units.get(name) == "money" else 11), 70)
            sheet.set_column(index, index, width, formats.get(table.units.get(name, "")))
        _write_rows(sheet, [list(map(str, frame.columns))], 0, bold)
        _write_rows(sheet, frame.astype(object).to_numpy().tolist(), 1)
    about += [
        [],
        *([each.severity, each.message, str(each.place or "")] for each in report.diagnostics),
    ]
    front.set_column(0, 2, 45)
    _write_rows(front, about, 0)


def _write_rows(sheet: Any, rows: Sequence[Sequence[Any]], first: int, style: Any = None) -> None:
    for row, cells in enumerate(rows, first):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                sheet.write_string(row, column, cell[:_CELL_CHARACTERS], style)
            elif isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif cell is not None and math.isfinite(cell):
                sheet.write_number(row, column, cell)
