"""Cells into values: numbers, rates, dates and flags, and what is never guessed."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.files.columns import Column
from engine.files.figures import read_figures
from engine.files.tables import read_table
from rulelang.diagnostics import Log
from tests.engine.files.reading import csv_source, excel_source, refused

BOTH = [Column("x"), Column("y")]


@pytest.fixture
def column(tmp_path):
    def write(*cells, **settings):
        rows = "".join(f"{row};{cell}\n" for row, cell in enumerate(cells))
        return csv_source(tmp_path, f"n;x\n{rows}", **settings)

    return write


def values(source, kind="number", **options):
    return read_table(source, [Column("x", kind, **options)], Log())["x"].tolist()


def complaint(source, kind="number", **options):
    return str(refused(read_table, source, [Column("x", kind, **options)]))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((f"1{space}234,56", 1234.56) for space in " \xa0\u202f\u2009'’"),
        ("1,234.56", 1234.56),
        ("1.234,56", 1234.56),
        ("1.234.567", 1234567),
        ("12,34,567", 1234567),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("-5,79E-05", -5.79e-5),
        ("1,234E+03", 1234),
        ("−3", -3),
        ("(1 200)", -1200),
        ("12-", -12),
        ("▲１２", -12),
        ("1 200,5 €", 1200.5),
        ("-$1,200.50", -1200.5),
        ("0,7 %", 0.007),
        ("70bp", 0.007),
        ("7‰", 0.007),
        (",5", 0.5),
    ],
)
def test_numbers_as_people_write_them(column, cell, value):
    assert values(column(cell)) == [value]


@pytest.mark.parametrize(
    "cell", ["12 34", "1234 567", "1.2.3", "1_000", "inf", "1e999", "#N/A", "--1", "10²", "5k"]
)
def test_what_is_not_a_number(column, cell):
    assert f"`{cell}` is not a number\n  --> " in complaint(column(cell))


@given(st.lists(st.text("0123456789.,- e", max_size=9), min_size=1, max_size=3))
def test_the_fast_path_agrees_with_reading_cell_by_cell(texts):
    fast = read_figures(np.array(texts, dtype=object))
    slow = read_figures(np.array([*texts, "x"], dtype=object))
    assert fast.shown.keys() == slow.shown.keys()
    for mark in fast.shown or ".,":
        np.testing.assert_array_equal(fast.readings[mark], slow.readings[mark][:-1])


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_lone_figure_with_three_decimals_is_ambiguous(column, cell):
    assert 'decimal = ","' in complaint(column(cell, 5))
    assert values(column(cell, decimal=cell[1])) == [1.234]
    assert values(column(cell, decimal=".,"[cell[1] == "."])) == [1234]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x;y\n1,234;0\n0,5;0", 1.234),
        ("x;y\n1,234;0\n1,234,567;0", 1234),
        ("x;y\n1,234;0,5", 1.234),
        ("x;y\n1.234;0,5", 1234),
        ("x,y\n1.234,0", 1.234),
        ('x,y\n"1,234",0.5', 1234),
    ],
)
def test_other_cells_settle_the_decimal_mark(tmp_path, text, value):
    assert read_table(csv_source(tmp_path, text), BOTH, Log())["x"][0] == value


@pytest.mark.parametrize("text", ['x,y\n"1,234",0', "x;y\n1,234;1.2", 'x,y\n1.234,"0,5"'])
def test_weak_evidence_settles_nothing(tmp_path, text):
    assert "could be" in str(refused(read_table, csv_source(tmp_path, text), BOTH))


@pytest.mark.parametrize("label", ["12.2024", "0,5"])
def test_a_column_that_is_not_read_does_not_settle_the_mark(tmp_path, label):
    source = csv_source(tmp_path, f"month;x\n{label};1.200\n")
    assert "could be 1.2 or 1200" in complaint(source)


def test_a_dash_is_zero_only_where_it_cannot_be_a_gap(column):
    assert values(column(" -   ", "- €", "2")) == [0, 0, 2]
    assert values(column("-"), "rate", default=0.0) == [0]
    for options in ({"default": None}, {"default": 1.0}, {"high": 150}):
        assert "a dash could be 0 or a gap" in complaint(column("-"), **options)


@pytest.mark.parametrize("cell", ["65 ans", "65 Jahre", "６５歳", "65Y"])
def test_years_may_say_so(column, cell):
    assert values(column(cell), in_years=True) == [65]
    assert "is not a number" in complaint(column(cell))


def test_a_cell_with_the_other_mark_is_refused(column):
    assert "`2.5` is not a number with a decimal comma" in complaint(column("0,5", "1,5", "2.5"))
    assert "which `decimal` says" in complaint(column("0,5", decimal="."))


def test_a_bare_rate_beyond_one_needs_percent(column):
    assert 'percent = ["x"]' in complaint(column("0", "2.5"), "rate")
    assert 'percent = ["x"]' in complaint(column("0.5"), "rate", high=0.1)
    assert values(column("2.5", "3%", percent=("x",)), "rate") == [0.025, 0.03]
    assert values(column("250%", "1"), "rate") == [2.5, 1]
    assert values(column("2.5", scale={"x": 0.001}), "rate") == [0.0025]


def test_doubtful_percentages_are_warned_of(tmp_path, column):
    def warning(source):
        log = Log()
        read_table(source, [Column("x", "rate")], log)
        return next(iter(log)).message

    assert "largest figure of this column 0.025%" in warning(column("0.025", percent=("x",)))
    assert "0.5 is 50%" in warning(csv_source(tmp_path, "TMG %\n0.5", columns={"x": "TMG %"}))


def test_whole_numbers_flags_and_text(column):
    assert values(column("3", "4.0", "1 000"), "whole") == [3, 4, 1000]
    assert "not a whole number" in complaint(column("3.5"), "whole")
    assert "not a whole number" in complaint(column("1e30"), "whole")
    assert values(column("VRAI", "faux", "T", "No", "1", "0"), "flag") == [True, False] * 3
    assert "not true or false" in complaint(column("2"), "flag")
    assert values(column(" 007 ", "NA"), "text") == ["007", "NA"]


@pytest.mark.parametrize(
    "cell",
    [
        *("2030-04-23", "2030/4/23", "20300423", "2030年4月23日", "2030-04-23T00:00:00Z"),
        *("23/04/2030", "23.4.2030", "4/23/2030 12:00:00 AM", "47596", "47596,5"),
        *("23 avril 2030", "23-Apr-2030", "April 23, 2030", "23 avr. 2030", "23APR2030"),
    ],
)
def test_dates_as_people_write_them(column, cell):
    assert values(column(cell), "date") == [date(2030, 4, 23)]


def test_the_order_of_a_date_is_never_guessed(tmp_path, column):
    assert "could be 3 April 2030 or 4 March 2030" in complaint(column("03/04/2030"), "date")
    assert values(column("03/04/2030", dates="month-first"), "date") == [date(2030, 3, 4)]
    assert values(column("03/04/2030", "30/06/2030"), "date")[0] == date(2030, 4, 3)
    assert values(csv_source(tmp_path, "x;y\n03/04/2030;6/30/2030"), "date") == [date(2030, 3, 4)]
    assert "not a day-first date" in complaint(column("30/6/2030", "6/30/2030"), "date")
    assert "four digits" in complaint(column("30/06/30"), "date")
    for cell in ("2030", "31/02/2030", "3 jui 2030"):
        assert "is not a date" in complaint(column(cell), "date")


def test_dates_that_excel_half_converted_are_warned_of(tmp_path):
    log = Log()
    source = excel_source(tmp_path, {"s": [["x"], [date(2030, 3, 4)], ["30/06/2030"]]})
    read_table(source, [Column("x", "date")], log)
    assert "swapped" in str(next(iter(log)))


def test_true_is_not_the_number_one(tmp_path):
    assert "`true` is not a number" in complaint(
        excel_source(tmp_path, {"s": [["x"], [1], [True]]})
    )


@pytest.mark.parametrize(
    ("cell", "value"),
    [("100.000,-", 1e5), ("75,-- €", 75), ("0180,00+", 180), ("1,5 M€", 1.5e6), ("1 000万円", 1e7)],
)
def test_amounts_as_back_offices_write_them(column, cell, value):
    assert values(column(cell)) == [value]


def test_months_scaled_to_years_are_whole(column):
    assert values(column(24, 780, scale={"x": 0.0833333333}), "whole", in_years=True) == [2, 65]


def test_months_in_a_column_of_years_and_per_cent_in_a_price(column):
    assert values(column("3 mois", "6M", "3年6ヶ月", "2 ans"), in_years=True) == [0.25, 0.5, 3.5, 2]
    assert values(column("97,5 %", "101,25"), per_hundred=True) == [97.5, 101.25]
