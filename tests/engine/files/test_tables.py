"""Columns, settings and messages, whatever the format."""

from datetime import date

import numpy as np
import pytest

from engine.files.columns import Column
from engine.files.settings import read_settings, structure
from engine.files.source import TableSource
from engine.files.tables import read_table
from rulelang.diagnostics import Log, Place
from tests.engine.files.reading import csv_source, refused

AGE, FEE = Column("age", "whole", low=0), Column("fee", "rate", 0.01)


def test_every_bad_cell_is_named_at_once_by_the_files_own_row_and_header(tmp_path):
    text = "Export\n\nID;Âge;Frais\n1;40;x\n\n2;;1%\n1;-3;1%\n"
    source = csv_source(tmp_path, text, columns={"fee": "frais"})
    error = refused(read_table, source, [Column("id", "text", unique=True), AGE, FEE])
    assert {(each.place.line, each.place.column): each.message for each in error.diagnostics} == {
        (7, "ID"): "`1` is given twice, here and in row 4",
        (6, "Âge"): "`age` is missing",
        (7, "Âge"): "`-3` is impossible: `age` is at least 0",
        (4, "Frais"): "`x` is not a rate",
    }


def test_one_bad_column_does_not_hide_another(tmp_path):
    source = csv_source(tmp_path, "age,fee\n" + "x,0\n" * 999 + "1,y\n")
    *ages, fee = refused(read_table, source, [AGE, FEE]).diagnostics
    assert ages[-1].notes[-1] == "the same in 989 other rows, down to row 1000"
    assert fee.place.line == 1001


def test_errors_of_other_files_do_not_stop_a_good_one(tmp_path):
    log = Log()
    log.error("elsewhere")
    assert read_table(csv_source(tmp_path, "age\n4"), [AGE], log)["age"].dtype == np.int64


def test_defaults_constants_and_places(tmp_path):
    columns = [
        AGE,
        FEE,
        Column("term", "whole", None),
        Column("tax", "rate"),
        Column("n", default=1),
    ]
    source = csv_source(tmp_path, "AGE,fee\n4,\n\n5,0.02", constants={"tax": "25,8 %"})
    log = Log()
    table = read_table(source, columns, log)
    assert table["fee"].tolist() == [0.01, 0.02]
    assert table["tax"].tolist() == [0.258, 0.258]
    assert np.isnan(table["term"]).all()
    assert [table.has(name) for name in ("fee", "tax", "n")] == [True, True, False]
    assert table.place(1, "age") == Place(source.name, 4, "AGE")
    assert [each.message for each in log] == ["`fee` is taken as 0.01 in 1 empty cell"]
    table.refuse(table["age"] > 4, "age", "too old", log)
    assert list(log)[-1].place == table.place(1, "age")


@pytest.mark.parametrize("header", ["guarentee", "guarantees", "Guarantee (%)", "guaranete"])
def test_a_typo_does_not_silently_become_a_default(tmp_path, header):
    log = Log()
    source = csv_source(tmp_path, f"age,{header},comment\n4,0.01,x")
    read_table(source, [AGE, Column("guarantee", "rate", 0.0), FEE], log)
    [warning] = log
    assert f'columns = {{ guarantee = "{header}" }}' in warning.notes[0]


def test_a_header_mapped_to_one_column_does_not_also_feed_its_namesake(tmp_path):
    source = csv_source(tmp_path, "age,fee\n4,0.5", columns={"tax": "fee"})
    table = read_table(source, [Column("tax", "rate"), FEE], Log())
    assert (table["tax"][0], table["fee"][0]) == (0.5, 0.01)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("x,fee\n1,0", {}, "the column `age` is missing"),
        ("age,Age\n1,2", {}, "columns 1 and 2 have the same header"),
        ("age\n", {}, "no rows"),
        ("\n \n", {}, "holds no table"),
        ("a\n1", {"columns": {"a": "age"}}, 'our name comes first: `age = "a"`'),
        ("age\n1", {"columns": {"fee": "frais"}}, "has no column `frais`"),
        ("age\n1", {"percent": ("fees",)}, "did you mean `fee`"),
        ("age\n1", {"constants": {"fee": 2.5}}, "could be 2.5% or 250%"),
        ("age\n1", {"where": {"fund": 1}}, "no column `fund`"),
        ("age,fund\n1,Euro", {"where": {"fund": ("euro", "eurp")}}, "has `eurp` in the column"),
        ("age,fund\n1,a\n2,b", {"where": {"fund": "a", "age": 2}}, "meets all of `where`"),
        ('age,n\n1,"1,000"', {"where": {"n": 1}}, "can be read in two ways"),
        ("id,age\na,1\nb,2\nTotal,3", {}, "`last_row = 3`"),
    ],
)
def test_tables_that_are_refused(tmp_path, text, settings, message):
    assert message in str(refused(read_table, csv_source(tmp_path, text, **settings), [AGE, FEE]))


@pytest.mark.parametrize(
    ("settings", "ages"),
    [
        ({"where": {"Fund": "épargne"}}, [1, 3]),
        ({"where": {"fund": ("epargne", "retraite"), "n": 2}}, [2, 3]),
        ({"where": {"open": True}}, [1]),
        ({"where": {"day": date(2030, 4, 3)}}, [2]),
        ({"last_row": 3}, [1, 2]),
        ({"where": {"fund": "UC"}, "codes": {"age": {"unknown": 60}}}, [60]),
    ],
)
def test_choosing_rows(tmp_path, settings, ages):
    text = """age;fund;n;open;day
        1;Épargne;1;VRAI;30/04/2030
        2;retraite;2,0;FAUX;03/04/2030
        3;EPARGNE ;2;FAUX;04/03/2030
        Unknown;UC;3;FAUX;"""
    assert read_table(csv_source(tmp_path, text, **settings), [AGE], Log())["age"].tolist() == ages


def test_other_columns_keep_their_headers(tmp_path):
    text = (
        "Year;zc(10);policy.reserve;ruined;a_b;ab;TME\n0;2,5 %;;VRAI;1;2;3\n1;0,03;1 000;false;;;"
    )
    source = csv_source(tmp_path, text, columns={"zc(1)": "tme"}, constants={"k": 7})
    table = read_table(source, [Column("year", "whole")], Log(), others=True)
    assert table.others == ("zc(10)", "policy.reserve", "ruined", "a_b", "ab", "zc(1)", "k")
    np.testing.assert_array_equal(
        np.column_stack([table[header] for header in table.others]),
        [[0.025, np.nan, 1, 1, 2, 3, 7], [0.03, 1000, 0, np.nan, np.nan, np.nan, 7]],
    )


@pytest.mark.parametrize("theirs", ["served", "B", 2])
def test_a_mapped_column_is_not_also_read_under_its_header(tmp_path, theirs):
    source = csv_source(tmp_path, "year,served,tme\n0,0.02,0.03\n", columns={"target": theirs})
    table = read_table(source, [Column("year", "whole")], Log(), others=True)
    assert {name: table[name][0] for name in table.others} == {"target": 0.02, "tme": 0.03}


@pytest.mark.parametrize("header", ['"ZCBP(Govt, 10, 3)"', "ZCBP(Govt, 10, 3)"])
def test_headers_with_commas(tmp_path, header):
    source = csv_source(tmp_path, f"Trial,{header},Note\n1,0.8,x")
    table = read_table(source, [Column("trial")], Log(), others=lambda name: "(" in name)
    assert {name: table[name][0] for name in table.others} == {"ZCBP(Govt, 10, 3)": 0.8}


def test_a_fault_in_the_fund_file_is_placed_there(tmp_path):
    fund = tmp_path / "fund.toml"
    fund.write_bytes(b'file = "t.csv"\n[constants]\nfee = "x"')
    source = structure(TableSource, read_settings(fund), Log())
    assert f"it is named at {fund}:1" in str(refused(read_table, source, [FEE]))
    csv_source(tmp_path, "age\n1")
    assert refused(read_table, source, [FEE]).diagnostics[0].place == Place(str(fund), 3)
