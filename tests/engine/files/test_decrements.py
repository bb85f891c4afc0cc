"""Mortality and lapse tables."""

import numpy as np
import pytest

from engine.files.lapses import read_lapses
from engine.files.mortality.reading import read_mortality
from engine.files.mortality.xtbml import pymort_file
from rulelang.diagnostics import InputError, Log
from tests.engine.files.reading import csv_source, refused


@pytest.mark.parametrize(
    "text",
    [
        "age,qx\n61,0.5\n60,0.2\n62,1",
        "Âge;Q(x)\n60;20 %\n61;50 %\n62;",
        "x,lx\n60,1000\n61,800\n62,400\n63,0\n64,0",
        "gen,age,lx\n1900,60,1\n1900,61,0.8\n1900,62,0.4",
    ],
)
def test_rates_and_survivors_by_age(tmp_path, text):
    table = read_mortality(csv_source(tmp_path, text), Log())
    # One subtraction and one division: a few units in the last place.
    np.testing.assert_allclose(
        table.rates([60, 61.9, 62, 63, 200], 1980), [0.2, 0.5, 1, 1, 1], 1e-15
    )
    with pytest.raises(InputError, match="no rate at age 59"):
        table.rates([60, 59], 1980)


@pytest.mark.parametrize(
    "text",
    [
        "generation,age,qx\n1950,61,0.5\n1951,60,0.25\n1951,61,0.375",
        "age,1950,1951\n60,,0.25\n61,0.5,0.375",
        "TG;;\nage;1950;1951\n60;;64\n61;100;48\n62;50;30",
        "age,1950,1951\n60,,1\n61,1,0.75\n62,0.5,0.46875",
        "generation,60,61\n1950,,0.5\n1951,0.25,0.375",
    ],
)
def test_tables_by_generation(tmp_path, text):
    table, log = read_mortality(csv_source(tmp_path, text), Log()), Log()
    assert table.rates([[61], [62]], [1950, 1951]).tolist() == [[0.5, 0.375], [1, 1]]
    with pytest.raises(InputError, match="at age 60 for those born in 1950"):
        table.rates(60, 1950)
    with pytest.raises(InputError, match="born from 1950 to 1951, not in 1990"):
        table.rates(60, 1990)
    assert table.rates(60, 1990, log) == 0.25
    assert "nearest generation" in str(next(iter(log)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,qx\n60,0.1\n63,1", "no figure for age 61, age 62"),
        ("age,qx\n60,0.1\n61,\n62,1", "no figure for age 61"),
        ("age,qx\n60,", "no figure for age 60"),
        ("age,qx,sex\n60,0.1,F\n60,0.2,M", "age 60 is given twice, here and in row 2"),
        ("age,1950,1952\n60,0.1,0.1", "of generation 1951"),
        ("age,qx\n60,12.5", "could be 12.5%"),
        ("age,lx\n60,10\n61,11", "more survivors"),
        ("age,TH00_02\n0,100000", 'columns = { lx = "its header" }'),
        ("<XTbML><Table>", "not valid XML"),
        ("<XTbML></XTbML>", "no rates by age"),
    ],
)
def test_mortality_that_is_refused(tmp_path, text, message):
    assert message in str(refused(read_mortality, csv_source(tmp_path, text)))


def test_a_table_cut_short_is_warned_of(tmp_path):
    log = Log()
    read_mortality(csv_source(tmp_path, "age,qx\n60,0.01\n61,0.02"), log)
    assert "everyone left dies at age 62" in next(iter(log)).message


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_numbered_table_is_the_one_that_pymort_reads():
    from pymort import MortXML

    theirs = MortXML(pymort_file(1580).read_text(encoding="utf-8-sig")).Tables[0].Values["vals"]
    assert read_mortality(1580, Log()).rates(theirs.index, 0).tolist() == theirs.tolist()


def test_a_select_table_gives_its_ultimate_part():
    select, ultimate = (read_mortality(identity, Log()) for identity in (2360, 2513))
    ages = np.arange(19, 125)
    assert select.rates(ages, 0).tolist() == ultimate.rates(ages, 0).tolist()


def test_an_xtbml_file_in_another_encoding(tmp_path):
    text = pymort_file(1579).read_text(encoding="utf-8-sig")
    table = read_mortality(csv_source(tmp_path, text.encode("utf-16")), Log())
    np.testing.assert_array_equal(table.qx, read_mortality(1579, Log()).qx)


@pytest.mark.parametrize(
    ("identity", "message"),
    [(0, "no mortality table numbered 0"), (1505, "not of mortality"), (1501, "by calendar year")],
)
def test_numbers_that_are_not_usable_tables(identity, message):
    assert message in str(refused(read_mortality, identity))


def test_lapses_from_a_rate_or_a_list():
    assert read_lapses(0.03, Log()).rates([0, 9], [[40], [50]]).tolist() == [[0.03, 0.03]] * 2
    assert read_lapses((0.01, 0.05), Log()).rates([0, 1, 30], 40).tolist() == [0.01, 0.05, 0.05]
    assert "at least one" in str(refused(read_lapses, ()))
    assert "not at -1%" in str(refused(read_lapses, (0.01, -0.01)))


def test_lapses_by_seniority_and_age_are_flat_beyond_the_ends(tmp_path):
    text = "Ancienneté;age;rate\n2;41;4 %\n1;40;1 %\n1;41;2 %\n2;40;3 %"
    log = Log()
    lapses = read_lapses(csv_source(tmp_path, text), log)
    assert "starts at seniority 1" in next(iter(log)).message
    assert lapses.rates([[0], [9]], [20, 90]).tolist() == [[0.01, 0.02], [0.03, 0.04]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seniority,rate\n0,0.1\n2,0.1", "no figure for seniority 1"),
        ("seniority,rate\n0,0.1\n0,0.1", "seniority 0 is given twice"),
        ("seniority,age,rate\n0,40,0.1\n1,41,0.1", "seniority 0 at age 41, seniority 1 at age 40"),
        ("seniority,age,rate\n0,,0.1", "`age` is missing"),
    ],
)
def test_lapses_that_are_refused(tmp_path, text, message):
    assert message in str(refused(read_lapses, csv_source(tmp_path, text)))


def test_lapses_by_policy_year_start_at_seniority_0(tmp_path):
    source = csv_source(tmp_path, "Jahr;rate\n1;1 %\n2;5 %", columns={"policy_year": "Jahr"})
    assert read_lapses(source, log := Log()).rates([0, 1], 40).tolist() == [0.01, 0.05]
    assert not list(log)


@pytest.mark.parametrize(
    "text", ["age;0;1+\n40;1;3\n41;2;4", "seniority;40 ans;41 ans\n0;1;2\n1;3;4"]
)
def test_lapses_in_a_grid(tmp_path, text):
    assert 'percent = ["rate"]' in str(refused(read_lapses, csv_source(tmp_path, text)))
    lapses = read_lapses(csv_source(tmp_path, text, percent=("rate",)), Log())
    assert lapses.rates([[0], [1]], [40, 41]).tolist() == [[0.01, 0.02], [0.03, 0.04]]


def test_lapses_by_bands(tmp_path):
    text = "seniority;rate\n0;1 %\n1 bis 3;2 %\nab 4;5 %"
    assert "`bands = true`" in str(refused(read_lapses, csv_source(tmp_path, text)))
    lapses = read_lapses(csv_source(tmp_path, text, bands=True), Log())
    assert lapses.rates(range(6), 40).tolist() == [0.01, 0.02, 0.02, 0.02, 0.05, 0.05]
