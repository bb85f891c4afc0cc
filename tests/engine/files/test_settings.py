from __future__ import annotations

import subprocess
import sys
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pytest
from attrs import field, frozen

from engine.files.settings import Rate, Section, read_settings, setting, structure
from engine.files.source import TableSource
from rulelang.diagnostics import InputError, Log, Place
from tests.engine.files.reading import refused


@frozen
class Scenarios:
    count: int = setting(1000, low=2, high=10_000)
    method: Literal["linear", "smith-wilson"] = "linear"
    origin: Section = field(factory=Section, eq=False, repr=False)

    def __attrs_post_init__(self):
        if self.count == 13:
            raise ValueError("antithetic scenarios come in pairs")


@frozen(kw_only=True)
class Fund:
    title: str = ""
    day: date | None = None
    cash: float = 0.0
    taxed: bool = True
    rules: Path | None = None
    rate: Rate | None = setting(None, low=-0.5, high=0.2)
    lapses: Rate | tuple[Rate, ...] | TableSource | None = None
    weights: dict[str, Rate] = field(factory=dict)
    pair: tuple[int, str] = (0, "")
    scenarios: Scenarios = field(factory=Scenarios)
    runs: tuple[Scenarios, ...] = ()


@pytest.fixture
def section(tmp_path):
    def write(text):
        (tmp_path / "fund.toml").write_bytes(text.encode())
        return read_settings(tmp_path / "fund.toml")

    return write


def test_every_kind_of_value(section, tmp_path):
    text = """
        title = "Fonds général"
        day\xa0=\xa02025-12-31
        cash = 12
        taxed = false
        rules = 'règles\\acme.rules'
        lapses = [0.02, "3%"]
        weights = { bonds = "80 %", "real estate" = 0.2 }
        pair = [1, "a"]
        scenarios.count = 5e2
        [[runs]]
        method = "smith-wilson"
    """
    assert structure(Fund, section(text), Log()) == Fund(
        title="Fonds général",
        day=date(2025, 12, 31),
        cash=12.0,
        taxed=False,
        rules=tmp_path / "règles" / "acme.rules",
        lapses=(0.02, 0.03),
        weights={"bonds": 0.8, "real estate": 0.2},
        pair=(1, "a"),
        scenarios=Scenarios(500),
        runs=(Scenarios(method="smith-wilson"),),
    )


@pytest.mark.parametrize("written", [0.007, "0.7%", "0,7 %", "0,7\u202f%", "70bp", "70 bps"])
def test_a_rate_is_the_same_float_however_it_is_written(written):
    assert structure(Fund, Section({"rate": written}), Log()).rate == 0.007


def test_a_union_goes_by_the_shape_of_the_value(section, tmp_path):
    def lapses(value):
        return structure(Fund, section(f"lapses = {value}"), Log()).lapses

    assert lapses('"3%"') == 0.03
    assert lapses('"3.csv"') == TableSource(tmp_path / "3.csv")
    assert lapses('{ file = "a.xlsx", sheet = 2, where = { n = [1, "b"] } }') == TableSource(
        tmp_path / "a.xlsx", sheet=2, where={"n": (1, "b")}
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rate = 2.5", 'could be 2.5% or 250%\n  --> .*:1\n   = write "2.5%" or 0.025'),
        ("rate = 0.5", '(?s)at most 20%, not 50%.*did you mean "0.5%"'),
        ('rate = "0,5"', "without quotes"),
        ("cash = nan", "a finite number, not nan"),
        ("cash = -inf", "a finite number"),
        (f"cash = {10**400}", "a finite number"),
        ("cash = true", "must be a number, not true"),
        ("taxed = 1", "true or false, not 1"),
        ('day = "31/12/2025"', "a date such as"),
        ("pair = [1]", "a list of 2 items"),
        ('rules = "data\\new.rules"', "read as a control code"),
        ("scenarios = 100", "must be a table of settings, not 100"),
        ("scenarios.count = 2.5", "a whole number"),
        ("scenarios.count = 1", "at least 2"),
        ("scenarios.count = 13", "come in pairs"),
        ('scenarios.method = "Smith Wilson"', "did you mean `smith-wilson`"),
        ("lapses = [0.01, 3]", r"`lapses\[2\]` is a rate"),
        ("lapses = { sheet = 1 }", "needs a `file`"),
    ],
)
def test_wrong_values(section, text, message):
    with pytest.raises(InputError, match=message):
        structure(Fund, section(text), Log())


def test_all_faults_come_at_once_with_their_lines(section):
    text = '''title = """two
cash = "x"
"""
lapses = [  # a "comment [
  0.01,
  "x",
]
weights = { a = 0.1, "b.c" = 7 }
[scenarios]
cuont = 5
[[runs]]
[[runs]]
count = 0
'''
    found = refused(structure, Fund, section(text)).diagnostics
    assert [each.place.line for each in found] == [6, 8, 10, 13]
    assert found[2].message == "unknown key `scenarios.cuont`"
    assert found[2].notes == ("did you mean `count`?",)


def test_a_missing_key_is_named():
    @frozen
    class Needy:
        years: int

    assert "the key `years` is missing" in str(refused(structure, Needy, Section({})))


def test_syntax_errors_come_at_once_in_plain_words(section):
    slips = {
        'a = "C:\\Users\\data.csv"': "backslash",
        "b = 2,5": "cannot hold a comma",
        "c = 2%": "percentage needs quotes",
        "d = 31/12/2025": "year first",
        "e = VRAI": "true or false",
        "f = policies.csv": "text needs quotes",
        "g = “x”": "word processor",
        "h = 1 000": "cannot hold a space",
        "durée = 1": "key needs quotes",
        'i = "x': "not closed",
        "j =": "no value",
        "z = 2": "given twice",
    }
    with pytest.raises(InputError) as caught:
        section("\n".join(["z = 1", *slips, ""]))
    found = caught.value.diagnostics
    assert [each.place.line for each in found] == list(range(2, len(slips) + 2))
    for each, words in zip(found, slips.values(), strict=True):
        assert words in str(each)


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 5000, "a = " + "1" * 5000, "a = [1,\n", "#" * 2**20]
)
def test_absurd_files_are_refused(section, text):
    with pytest.raises(InputError):
        section(text)


def test_later_checks_can_cite_a_line(section, tmp_path):
    fund = structure(Fund, section("\n[scenarios]\ncount = 4"), Log())
    assert fund.scenarios.origin.place("count") == Place(str(tmp_path / "fund.toml"), 3)
    assert fund.scenarios.origin.place("method").line == 2


def test_an_override_replaces_a_key_and_takes_the_blame(section):
    written = section('[scenarios]\ncount = 4\nmethod = "smith-wilson"')
    changed = written.override({"scenarios.count": 8})
    assert structure(Fund, changed, Log()).scenarios == Scenarios(8, "smith-wilson")
    assert written.values["scenarios"]["count"] == 4
    error = refused(structure, Fund, written.override({"scenarios.count": 0}, "--scenarios"))
    assert error.diagnostics[0].place == Place("--scenarios")


def test_values_from_python():
    frame = pd.DataFrame({"rate": [0.1]})
    values = {"lapses": frame, "cash": np.float32(2), "scenarios": Scenarios(4), "day": None}
    fund = structure(Fund, Section(values), Log())
    assert fund.lapses.frame is frame
    assert (fund.cash, fund.scenarios.count) == (2, 4)


def test_settings_are_read_without_numpy_and_tables_without_pandas():
    script = (
        "import sys, engine.files.source; assert 'numpy' not in sys.modules;"
        "from engine.files.mortality.reading import Log, read_mortality;"
        "read_mortality(1580, Log());"
        "assert not {'pandas', 'pyarrow', 'pymort'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
