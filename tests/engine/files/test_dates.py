"""Dates in each language, and the ages that follow from them."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.files.columns import Column
from engine.files.dates import anniversary_passed, years_since
from engine.files.dating import periods_in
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
        ("3250512", date(1950, 5, 12)),
        ("25042032", date(2032, 4, 25)),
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
    assert periods_in(f"{text}, printed on 2021-01-12") == [(date(2020, 12, 31),) * 2]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("Stand: 30.12.2024", date(2024, 12, 30)),
        *((text, date(2024, 12, 31)) for text in ("Dezember 2024", "Q4 2024", "Stand 12/2024")),
        *((text, date(2025, 3, 31)) for text in ("2024年度末", "令和7年3月末", "2025年3月期")),
    ],
)
def test_a_title_may_name_a_month_or_a_last_working_day(text, last):
    assert [period[1] for period in periods_in(text)] == [last]


@pytest.mark.parametrize("text", ["Tarif 2018", "Édité le 28/01/2026", "DAV 2008 T", "TH 00-02"])
def test_a_title_that_gives_no_date(text):
    assert not periods_in(text)


def test_two_digits_in_a_japanese_table_need_their_era(tmp_path):
    def read(**settings):
        text = "番号;day\n1;33.05.12\n"
        return csv_source(tmp_path, text, as_at=date(2025, 12, 31), **settings)

    assert 'eras = { day = "showa" }' in str(refused(read_table, read(), [MATURITY]))
    for era, year in (("showa", 1958), ("reiwa", 2051), ("western", 2033)):
        table = read_table(read(eras={"day": era}), [MATURITY], Log())
        assert table["day"].tolist() == [date(year, 5, 12)]
