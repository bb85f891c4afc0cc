import subprocess

import pandas as pd
import pytest

import engine
import rulelang

SMALL = {"scenarios": 40, "years": 8}
BASE = 'extends "france/traditional_3"\n'


def test_insurers_4_and_5_share_a_target_and_a_witness_replays_on_both(cli, tmp_path):
    sides, table = ("france/traditional_4", "france/traditional_5"), tmp_path / "w.csv"
    result = cli("diff", *sides, "--witness", table, "--out", tmp_path / "out", "--json")
    verdicts = {name: each["verdict"] for name, each in result.json["decisions"].items()}
    assert (result.exit_code, verdicts["target_rate"], verdicts["ppb_draw"]) == (
        1,
        "same",
        "different",
    )
    a, b = (cli("eval", side, "--inputs", table, "--json").json["values"] for side in sides)
    assert {name for name in a if a[name] != b[name]} == {
        n for n, v in verdicts.items() if v != "same"
    }
    table.write_text("edited")
    assert (cli("repeat", tmp_path / "out").exit_code, table.read_text()) == (0, "edited")


def test_diff_ignores_no_option(cli):
    sides = ["france/traditional_4"] * 2
    assert "name one with `--fund`" in cli("diff", *sides, "--seed", 0).stderr
    with pytest.raises(TypeError, match="fnud"):
        engine.diff(*sides, fnud="example:france")


def test_a_proof_takes_params():
    rules = rulelang.loads('param a: number = 1\ndecide d = a\nrequire "small": d < 2')
    verdicts = [engine.prove(rules, params={"a": a}).verdict[0] for a in (1, 3)]
    assert verdicts == ["proved", "refuted"]


def test_a_revision_is_read_with_its_own_parent(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.rules").write_text('extends "base"')
    (tmp_path / "base.rules").write_text("decide d = 1%")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "first"]):
        subprocess.run(["git", *arguments], check=True, capture_output=True)
    assert cli("diff", "HEAD:a.rules", "a.rules").exit_code == 0
    (tmp_path / "base.rules").write_text("decide d = 2%")
    assert cli("diff", "HEAD:a.rules", "a.rules").exit_code == 1
    assert "no revision `nope`" in cli("diff", "nope:a.rules", "a.rules").stderr


def test_attributed_amounts_add_up_to_the_difference_between_two_runs():
    fund = engine.load_fund("example:france", **SMALL)
    edits = ["override ppb_use = 10%\n", "let none = 0 * margin\noverride margin_limit = none\n"]
    old, first, second, new = (rulelang.loads(BASE + text) for text in ("", *edits, "".join(edits)))
    a, b, c, d = (engine.run(fund, rules=rules).pvfp for rules in (old, first, second, new))
    impact = engine.diff(old, new, fund=fund).impact
    shares = {"ppb_use": (b - a + d - c) / 2, "margin_limit": (c - a + d - b) / 2}
    assert impact.to_dict()["by_change"] == pytest.approx(shares, rel=1e-9)
    assert impact.to_dict()["pvfp_delta"] == pytest.approx(d - a, rel=1e-9)
    assert dict(zip(impact.by_change.change, impact.by_change.alone_delta, strict=True))[
        "ppb_use"
    ] == pytest.approx(b - a)
    traces = [engine.run(fund, rules=rules, trace=40).trace for rules in (old, new)]
    parted = traces[0][
        (traces[0].ppb_draw != traces[1].ppb_draw)
        | (traces[0].margin_given_up != traces[1].margin_given_up)
    ]
    assert (impact.parting["scenario"], impact.parting["year"]) == tuple(parted.iloc[0, :2])


def test_changes_that_only_work_together_are_one_group():
    old = rulelang.loads(BASE + "let a = 2%\nlet b = a\noverride target_rate = a + b - 2%")
    new = rulelang.loads(BASE + "let a = b\nlet b = 3%\noverride target_rate = a + b - 2%")
    impact = engine.diff(old, new, fund="example:france", **SMALL).impact.to_dict()
    assert impact["by_change"] == pytest.approx({"a + b": impact["pvfp_delta"]})


def test_explain_gives_the_value_of_the_compiled_run(cli):
    fund = engine.load_fund("example:france", **SMALL)
    row = engine.run(fund, trace=37).trace.set_index(["scenario", "year"]).loc[37, 6]
    for name in ("target_rate", "ppb_draw", "cost", "funding.unmet", "served_rate"):
        assert engine.explain(fund, name, scenario=37, year=6).value == row[name]
    shown = cli(
        "explain",
        "example:france",
        "extra_lapse",
        "--scenario",
        37,
        "--year",
        6,
        "--policy",
        "P100",
    )
    assert "`lapse_law` is read" in shown.stdout
    assert "choose one" in cli("explain", "example:france", "extra_lapse").stderr


def test_explain_on_a_table_shows_the_limit_that_bit(cli, tmp_path):
    (tmp_path / "t.csv").write_text("year,zc(10)\n1,3%\n2,9%\n")
    arguments = ("france/traditional_3", "target_rate", "--inputs", tmp_path / "t.csv", "--year", 2)
    found = cli("explain", *arguments, "--json").json
    assert (found["value"], found["notes"]) == (0.06, ["`target_cap` is the least"])


def test_coverage_counts_what_the_trace_shows():
    fund = engine.load_fund(
        "example:france",
        rules="france/traditional_3",
        params={"target_cap": 0.04},
        scenarios=70,
        years=8,
    )
    capped = engine.run(fund, trace=70).trace.query("target_rate == 0.04")
    told = []
    coverage = engine.coverage(fund, progress=lambda *done: told.append(done)).set_index("outcome")
    assert told[-1] == (70, 70)
    segments = coverage[coverage.index.str.startswith("`lapse_law` is read")]
    table = fund.program.tables["lapse_law"].span
    assert segments.line.between(table.line, table.line + table.text.count("\n")).all()
    row = coverage.loc["`target_cap` is the least"]
    assert (row["count"], row.year_8) == (len(capped), (capped.year == 8).sum() / 70)
    assert len(capped) > 0 == coverage["count"]["`sharing` is 0"]


def test_backtest_in_calendar_years_on_the_real_past_or_its_own():
    history = pd.DataFrame(
        {
            "year": [2020, 2021, 2022],
            "zc(10)": [None, 0.04, 0.04],
            "target_rate": [0.02, 0.025, 0.03],
        }
    )
    real, own = (
        engine.backtest("france/traditional_4", history, own_past=flag) for flag in (False, True)
    )
    assert list(real.year) == [2021, 2022]
    assert list(real.error) == pytest.approx([0.005, 0.0025])
    assert list(own.error) == pytest.approx([0.005, 0.005])
    history["zc(10)"] = 0.09
    capped = engine.backtest("france/traditional_3", history, params={"target_cap": 0.05})
    assert capped.rules.iloc[-1] == 0.05


def test_doc_keeps_users_text_as_text(cli, tmp_path):
    (tmp_path / "a.rules").write_text('ruleset "<script>x</script>" for fr_euro\n' + BASE)
    document = cli("doc", tmp_path / "a.rules", "--json").json
    assert "<script>" not in document["html"] + document["markdown"]
    for words in ("2. `ppb`, up to `ppb_limit`", "- At most `target_cap`", "france/lapse.rules"):
        assert words in document["markdown"]


STANDARD = 'extends "france/standard"\n'
TREND = "initial trend = 0%\nlet trend: rate = 80% * prev(trend) + 20% * zc(10)\n"


@pytest.fixture
def compared(cli, tmp_path):
    def run(old, new, *flags):
        for name, text in (("a.rules", old), ("b.rules", new)):
            (tmp_path / name).write_text(STANDARD + text)
        return cli("diff", tmp_path / "a.rules", tmp_path / "b.rules", *flags)

    return run


def on_fund(fund="example:france"):
    return "--fund", fund, "--scenarios", 40, "--years", 8, "--json"


def test_a_param_behind_the_initial_value_of_a_source_is_priced_and_not_the_same(compared):
    rules = """initial funding.ppb = last_draw
        override gains_limit = 0
        override ppb_limit = min(ppb, prev(funding.ppb) + 0.1% * reserves)
        override target_rate = zc(10) + 1%
        param last_draw: money = """
    ran = compared(rules + "0", rules + "40_000_000", *on_fund())
    assert (ran.exit_code, ran.json["decisions"]["ppb_draw"]["verdict"]) == (1, "different")
    impact = ran.json["impact"]
    assert impact["by_change"] == pytest.approx({"last_draw": impact["pvfp_delta"]})


def test_a_renamed_let_loses_its_column_in_the_funds_own_history(cli, compared, tmp_path):
    cli("init", tmp_path / "fund")
    history = tmp_path / "fund" / "history.csv"
    pd.read_csv(history).assign(trend="3.5%").to_csv(history, index=False)
    old = TREND + "override target_rate = trend"
    pair = old, old.replace("trend", "smoothed")
    assert compared(*pair).exit_code == compared(*pair, *on_fund()).exit_code == 0
    ran = compared(*pair, *on_fund(tmp_path / "fund"))
    assert (ran.exit_code, ran.json["decisions"]["target_rate"]["verdict"]) == (1, "different")
    impact = ran.json["impact"]
    assert impact["by_change"] == pytest.approx({"smoothed": impact["pvfp_delta"]})


def test_history_that_only_the_fund_gives_is_no_difference_on_it(compared):
    rules = "override target_rate = (prev(target_rate) + zc(10)) / 2\n"
    pair = rules + "initial target_rate = 2%", rules
    assert (compared(*pair).exit_code, compared(*pair, *on_fund()).exit_code) == (1, 0)


def test_a_threshold_that_is_a_decimal_tie_gives_the_same_runs(compared):
    lapse = "override extra_lapse = if policy.guarantee {} then 0 else 5%"
    ran = compared(lapse.format("+ 0.5% > 3%"), lapse.format("> 2.5%"), *on_fund())
    assert (ran.exit_code, ran.json["impact"]["pvfp_delta"]) == (0, 0)


def test_runs_that_part_overrule_a_proof():
    rate = STANDARD + "override target_rate = if equity_return > {} then 9% else 2%"
    sides = [rulelang.loads(rate.format(limit)) for limit in ("300%", "900%")]
    assert engine.diff(*sides).same
    wild = {"scenarios.equity_volatility": 0.9}
    result = engine.diff(*sides, fund="example:france", settings=wild, **SMALL)
    assert result.decisions.verdict["target_rate"] == "different"
    assert result.decisions.reason["target_rate"].startswith("9% against 2% on the fund, in scen")
    assert result.decisions.verdict["extra_lapse"] == "same"
    assert any("outside its range" in each.message for each in result.report().diagnostics)


def test_a_side_that_cannot_run_the_fund_is_a_finding_and_two_are_an_error(compared):
    far = "let far = lag(zc(10), 30)"
    ran = compared("", far, *on_fund())
    assert (ran.exit_code, ran.json["same"], "impact" in ran.json) == (1, False, False)
    assert {each["verdict"] for each in ran.json["decisions"].values()} == {"different"}
    assert ran.json["runs"]["reason"].startswith("only the new rules cannot run the fund: missing")
    assert compared(far, far, *on_fund()).exit_code == 2


def test_strict_fails_on_a_weakened_requirement(compared):
    weaker = 'override require "the PPB is never overdrawn": ppb_draw <= 2 * ppb'
    ran = compared("", weaker)
    assert (ran.exit_code, "is weakened" in ran.stderr) == (0, True)
    assert compared("", weaker, "--strict").exit_code == 1
    assert compared(weaker, "", "--strict").exit_code == 0


def test_a_witness_over_param_ranges_says_what_to_set(compared, tmp_path):
    rate = "param k = 50% in 0% .. 120%\noverride target_rate = zc(10) * "
    ran = compared(
        rate + "k", rate + "min(k, 100%)", "--param-ranges", "--witness", tmp_path / "w.csv"
    )
    assert (ran.exit_code, "with --set k=1." in ran.stderr) == (1, True)
