"""Mortality tables for what they are: padding, calendar years, select rates, improvement."""

import math

import numpy as np
import pytest

from engine.files.mortality.reading import read_mortality
from engine.files.mortality.source import MortalityTable
from engine.files.source import TableSource
from rulelang.diagnostics import InputError, Log
from tests.engine.files.reading import csv_source, refused, warnings_of


def table(tmp_path, text, **settings):
    return MortalityTable(file=csv_source(tmp_path, text).file, **settings)


def by_age(rates, first=0):
    return "age,qx\n" + "".join(f"{age},{rate}\n" for age, rate in enumerate(rates, first))


@pytest.mark.parametrize(
    ("number", "message"),
    [
        (2975, "is an abridged table"),
        (2921, "is an abridged table"),
        (3139, "is a table of factors"),
        (3135, "is an improvement scale"),
        (703, "counts one cause of death"),
        (950, "is a table of Remarriage"),
        (3125, "2: RP-2014 Rates-Blue Collar-Healthy Annuitant-Male"),
    ],
)
def test_published_tables_are_refused_for_what_they_are(number, message):
    assert message in str(refused(read_mortality, number))


@pytest.mark.parametrize(
    ("settings", "first_age"),
    [({"number": 703, "one_cause": True}, 1), ({"number": 3125, "part": 2}, 50)],
)
def test_a_setting_lets_them_through(settings, first_age):
    assert read_mortality(MortalityTable(**settings), Log()).first_age == first_age


def test_an_ultimate_part_that_is_by_age_at_issue():
    """A life of 40 leaves its select period at 55, and its rate then goes on from the last."""
    read = read_mortality(MortalityTable(number=3601, select=True), Log())
    last, next_one = read.rates([54, 55], 0, seniorities=[14, 15])
    assert 1 < next_one / last < 1.25


def test_am92_select_rates_are_by_attained_age():
    """q[60], q[60]+1 and q62, from memory of the Institute's printed tables."""
    read = read_mortality(MortalityTable(number=2360, select=True), Log())
    assert read.rates([60, 61, 62], 0, seniorities=[0, 1, 2]).tolist() == [
        0.005774,
        0.00868,
        0.010112,
    ]


def test_select_rates_in_columns_or_as_factors(tmp_path):
    text = "age;q[x];q[x-1]+1;qx\n99;0,1;;0,4\n100;0,2;0,3;0,5\n101;;0,35;0,6\n"
    assert "select rates under `q[x]`" in warnings_of(read_mortality, table(tmp_path, text))[0]
    for settings, rates in [
        ({"select": ("q[x]", "q[x-1]+1")}, [0.1, 0.3, 0.6]),
        ({"select": False}, [0.4, 0.5, 0.6]),
        ({"select": False, "select_factors": (0.5, 0.75)}, [0.2, 0.375, 0.6]),
    ]:
        read = read_mortality(table(tmp_path, text, **settings), log := Log())
        assert read.rates([99, 100, 101], 0, seniorities=[0, 1, 2]).tolist() == rates
        assert not list(log)


def test_select_rates_by_age_at_issue(tmp_path):
    text = "age;1;2;qx\n99;0,1;0,3;0,6\n100;0,2;0,35;0,7\n"
    assert "select_by" in str(refused(read_mortality, table(tmp_path, text, select=("1", "2"))))
    for headers, settings in [(("1", "2"), {"select_by": "issue"}), (("q[x]", "q[x]+1"), {})]:
        source = table(tmp_path, text.replace("1;2", ";".join(headers)), select=headers, **settings)
        rates = read_mortality(source, Log()).rates([99, 100, 101, 102], 0, seniorities=range(4))
        assert rates.tolist() == [0.1, 0.3, 0.6, 0.7]


def test_zeros_that_pad_a_table_are_no_rates(tmp_path):
    text = by_age([0, 0, 0.3, 0.35, 0.4, 0, 0], first=96)
    read = read_mortality(table(tmp_path, text), log := Log())
    assert read.rates([98, 100, 101], 0).tolist() == [0.3, 0.4, 1]
    assert "the zeros from age 101 on are no rates" in next(iter(log)).message
    with pytest.raises(InputError, match="no rate at age 97"):
        read.rates(97, 0)
    meant = read_mortality(table(tmp_path, text, zeros="rates"), Log())
    assert meant.rates([97, 101], 0).tolist() == [0, 0]


def test_zeros_before_each_generations_first_age(tmp_path):
    text = "Age;1950;1951\n99;0;100\n100;100;80\n101;70;48\n102;0;0\n"
    read = read_mortality(table(tmp_path, text), log := Log())
    assert read.rates([100, 99, 100], [1950, 1951, 1951]).tolist() == [0.3, 0.2, 0.4]
    assert not list(log)


WIDE = "age;2025;2026\n99;0,31;0,32\n100;0,41;0,42\n101;0,51;0,52\n"
LONG = "Year Age qx\n" + "".join(
    f"{2024 + n} {age} 0.{tenth}{n}\n"
    for n in (1, 2)
    for age, tenth in (("99", 3), ("100", 4), ("101+", 5))
)


@pytest.mark.parametrize(
    "text", [WIDE, LONG, WIDE.replace("2026", "2026 (stima)"), WIDE.replace(";20", ";Y20")]
)
def test_a_life_goes_through_calendar_years_and_stays_in_the_last(tmp_path, text):
    read = read_mortality(table(tmp_path, text, years="calendar"), Log())
    assert read.rates([99, 100, 101], 1925).tolist() == [0.31, 0.42, 0.52]


def test_years_that_could_be_either_are_warned_of(tmp_path):
    assert "read as years of birth" in warnings_of(read_mortality, table(tmp_path, WIDE))[0]
    assert not warnings_of(read_mortality, table(tmp_path, WIDE, years="birth"))
    assert not warnings_of(read_mortality, table(tmp_path, f"Année de naissance\n{WIDE}"))


def test_a_column_of_a_wide_table_that_is_no_year(tmp_path):
    source = table(tmp_path, WIDE.replace("2026", "Long terme"), years="calendar")
    assert "under `Long terme` are not read" in warnings_of(read_mortality, source)[0]


def test_a_wide_table_per_mille(tmp_path):
    source = table(tmp_path, WIDE.replace("0,", "3"), years="birth", scale={"qx": 0.001})
    assert read_mortality(source, Log()).rates(100, 2026) == pytest.approx(0.342, rel=1e-15)


@pytest.mark.parametrize(
    ("scale", "factors"),
    [
        (0.02, [0.98**6, 0.98**7]),
        ("age,rate\n99,1%\n100,3%\n", [0.99**6, 0.97**7]),
        ("age,change\n99,-1%\n100,-3%\n", [0.99**6, 0.97**7]),
        ("age,trend\n99,0.01\n100,0.03\n", [math.exp(-0.06), math.exp(-0.21)]),
        ("age,2021,2022\n99,5%,1%\n100,4%,2%\n", [0.95 * 0.99**5, 0.96 * 0.98**6]),
        ("year,age,rate\n2021,99,5%\n2022,99,1%\n", [0.95 * 0.99**5, 0.95 * 0.99**6]),
    ],
)
def test_improvement_from_2020_for_a_life_that_is_99_in_2026(tmp_path, scale, factors):
    if isinstance(scale, str):
        (tmp_path / "scale.csv").write_text(scale)
        scale = TableSource(tmp_path / "scale.csv")
    source = table(tmp_path, by_age([0.3, 0.4], 99), improvement=scale, base_year=2020)
    rates = read_mortality(source, Log()).rates([99, 100, 101], 1926)
    np.testing.assert_allclose(rates, [0.3 * factors[0], 0.4 * factors[1], 1], rtol=1e-14)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_published_scale_against_pymorts_own_reading():
    from pymort import MortXML

    scale = MortXML.from_id(3135).Tables[0].Values["vals"]  # MP-2014, whose years end in 2030
    factor = math.prod(1 - scale[70, min(year, 2030)] for year in range(2015, 2036))
    base, improved = (
        read_mortality(MortalityTable(number=1580, **more), Log()).rates(70, 0, years=2035)
        for more in ({}, {"improvement": 3135, "base_year": 2014})
    )
    assert improved == pytest.approx(base * factor, rel=1e-13)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"number": 1578, "improvement": 0.01}, "has its improvement in it already"),
        ({"number": 1580, "improvement": 0.5}, "cannot change by 50% in a year"),
        ({"number": 1580, "improvement": 1579}, "is not an improvement scale"),
        ({"number": 1580, "improvement": 1440}, "with a minus sign"),
        ({"number": 1580, "improvement": 2963}, "a formula of its own"),
    ],
)
def test_improvement_that_is_refused(settings, message):
    assert message in str(refused(read_mortality, MortalityTable(base_year=2010, **settings)))


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (0.02 - 0.0002 * np.arange(55), "is lower at age 85 than at 50"),
        (0.00003 * 1.1 ** np.arange(55), "at age 85 is implausible"),
        (np.minimum(0.03 * 1.1 ** np.arange(55), 1), "at age 56 is implausible"),
    ],
)
def test_rates_that_no_population_has(tmp_path, rates, message):
    assert message in warnings_of(read_mortality, table(tmp_path, by_age(rates, 50)))[0]
