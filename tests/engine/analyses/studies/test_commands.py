import json

import pytest

from engine.cli.commands import rerun
from engine.output.results.formats import json_text

SMALL = ("--scenarios", 40, "--years", 4, "--threads", 1)
INSURERS = [f"france/{kind}_{n}" for kind in ("bancassurer", "traditional") for n in range(1, 6)]


@pytest.fixture
def loaded(known, monkeypatch):
    """Whatever fund a command names, it gets `known`, which saves reading the files again."""
    monkeypatch.setattr("engine.valuation.loading.load_fund", lambda *_, **__: known)
    monkeypatch.setattr("engine.valuation.loading.model_of", lambda _: known.settings.model)


def test_the_ten_insurers_are_ranked_in_one_table(cli):
    rows = cli("compare", "example:france", *INSURERS, *SMALL, "--json").json["rows"]
    assert sorted(row["rules"] for row in rows) == INSURERS
    assert [row["pvfp"] for row in rows] == sorted((row["pvfp"] for row in rows), reverse=True)
    assert rows[0]["lead"] == pytest.approx(rows[0]["pvfp"] - rows[1]["pvfp"])
    last = cli("run", "example:france", "--rules", INSURERS[-1], *SMALL, "--json").json
    first, *_, row = sorted(rows, key=lambda row: row["rules"])
    assert (row["bel"], row["pvfp"]) == (last["bel"], last["pvfp"])
    assert row["pvfp_delta"] == pytest.approx(last["pvfp"] - first["pvfp"])


def test_a_folder_gives_its_complete_rule_sets_and_one_alone_meets_the_funds_own(
    cli, known_file, tmp_path
):
    (tmp_path / "whole.rules").write_text('extends "france/traditional_3"')
    (tmp_path / "part.rules").write_text("let x = 1")
    result = cli("compare", known_file, tmp_path, "--set", "a=1", *SMALL, "--json").json
    own, other = sorted(result["rows"], key=lambda row: row["rules"] != result["reference"])
    assert own["pvfp"] == cli("run", known_file, "--set", "a=1", *SMALL, "--json").json["pvfp"]
    assert other["rules"].endswith("whole.rules")


def test_a_row_is_the_run_with_the_same_value(cli, known_file):
    study = ("sensitivity", known_file, "--vary", "ppb_use=10%..70%:4", "--set", "b=1", *SMALL)
    rows = cli(*study, "--json").json["rows"]
    assert [row["set"] for row in rows] == [{"ppb_use": each} for each in (0.1, 0.3, 0.5, 0.7)]
    run = cli("run", known_file, "--set", "ppb_use=30%", "--set", "b=1", *SMALL, "--json").json
    for name in ("bel", "pvfp", "tvfog", "fdb"):
        assert (rows[1][name], rows[1][f"{name}_se"]) == (run[name], run[f"{name}_se"])


def test_with_no_arguments_every_ranged_param_is_drawn(cli, known, loaded):
    result = cli("sensitivity", "fund.toml", "--figure", "target_rate", "--threads", 1)
    lines = [line for line in result.stdout.splitlines() if "│" in line]
    ranged = [name for name, param in known.program.params.items() if param.range]
    assert len(lines) == 2 * len([*ranged, "bonus"])
    assert len({line.index("│") for line in lines}) == 1
    assert max(map(len, lines)) <= 100
    assert lines[0].startswith("b (0.25)")
    assert lines[1].count("█") == pytest.approx(3 * lines[0].count("█"), abs=3)
    assert (result.exit_code, result.stdout.count("failed")) == (1, 1)  # Where `divisor` is 0.


@pytest.mark.parametrize(
    "command",
    [
        "compare france/traditional_3",
        "sensitivity --vary a=0,0.2,1",
        "sensitivity --vary a=0,1 --vary bonus",
        "sensitivity --pairs --vary a,b",
        "sensitivity --sobol --samples 8 --vary a",
        "seek --vary a --goal target_rate=2%",
        "optimise --vary steps --figure target_rate --at-most target_rate=2.1%",
    ],
)
def test_a_study_is_shown_and_can_be_repeated(cli, loaded, monkeypatch, tmp_path, command):
    stored = []
    monkeypatch.setattr(
        "engine.output.results.stored.store_report", lambda *each: stored.extend(each)
    )
    name, *rest = command.split()
    result = cli(name, "fund.toml", *rest, "--threads", 1, "--out", tmp_path)
    assert (result.exit_code, "─" in result.stdout) == (0, True)
    assert "resuming" not in result.stderr
    report, *_, origin = stored
    again = rerun(name, json.loads(json_text(origin.options)))
    assert json_text(again.summary) == json_text(report.summary)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sensitivity --vary ppb_us", "did you mean `ppb_use`"),
        ("sensitivity --vary smooth=1,2", "only a `param`"),
        ("sensitivity --vary spare", "no range"),
        ("sensitivity --vary a=0,2", "outside its range"),
        ("sensitivity --vary steps=1..2:3", "whole number"),
        ("sensitivity --vary a=0,5;1", "decimals take a point"),
        ("sensitivity --vary a=0..0,5", "decimals take a point"),
        ("sensitivity --vary a=0..1:1", "number of values"),
        ("sensitivity --vary a=0..1e999", "finite"),
        ("sensitivity --vary a= --vary b", "not of the form"),
        ("sensitivity --vary a --vary a=1", "varied twice"),
        ("sensitivity --vary a=0..1:999 --vary b=0..1:999", "998,002 runs"),
        ("sensitivity --figure pvpf", "did you mean `pvfp`"),
        ("sensitivity --pairs --vary a", "two params"),
        ("sensitivity --pairs --sobol", "choose one"),
        ("sensitivity --sobol --samples 100", "power of 2"),
        ("sensitivity --sobol --vary a=0,0.5,1", "two different ends"),
        ("seek --vary a,b --goal pvfp=0", "one param"),
        ("seek --vary unread --goal pvfp=0", "does not move"),
        ("optimise --vary a --at-most target_miss=1%", "did you mean `target_missed`"),
        ("compare france/lapse", "do not decide"),
        ("compare france/standard --set nope=1", "none of these rule sets"),
    ],
)
def test_bad_input_is_refused_in_words(cli, loaded, command, message):
    name, *rest = command.split()
    result = cli(name, "fund.toml", *rest, "--threads", 1)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_comma_that_may_be_decimal_gets_a_warning(cli, loaded):
    result = cli("sensitivity", "fund.toml", "--vary", "unread=0,1%", "--threads", 1)
    assert "`0,1%` is read as two values" in result.stderr
