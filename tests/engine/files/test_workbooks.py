"""What a sheet holds beside its values, in every format: merges, errors, dates, stray cells."""

import re
import tracemalloc
from datetime import date
from zipfile import ZipFile

import pytest
import xlsxwriter
import xlwt

from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import read_table
from rulelang.diagnostics import Log
from tests.engine.files.reading import refused, warnings_of
from tests.engine.files.workbooks import ERROR, WRITERS

RESERVE, TERM = Column("reserve"), Column("term", "whole", None, high=99)
HEAD = {"A1": "product", "B1": "reserve", "C1": "term"}
ROWS = {"A2": "euro", "B2": 10, "C2": 1, "B3": 25, "B4": 47, "A5": "units", "B5": 7, "C5": 9}


@pytest.fixture(params=WRITERS)
def sheet(request, tmp_path):
    def write(cells, *layout, settings=None, **more):
        WRITERS[request.param](path := tmp_path / f"t.{request.param}", cells, *layout, **more)
        return TableSource(path, **settings or {})

    write.format = request.param
    return write


def test_a_merged_term_holds_for_each_of_its_rows(sheet):
    table = read_table(sheet(HEAD | ROWS, ["C2:C4"]), [RESERVE, TERM], Log())
    assert table["term"].tolist() == [1, 1, 1, 9]


def test_a_merged_label_chooses_each_of_its_rows(sheet):
    source = sheet(HEAD | ROWS, ["A2:A4"], settings={"where": {"product": "euro"}})
    assert read_table(source, [RESERVE], Log())["reserve"].tolist() == [10, 25, 47]


def test_rows_with_no_label_are_not_left_out_in_silence(sheet):
    source = sheet(HEAD | ROWS, settings={"where": {"product": "euro"}})
    [warning] = warnings_of(read_table, source, [RESERVE])
    assert "have no `product`" in warning and "rows 3, 4" in warning


def test_a_merged_amount_is_refused(sheet):
    source = sheet(HEAD | {"A2": "a", "B2": 10, "A3": "b"}, ["B2:B3"])
    assert "this amount is merged over B2:B3" in str(refused(read_table, source, [RESERVE]))


def test_headers_on_two_rows(sheet):
    cells = {"A1": "reserve", "B1": "Years", "B2": "past", "C2": "term", "A3": 5, "B3": 1, "C3": 2}
    table = read_table(sheet(cells, ["A1:A2", "B1:C1"]), [RESERVE, TERM], Log())
    assert (table["reserve"].tolist(), table["term"].tolist()) == ([5], [2])


def test_an_error_is_no_empty_cell(sheet):
    [error] = refused(read_table, sheet(HEAD | ROWS | {"C3": ERROR}), [RESERVE, TERM]).diagnostics
    assert (error.message, error.place.line) == ("`#N/A` is not a number", 3)


def test_an_error_among_names_is_warned_of(sheet):
    source = sheet(HEAD | {"A2": ERROR, "B2": 1})
    [warning] = warnings_of(read_table, source, [Column("product", "text"), RESERVE])
    assert "`#N/A` is read as a name" in warning


def test_a_formula_that_was_never_calculated_is_no_zero(sheet):
    if sheet.format == "xlsb":
        pytest.skip("only Excel writes this format, and it calculates")
    error = refused(read_table, sheet(HEAD | {"B2": "=1+1", "C2": 3}), [RESERVE, TERM])
    assert "`an uncalculated formula` is not a number" in str(error)
    assert "open the workbook in Excel and save it" in str(error)


def rewritten(path, part, change):
    with ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, change(data) if name.endswith(part) else data)
    return TableSource(path)


def test_a_zero_that_excel_calculated_is_a_zero(tmp_path):
    WRITERS["xlsx"](path := tmp_path / "t.xlsx", HEAD | {"B2": "=1-1"})
    saved = rewritten(path, "workbook.xml", lambda xml: xml.replace(b' fullCalcOnLoad="1"', b""))
    assert read_table(saved, [RESERVE], Log())["reserve"].tolist() == [0]


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(rb"<(/?)(\w)", rb"<\1x:\2", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: re.sub(rb'<c (r="\w+") (t="\w+")', rb"<c \2 \1", xml),
        lambda xml: re.sub(rb'<c r="\w+"', b"<c", xml),
    ],
    ids=["prefixed", "reordered", "unaddressed"],
)
def test_errors_as_other_programs_write_them(tmp_path, change):
    WRITERS["xlsx"](path := tmp_path / "t.xlsx", HEAD | {"A2": "a", "B2": 1, "C2": ERROR})
    error = refused(read_table, rewritten(path, "sheet1.xml", change), [RESERVE, TERM])
    assert "`#N/A` is not a number" in str(error)


@pytest.mark.parametrize(
    ("in_1904", "day"), [(False, date(2023, 3, 15)), (True, date(2027, 3, 16))]
)
def test_a_bare_serial_counts_from_the_workbooks_own_epoch(sheet, in_1904, day):
    source = sheet({"A1": "maturity", "A2": 45000}, in_1904=in_1904)
    assert read_table(source, [Column("maturity", "date")], Log())["maturity"].tolist() == [day]


def test_hidden_rows(sheet):
    def read(choice):
        source = sheet(HEAD | ROWS, hidden=[3], settings={"hidden_rows": choice})
        total = read_table(source, [RESERVE], log := Log())["reserve"].sum()
        return total, [each.message for each in log]

    assert read(None) == (89, ["rows that are hidden or filtered out are read too: row 3"])
    assert (read("keep"), read("drop")) == ((89, []), (64, []))


def test_a_stray_cell_costs_no_memory(sheet):
    source = sheet(HEAD | ROWS | {"IV65000": "x"})
    if sheet.format == "xlsb":
        assert "reaches to cell IV65000" in str(refused(read_table, source, [RESERVE]))
        return
    tracemalloc.start()
    table = read_table(source, [RESERVE], Log())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table["reserve"].tolist() == [10, 25, 47, 7]
    assert peak < 2 * 256 * 65_000  # A quarter of what the rectangle's pointers would take.


def test_cells_scattered_over_a_sheet_are_refused_by_name(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx") as book:
        book.add_worksheet("data").write_column("A1", ["reserve", 5])
        notes = book.add_worksheet("notes")
        for index in range(2000):
            notes.write(index, index, 1)
    assert "sheet `notes`" in str(refused(read_table, TableSource(path), [RESERVE]))
    assert read_table(TableSource(path, sheet="data"), [RESERVE], Log())["reserve"] == [5]


def styled(path, number_format="0", struck=False, **settings):
    """A table whose second row has a style."""
    rows = [["reserve", "term"], [8000, 5]]
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as book:
            style = book.add_format({"num_format": number_format, "font_strikeout": struck})
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, rows[0])
            sheet.write_row(1, 0, rows[1], style)
    else:
        sheet = (book := xlwt.Workbook()).add_sheet("s")
        style = xlwt.easyxf(f"font: struck_out {struck:d}", num_format_str=number_format)
        for column in range(2):
            sheet.write(0, column, rows[0][column])
            sheet.write(1, column, rows[1][column], style)
        book.save(str(path))
    return warnings_of(read_table, TableSource(path, **settings), [RESERVE])


@pytest.mark.parametrize("name", ["t.xlsx", "t.xls"])
def test_what_a_style_says(tmp_path, name):
    path = tmp_path / name
    assert "is marked `万円`" in styled(path, '#,##0"万円"')[0]
    assert "is marked `k€`" in styled(path, r"0\ \k\€")[0]
    assert not styled(path, '#,##0," k€"')
    assert "hold whole amounts" in styled(path, "#,##0,,", scale={"reserve": 1e6})[0]
    assert "struck through are read too: row 2" in styled(path, struck=True)[0]
