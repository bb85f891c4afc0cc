import shlex

import pytest

import engine
from rulelang import InputWarning
from tests.engine.stresses import small
from tests.engine.stresses.small import guaranteed, opened


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return small.write(tmp_path_factory.mktemp("small"))


def test_stresses_are_crossed_with_rule_sets(path, cli):
    rules = path.with_name("fund.rules")
    other = path.with_name("other.rules")
    other.write_text(rules.read_text().replace("number = 0", "number = 5"))
    rows = cli("stress", path, "--rules", rules, "--rules", other, "--json").json["rows"]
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
        (["scr", "--parameters", "2030"], "give `2016` or `2027`"),
    ],
)
def test_bad_input(path, cli, arguments, message):
    result = cli(arguments[0], path, *arguments[1:])
    assert result.exit_code == 2
    assert message in result.stderr
