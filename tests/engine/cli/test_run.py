import pytest

import engine

HEAD = 'ruleset "Mine" for fr_euro\nextends "france/standard"\n'


@pytest.fixture
def run(cli, example):
    def run(rules, *more):
        example.with_name("fund.rules").write_text(HEAD + rules, encoding="utf-8")
        return cli("run", example, "--scenarios", 40, "--years", 5, *more)

    return run


def test_init_gives_a_fund_that_runs_like_the_example_and_replaces_nothing(cli, tmp_path):
    assert cli("init", tmp_path / "new", "--example", "france").exit_code == 0
    copy, original = (
        cli("run", fund, "--scenarios", 40, "--json").json
        for fund in (tmp_path / "new" / "fund.toml", "example:france")
    )
    assert copy == original
    assert (copy["scenarios"], copy["years"], copy["model_points"]) == (40, 50, 258)
    again = cli("init", tmp_path / "new")
    assert (again.exit_code, "already has" in again.stderr) == (2, True)


def test_the_terminal_and_python_show_the_same_valuation(cli):
    shown = cli("run", "example:france", "--scenarios", 40, "--set", "target_cap = 4.5%").stdout
    result = engine.run("example:france", scenarios=40, params={"target_cap": 0.045})
    assert f"{result.pvfp:,.0f}" in shown
    assert result.pvfp != engine.run("example:france", scenarios=40).pvfp


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ("override ppb_limit = ppb + 0.2%", "cannot add a rate to an amount of money"),
        ("override target_rate = cost / reserves", "depends on itself"),
        ("override target_rate = served_rate", "`target_rate` looks ahead"),
        ("override target_rate = avg(zc(10), 12)", "11 years of `zc(10)` are needed"),
    ],
)
def test_faulty_rules(run, rules, words):
    result = run(rules)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_a_division_by_zero_names_its_scenario_and_year(run):
    trace = engine.run("example:france", scenarios=40, years=5, trace=17).trace
    rate = float(trace.set_index(["scenario", "year"])["zc(10)"][17, 3])
    result = run(f"override target_rate = min(3%, max(0, 1% / (zc(10) - {rate!r})))")
    assert result.exit_code == 2
    assert "division by zero in scenario 17, year 3" in result.stderr
    assert "fund.rules:3:" in result.stderr


def test_a_breach_is_a_finding(run):
    result = run('require "late": year < 4', "--json")
    assert result.exit_code == 1
    assert '"late" is broken in scenario 1, year 4' in result.stderr
    assert result.json["breaches"][0]["count"] == 80


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("years = 50", "yeers = 50", "unknown key `yeers`"),
        ('"fr_euro"', '"fr_eur"', "did you mean `fr_euro`"),
        ("format = 1", "format = 2", "needs a later rulelang"),
        ('"policies.csv"', '"police.csv"', "did you mean `policies.csv`"),
        ("M = 1580, ", "", "there is no table of this name"),
        ("ppb = [", "ppb = [1, ", "at most 8 vintages"),
        ('"fund.rules"', '"france/lapse"', "do not decide `target_rate`"),
    ],
)
def test_a_faulty_fund_file(cli, example, old, new, words):
    example.write_text(example.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    result = cli("run", example, "--json")
    assert result.exit_code == 2
    assert words in result.stderr
    assert result.json["diagnostics"][0]["file"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "target_cap=5"], "500%, outside its range"),
        (["--set", "target_cap=4,5%"], "decimals take a point"),
        (["--set", "target_kap=5%"], "did you mean `target_cap`"),
        (["--years", 101], "at most 100"),
        (["--trace", 1], "name one with `--out`"),
    ],
)
def test_faulty_options(cli, arguments, words):
    result = cli("run", "example:france", *arguments)
    assert (result.exit_code, words in result.stderr) == (2, True)


def test_scenarios_check(cli):
    result = cli("scenarios", "check", "example:france", "--years", 20, "--json")
    assert (result.exit_code, result.json["passed"], len(result.json["deflators"])) == (0, True, 20)
