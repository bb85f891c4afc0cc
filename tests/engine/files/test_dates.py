"""Dates in each language, and the ages that follow from them."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.files.columns import Column
from engine.files.dates import anniversary_passed, month_ends_in, years_since
from engine.files.tables import read_table
from rulelang.diagnostics import Log
from tests.engine.files.reading import csv_source, refused

MATURITY = Column("day", "date", near=(-20, 79))


def source(tmp_path, cell, **settings):
    return csv_source(tmp_path, f"n;day\n1;{cell}\n", as_at=date(2025, 12, 31), **settings)


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("12. Dez 2040", date(2040, 12, 12)),
        ("3. März 2031", date(2031, 3, 3)),
        ("15-Okt-35", date(2035, 10, 15)),
        ("25.01.28", date(2028, 1, 25)),
        ("25/01/68", date(2068, 1, 25)),
        ("令和22年5月12日", date(2040, 5, 12)),
        ("令和元年5月1日", date(2019, 5, 1)),
        ("S35.4.1", date(1960, 4, 1)),
        ("平成31年4月30日", date(2019, 4, 30)),
    ],
)
def test_dates_as_people_write_them(tmp_path, cell, day):
    assert read_table(source(tmp_path, cell), [MATURITY], log := Log())["day"].tolist() == [day]
    assert not list(log)


def test_a_short_year_could_come_first(tmp_path):
    table = read_table(source(tmp_path, "30/06/28"), [MATURITY], log := Log())
    assert table["day"].tolist() == [date(2028, 6, 30)]
    assert "with its year last" in next(iter(log)).message
    table = read_table(source(tmp_path, "30/06/28", dates="year-first"), [MATURITY], Log())
    assert table["day"].tolist() == [date(2030, 6, 28)]


def test_a_short_year_that_fits_two_centuries_is_refused(tmp_path):
    birth = Column("day", "date", near=(-105, 0))
    assert "four digits" in str(refused(read_table, source(tmp_path, "25.01.24"), [birth]))


@given(st.dates(date(1900, 1, 1), date(2020, 1, 1)), st.dates(date(2020, 1, 1), date(2030, 1, 1)))
def test_years_since_a_date_keep_the_age_and_the_year_of_birth(born, today):
    years = years_since(np.array([born], "datetime64[D]"), today)
    passed = (today.month, today.day) >= (born.month, born.day)
    assert int(years[0]) == today.year - born.year - (not passed)
    assert anniversary_passed(years, today).tolist() == [passed]


def test_the_edges_of_a_year():
    today = date(2028, 3, 1)
    days = [date(1960, 12, 31) + timedelta(n) for n in (0, 1, 59, 60, 61)]
    years = years_since(np.array(days, "datetime64[D]"), today)
    born = today.year - np.floor(years) - ~anniversary_passed(years, today)
    assert born.tolist() == [day.year for day in days]


@pytest.mark.parametrize(
    "text",
    ["Courbe au 31/12/2020", "RFR_20201231.csv", "Stand: 31. Dezember 2020", "2020年12月31日現在"],
)
def test_the_date_in_a_title(text):
    assert month_ends_in(f"{text}, printed on 2021-01-12") == [date(2020, 12, 31)]
