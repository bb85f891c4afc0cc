import shlex

import pytest

import engine
from rulelang import InputWarning
from tests.engine.analyses.stress import small
from tests.engine.analyses.stress.small import guaranteed, opened


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return small.write(tmp_path_factory.mktemp("small"))


def test_stresses_are_crossed_with_rule_sets(path, cli):
    rules = path.with_name("fund.rules")
    other = path.with_name("other.rules")
    other.write_text(rules.read_text().replace("number = 0", "number = 5"))
    path.with_name("part.rules").write_text("let x = 1")
    rows = cli("stress", path, "--rules", path.parent, "--json").json["rows"]
    assert (rows[2]["rules"], rows[2]["title"]) == (str(other), "Plain")
    assert [row["stress"] for row in rows] == ["base", "crash"] * 2
    base, crash = (engine.run(path, rules=other, stress=name) for name in (None, "crash"))
    assert rows[3]["pvfp"] == crash.pvfp != rows[1]["pvfp"]
    assert rows[3]["pvfp_delta"] == pytest.approx(crash.pvfp - base.pvfp)
    assert 0 < rows[3]["pvfp_delta_se"] < crash.pvfp_se


def test_a_stress_that_changes_nothing_shows_no_zero(path, cli):
    result = cli("stress", path, "property", "--shock", "property_volatility=25%", "--json")
    rows = result.json["rows"][1:]
    assert [row["pvfp_delta"] for row in rows] == [None, None]
    assert [row["note"] for row in rows] == ["the fund has no property", "it moves no cash flow"]
    assert len(result.json["diagnostics"]) == 2


def test_a_requirement_broken_under_stress_is_a_finding(path, cli):
    result = cli("stress", path, "--shock", "rates=15%")
    assert result.exit_code == 1
    assert "under the stress `shock`" in result.stderr


def test_the_smallest_shock_is_the_one_found_by_hand(path):
    """Without equity volatility the PVFP is the assets less the guaranteed benefits."""
    fund = opened(path, scenarios__equity_volatility=0)
    value = 300 + small.BOND - guaranteed()
    with pytest.warns(InputWarning, match="reaches nothing"):
        result = engine.reverse_stress(fund, ["equity", "mortality", "property"], below=10)
    equity, mortality, estate = result.shocks.itertuples()
    assert 1 < equity.multiple / ((value - 10) / 20) < 1.002  # The search's precision.
    assert equity.pvfp < 10
    assert (mortality.note, estate.note) == ("not even this far", "the fund has no property")
    already = engine.reverse_stress(fund, "equity", below=1000)
    assert already.shocks["multiple"].tolist() == [0]


def test_the_worst_path_points_to_an_explanation(path, cli):
    found = cli("reverse", path, "equity", "--paths", "2", "--seed", "3", "--json").json
    run = engine.run(path, seed=3)
    worst = found["worst_paths"][0]
    assert (worst["scenario"], worst["pvfp"]) == (
        run.paths["pvfp"].idxmin(),
        run.paths["pvfp"].min(),
    )
    assert worst["shareholder_flow"] < 0
    assert worst["explain"].endswith("--seed 3")
    assert cli(*shlex.split(worst["explain"])[1:]).exit_code == 0


def test_a_level_already_passed_is_said_in_the_terminal(path, cli):
    assert "without any shock" in cli("reverse", path, "equity", "--below", 1000).stdout


@pytest.mark.parametrize(
    "command",
    [
        "stress",
        "reverse equity --below 1000",
        "coverage",
        "explain ppb_draw",
        "sensitivity",
        "scr --stress crash",
        "mcev --stress crash --no-sensitivities",
    ],
)
def test_every_projection_has_the_same_header(path, cli, command):
    name, *rest = command.split()
    found = cli(name, path, *rest, "--set", "flight=2", "--scenarios", 4, "--json").json
    assert list(found.items())[:6] == [
        ("fund", f"{path}, stress crash" if "--stress" in rest else str(path)),
        *{
            "model": "fr_euro",
            "rules": "Plain",
            "params": {"flight": 2},
            "scenarios": 4,
            "years": 10,
        }.items(),
    ]


def test_diff_is_one_run_less_another_when_a_side_takes_the_funds_params(cli, tmp_path):
    fund, own, copy = small.write(tmp_path), tmp_path / "fund.rules", tmp_path / "copy.rules"
    fund.write_text(fund.read_text() + "[params]\nflight = 5\n")
    copy.write_text(own.read_text())
    a, b = (cli("run", fund, "--rules", each, "--json").json["pvfp"] for each in (own, copy))
    impact = cli("diff", own, copy, "--fund", fund, "--json").json["impact"]
    assert 0 != impact["pvfp_delta"] == pytest.approx(b - a)
    assert impact["attribution"][0]["pvfp_delta"] == pytest.approx(b - a)
    assert impact["params"] == {"flight": 0}
    assert "not applied" not in cli("diff", own, own, "--fund", fund).stderr
    assert cli("compare", fund, copy, own).stderr.count("not applied") == 1


def test_a_stored_result_repeats(path, cli, tmp_path):
    assert cli("scr", path, "--out", tmp_path / "out").exit_code == 0
    assert cli("repeat", tmp_path / "out").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["stress", "crush"], "did you mean `crash`"),
        (["stress", "--shock", "equity"], "not of the form"),
        (["stress", "--shock", "rates=1%", "--shock", "rates.5=1%"], "shocked twice"),
        (["reverse", "--below", "much"], "is not a figure"),
        (["reverse", "--below", "5%"], "is an amount"),
        (["stress", "--shock", "rates.10=1%"], "would shift the whole curve"),
        (["stress", "--format", "csv"], "name one with `--out`"),
        (["explain", "ppb_draw", "--policy", "nope"], "no model point `nope`"),
        (["explain", "ppb_draw", "--table", "x=y"], "name one with `--inputs`"),
        (["scr", "--parameters", "2030"], "give `2016` or `2027`"),
    ],
)
def test_bad_input(path, cli, arguments, message):
    result = cli(arguments[0], path, *arguments[1:])
    assert result.exit_code == 2
    assert message in result.stderr
