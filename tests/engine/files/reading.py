"""Small files for the readers' tests, and what the readers say about them."""

import pytest
import xlsxwriter

from engine.files.source import TableSource
from rulelang.diagnostics import InputError, Log


def csv_source(folder, text, **settings):
    path = folder / "t.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return TableSource(path, **settings)


def excel_source(folder, sheets, **settings):
    """A tuple stands for a formula and its stored result."""
    path = folder / "t.xlsx"
    with xlsxwriter.Workbook(
        path, {"default_date_format": "dd/mm/yyyy", "in_memory": True}
    ) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, tuple):
                        sheet.write_formula(row, column, cell[0], None, cell[1])
                    else:
                        sheet.write(row, column, cell)
    return TableSource(path, **settings)


def warnings_of(read, *arguments, **options):
    """The text of each warning of a reader whose last positional argument is its log."""
    read(*arguments, log := Log(), **options)
    return [str(each) for each in log]


def refused(read, *arguments, **options):
    """The error of a reader whose last positional argument is its log."""
    with pytest.raises(InputError) as caught:
        read(*arguments, Log(), **options)
    return caught.value
