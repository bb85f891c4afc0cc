"""One table, saved in every way, gives one result."""

import hashlib
import io
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.files import delimited, layout
from engine.files.columns import Column
from engine.files.formats import read_grid
from engine.files.source import TableSource
from engine.files.tables import open_table, read_table
from engine.files.workbooks import workbook
from rulelang.diagnostics import InputError, Log
from rulelang.text import recording
from tests.engine.files.reading import csv_source, excel_source, refused

COLUMNS = [
    Column("name", "text"),
    Column("age", "whole"),
    Column("reserve"),
    Column("guarantee", "rate"),
    Column("issued", "date"),
    Column("open", "flag"),
]
HEADERS = [column.name for column in COLUMNS]
ROWS = [
    ["Hélène", 45, 1234.56, 0.025, date(2010, 4, 3), True],
    ["Dupont, Jean", 61, 980.0, 0.0, date(2015, 12, 25), False],
]
CLEAN = """name,age,reserve,guarantee,issued,open
Hélène,45,1234.56,0.025,2010-04-03,true
"Dupont, Jean",61,980,0,2015-12-25,false
"""
FRENCH = """Portefeuille au 31/12/2025, en euros;;;;;;
;;;;;;
 NAME ;Âge;Réserve;Guarantee\xa0;issued;open;
Hélène;45;1\xa0234,56;2,5 %;03/04/2010;VRAI;
;;;;;;
Dupont, Jean;61;980,00 €;0 %;25/12/2015;FAUX;
;;;;;;
"""
PROPHET = """NUMLINES, 2
VARIABLE_TYPES,T1,T20,I,N,N,T8,T1
!,NAME,AGE,RESERVE,GUARANTEE,ISSUED,OPEN
*,"Hélène",45,1234.56,0.025,20100403,Y

*, "Dupont, Jean", 61, 980, 0, 20151225, N
##END##
"""
A, B = Column("a"), Column("b", default=0.0)


def rows_of(source):
    log = Log()
    table = read_table(source, COLUMNS, log)
    assert not list(log)
    return [list(row) for row in zip(*(table[name].tolist() for name in HEADERS), strict=True)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [CLEAN, FRENCH, FRENCH.replace(";", "\t"), "sep=|\n" + FRENCH.replace(";", "|"), PROPHET],
    ids=["clean", "french", "tabs", "declared", "prophet"],
)
def test_text_files(tmp_path, text, encoding):
    assert rows_of(csv_source(tmp_path, text.replace("\n", "\r\n").encode(encoding))) == ROWS


def test_shift_jis_headers(tmp_path):
    source = csv_source(tmp_path, "年齢,金額\n45,１００\n".encode("cp932"), columns={"a": "金額"})
    assert read_table(source, [A], Log())["a"].tolist() == [100]


def test_a_single_column_keeps_its_decimal_commas(tmp_path):
    assert read_table(csv_source(tmp_path, "a\n0,5\n1,25\n"), [A], Log())["a"].tolist() == [
        0.5,
        1.25,
    ]


def test_a_header_of_numbers_under_a_title(tmp_path):
    source = csv_source(tmp_path, "Courbe;;\n0,25;1;10\n0,01;0,02;0,03\n;;\n")
    table = read_table(source, [], Log(), others=True)
    assert (table.others, table["10"].tolist()) == (("0,25", "1", "10"), [0.03])


def test_the_header_row_and_separator_can_be_given(tmp_path):
    source = csv_source(tmp_path, "a|b\nlabel|x\na|b\n1|2\n", header_row=3, separator="|")
    assert read_table(source, [A, B], Log())["b"].tolist() == [2]


def test_excel_frames_and_parquet(tmp_path):
    as_text = ["Dupont, Jean", "61", "980,00", "0 %", 42363, "FAUX"]
    sheets = {"Notes": [["Read me"]], "Data": [["Title"], [], HEADERS, ROWS[0], [], as_text]}
    assert rows_of(excel_source(tmp_path, sheets)) == ROWS
    frame = pd.DataFrame(ROWS, columns=HEADERS)
    typed = frame.assign(
        issued=pd.to_datetime(frame["issued"]).dt.tz_localize("Europe/Paris"),
        age=frame["age"].astype("Int32"),
        name=frame["name"].astype("category"),
        reserve=[Decimal("1234.56"), Decimal(980)],
    ).set_index("name")
    for each in (frame, typed):
        assert rows_of(TableSource.of(each)) == ROWS
        each.to_parquet(tmp_path / "t.parquet")
        assert rows_of(TableSource.of(tmp_path / "t.parquet")) == ROWS


def test_a_gap_in_a_frame_is_named():
    frame = pd.DataFrame({"a": pd.array([1, None], dtype="Int64"), "b": [1, 2]})
    assert "the frame, row 2, column `a`" in str(refused(read_table, TableSource.of(frame), [A]))


def test_a_frame_of_tuples_is_refused_even_through_codes():
    source = TableSource(frame=pd.DataFrame({"a": [(1, 2), (3, 4)]}), codes={"a": {"x": 1}})
    assert "`(1, 2)` is not a number" in str(refused(read_table, source, [A]))


def test_which_sheet_is_never_guessed(tmp_path):
    sheets = {"Été": [["a"], [1]], "2024": [["a"], [2]]}
    assert "several sheets" in str(refused(read_table, excel_source(tmp_path, sheets), [A]))
    for sheet, value in [("ete", 1), (2, 2), (2024, 2)]:
        assert read_table(excel_source(tmp_path, sheets, sheet=sheet), [A], Log())["a"] == [value]
    assert "no sheet `3`" in str(refused(read_table, excel_source(tmp_path, sheets, sheet=3), [A]))


def test_an_excel_error_does_not_take_the_default(tmp_path):
    rows = [["a", "b"], [1, ("=1/0", "#DIV/0!")], [2, ("=1+1", "")], [7, ("=1+1", 2)]]
    error = refused(read_table, excel_source(tmp_path, {"s": rows}), [A, B])
    assert [(each.place.line, each.message) for each in error.diagnostics] == [
        (2, "`#DIV/0!` is not a number"),
        (3, "`an uncalculated formula` is not a number"),
    ]


def test_the_raw_grid_starts_at_a1(tmp_path):
    grid = [["", ""], ["", "Euro"], [1.0, 0.02]]
    assert read_grid(excel_source(tmp_path, {"x": [], "y": grid}, sheet="y")).tolist() == grid
    assert read_grid(csv_source(tmp_path, "\n;Euro\n1\n2;3")).tolist() == [
        *grid[:2],
        ["1", ""],
        ["2", "3"],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,4,5\n", "more cells than the 2 of the header\n  --> .*:3"),
        ('a,c\n1,"x\n2,y\n', "is not closed.*\n  --> .*:2"),
        ('a,b,c\n1,2,"x\n2,3,y\n4,5,z"\n', "is not closed"),
        ("NUMLINES,2\n!,A\n*,1\n", "NUMLINES says 2, but the table has 1 row"),
        ("<html><table>", "a web page"),
        (b"PK\x03\x04junk", "cannot be read as an Excel workbook"),
        (b"\xd0\xcf\x11\xe0junk", "protected by a password"),
        (b"PAR1\x15junk", "Parquet file is damaged"),
    ],
)
def test_broken_files(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_table(csv_source(tmp_path, text), [A, B], Log())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,c\n1,2,3\n4,5", "fewer cells"),
        ("a,b,c\n1,2,3\n4,5,6,\n", "more cells"),
        ("!,A\n*,1\nend\n*,2\n", "the table has ended"),
    ],
)
def test_rows_that_may_have_slipped_are_warned_of(tmp_path, text, message):
    log = Log()
    read_table(csv_source(tmp_path, text), [A], log)
    assert message in next(iter(log)).message


def test_limits(tmp_path, monkeypatch):
    assert "16,384 columns" in str(refused(read_table, csv_source(tmp_path, "a," * 20_000), [A]))
    assert "line is longer" in str(refused(read_table, csv_source(tmp_path, "," * 2**20), [A]))
    monkeypatch.setattr(workbook, "LARGEST_FILE", 100)
    assert "unpacked" in str(refused(read_table, excel_source(tmp_path, {"s": [["a"]]}), [A]))
    monkeypatch.setattr(layout, "MOST_CELLS", 5)
    assert "5 cells" in str(refused(read_table, csv_source(tmp_path, "a,b\n" + "1,2\n" * 3), [A]))


def test_a_table_is_recorded_for_the_manifest(tmp_path):
    source = excel_source(tmp_path, {"s": [["a"], [1]]})
    with recording() as read:
        read_table(source, [A], Log())
    assert read == {source.file.resolve(): hashlib.sha256(source.file.read_bytes()).hexdigest()}


def outcome(data):
    log, columns = Log(), [Column("a", "text", ""), Column("b", "text", "")]
    with log.collecting():
        table = open_table(TableSource.of("t.csv"), columns, log, data).read(columns)
        return table["a"].tolist(), table["b"].tolist(), table.rows.tolist(), list(log)
    return list(log)


CELLS = st.sampled_from(
    ["1", "", " x ", "NA", '"a,b"', '"a""b"', 'a"b', '"', '"a\nb"', '"a"b', "é"]
)


@given(st.lists(st.lists(CELLS, min_size=2, max_size=2) | st.lists(CELLS, max_size=3), max_size=4))
def test_large_files_are_split_as_small_ones_are(rows):
    data = "\n".join(["title", "a,b", *map(",".join, rows)]).encode()
    small = outcome(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_LARGE", 0)
        assert outcome(data) == small


def test_a_large_file_agrees_with_pandas(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_LARGE", 0)
    monkeypatch.setattr(delimited, "_split", None)
    figures = np.random.default_rng(1).normal(size=(60_000, 2))
    text = io.StringIO()
    pd.DataFrame(figures, columns=["a", "b"]).to_csv(text, sep=";", decimal=",")
    table = read_table(csv_source(tmp_path, text.getvalue()), [A, B], Log())
    np.testing.assert_array_equal(np.column_stack([table["a"], table["b"]]), figures)
    assert table.rows[-1] == 60_001
