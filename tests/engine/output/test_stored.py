import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import engine
from engine.output.report import Report
from engine.output.results.formats import TableFormat
from engine.output.results.manifest import Origin
from engine.output.results.stored import store_report
from engine.protocol.tables import Table
from rulelang import InputError

SMALL = ("--scenarios", 40, "--years", 5)
TEXTS = ["=1+1", "-2", "@x", "'quoted", " +A1", "é", "NA", "007", ""]


def store(folder, value=1.0, form="csv", name="t"):
    table = Table(name, "T", pd.DataFrame({"text": TEXTS, "value": value / 3}), {"value": "rate"})
    report = Report("run", "=TITLE()", "", {"value": value}, (table,))
    store_report(report, folder, TableFormat(form), Origin())
    return table.frame


@pytest.mark.parametrize("form", list(TableFormat))
def test_tables_come_back_to_the_bit(tmp_path, form):
    frame = store(tmp_path, form=form)
    assert engine.open_result(tmp_path)["t"].to_dict("list") == frame.to_dict("list")


def test_what_cannot_be_saved_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot store a result of the type `DataFrame`"):
        engine.save(pd.DataFrame(), tmp_path)
    with pytest.raises(InputError, match="no table format `xls`"):
        engine.save(engine.diff("france/standard", "france/standard"), tmp_path, table_format="xls")


def test_text_is_never_a_formula(tmp_path):
    store(tmp_path)
    lines = (tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()
    assert [line[0] for line in lines[1:6]] == ["'"] * 5
    sheets = pd.read_excel(
        tmp_path / "results.xlsx", sheet_name=None, engine="calamine", header=None
    )
    assert (sheets["about"][0][0], sheets["t"][0][1]) == ("=TITLE()", "=1+1")


def test_only_an_earlier_result_is_replaced(tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    store(tmp_path, name="old")
    store(tmp_path, 2.0)
    assert not (tmp_path / "old.csv").exists()
    with pytest.raises(InputError, match="which no earlier result wrote"):
        store(tmp_path, name="mine")
    (tmp_path / "t.csv").write_text("edited")
    with pytest.raises(InputError, match="changed since it was stored"):
        store(tmp_path, 3.0)
    assert (tmp_path / "mine.csv").read_text() == "mine"
    assert engine.open_result(tmp_path).summary["value"] == 2
    with pytest.raises(InputError, match="has changed"):
        engine.open_result(tmp_path)["t"]


@pytest.mark.parametrize("moves", range(8))
def test_a_file_held_open_leaves_the_earlier_result_whole(tmp_path, monkeypatch, moves):
    store(tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    replace, calls = Path.replace, iter(range(99))

    def locked(self, target):
        if next(calls) == moves:
            raise PermissionError(13, "in use", str(self))
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="open in Excel"):
        store(tmp_path, 2.0, name="new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_process_killed_between_two_results_leaves_the_first(tmp_path):
    frame = store(tmp_path)
    code = f"""
import os, pathlib
from tests.engine.output.test_stored import store
replace, calls = pathlib.Path.replace, iter(range(99))
pathlib.Path.replace = lambda a, b: os._exit(9) if next(calls) == 6 else replace(a, b)
store(pathlib.Path({str(tmp_path)!r}), 2.0)
"""
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[3]).returncode == 9
    )
    stored = engine.open_result(tmp_path)
    assert (stored.summary["value"], list(stored["t"].value)) == (1, list(frame.value))


def test_a_moved_project_repeats_and_names_the_input_that_changed(cli, example, monkeypatch):
    monkeypatch.chdir(example.parent)
    shown = cli(
        "run", "fund.toml", *SMALL, "--set", "ppb_use=10%", "--trace", 2, "--out", "r", "--json"
    )
    moved = Path(shutil.copytree(example.parent, example.parent.with_name("moved")))
    monkeypatch.chdir(moved.parent)
    stored = engine.open_result(moved / "r")
    assert stored.summary == shown.json
    assert len(stored["trace"]) == 10
    assert {"policies.csv", "market.toml", "library:france/lapse.rules"} < set(
        stored.manifest["inputs"]
    )
    assert stored.manifest["rules"][0]["params"]["ppb_use"] == 0.1
    assert cli("repeat", moved / "r").exit_code == 0

    rules = moved / "fund.rules"
    rules.write_text(rules.read_text() + "override gains_limit = 0\n")
    again = cli("repeat", moved / "r", "--json")
    assert (again.exit_code, again.json["inputs"]) == (1, {"fund.rules": "changed"})
    assert "pvfp" in again.json["figures"]
    rules.unlink()
    assert "this input is missing" in cli("repeat", moved / "r").stderr
