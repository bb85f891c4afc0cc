"""Whole nested runs, from Python and from the command line."""

import math
from statistics import NormalDist

import pandas as pd
import pytest

import engine
from engine.analyses.nested.report import nested_report
from engine.funds.cliquet.closed_form import benefit_value
from rulelang.diagnostics import InputError

RATE, VOLATILITY, PREMIUM, ASSETS, YEARS = 0.045, 0.15, 0.06625, 400, 5
SMALL = {"outer": 2000, "fitting": 1000, "validation": 8, "inner": 40}
FLAGS = [
    *("--years", 4, "--scenarios", 200),
    *(word for name, size in SMALL.items() for word in (f"--{name}", size)),
]


@pytest.fixture(scope="module")
def rich():
    """A cliquet contract that is too well backed to default, so own funds have a closed form."""
    equities = {"market_value": ASSETS, "book_value": ASSETS}
    return engine.load_fund(
        "example:cliquet", years=YEARS, scenarios=4000, settings={"assets.equities": equities}
    )


def exact_loss(confidence, volatility_factor=1.0):
    score = volatility_factor * NormalDist().inv_cdf(1 - confidence)
    growth = math.exp(RATE + PREMIUM - VOLATILITY**2 / 2 + VOLATILITY * score)
    account, terms = 100 * (1 + max(0.04, 0.8 * (growth - 1))), (RATE, VOLATILITY, 0.8, 0.04)
    later = ASSETS * growth - benefit_value(account, YEARS - 1, *terms)
    return ASSETS - benefit_value(100, YEARS, *terms) - math.exp(-RATE) * later


@pytest.mark.parametrize(
    "options",
    [
        {"method": "full", "outer": 6000, "inner": 8},
        {"method": "lsmc"},
        {"method": "replicating"},
        {"method": "lsmc", "confidence": 0.95, "volatility_factor": 1.3},
    ],
)
def test_the_loss_matches_the_closed_form(rich, options):
    sizes = {} if options["method"] == "full" else SMALL | {"outer": 10_000, "fitting": 3000}
    result = engine.nested(rich, threads=1, **sizes, **options)
    exact = exact_loss(result.plan.confidence, result.plan.volatility_factor)
    assert result.loss_se < 0.04 * exact
    assert result.loss == pytest.approx(exact, abs=3 * result.loss_se)
    assert result.premiums["equity_premium"] == PREMIUM
    assert not result.diagnostics
    if options["method"] == "replicating":
        price, error = result.figures["portfolio_value"]
        today = ASSETS - benefit_value(100, YEARS, RATE, VOLATILITY, 0.8, 0.04)
        assert price == pytest.approx(today, abs=3 * error)


def test_without_premiums_own_funds_earn_the_risk_free_rate():
    """With them and with spreads they earn more; before tax, they are larger by the taxes."""
    no_premium = {"scenarios.real_world": {"equity_premium": 0}}
    neutral, real = (
        engine.load_fund("example:italy", years=6, scenarios=2000, settings=each)
        for each in (no_premium, {})
    )
    sizes = {"method": "full", "outer": 3000, "inner": 4, "confidence": 0.9}

    def gain(result):
        (today, today_se), (mean, mean_se) = map(
            result.figures.get, ("own_funds", "own_funds_mean")
        )
        return (mean * neutral.scenarios.curve.discount(1) - today) / math.hypot(today_se, mean_se)

    plain = engine.nested(neutral, first_year_defaults=True, before_tax=True, **sizes)
    assumed = engine.nested(real, **sizes)
    assert abs(gain(plain)) < 3 < gain(assumed)
    assert (plain.spread_earned, plain.premiums_assumed) == (0, False)
    assert assumed.spread_earned > 0
    assert assumed.premiums_assumed
    assert assumed.premiums == {
        "equity_premium": 0.04,
        "property_premium": 0.02,
        "rate_risk_price": 0,
    }
    today = plain.today
    assert plain.own_funds == pytest.approx(today.assets - today.bel, abs=3 * today.bel_se)
    assert "The fund file has none" in nested_report(assumed).tables[2].note


@pytest.mark.filterwarnings("ignore::rulelang.api.InputWarning")
def test_ruined_scenarios_count():
    """With no loading at all, a bad year leaves shareholders nothing on most inner paths."""
    equities = {"market_value": 100, "book_value": 100}
    options = {"years": 2, "scenarios": 200, "settings": {"assets.equities": equities}}
    result = engine.nested("example:cliquet", method="full", outer=400, inner=8, **options)
    assert len(result.outcomes) == 400
    assert result.figures["own_funds_mean"][0] == pytest.approx(result.outcomes["own_funds"].mean())
    assert (result.outcomes["own_funds"] < 0.01).sum() > 40


def test_threads_and_a_cluster_give_the_same_bits(rich):
    distributed = pytest.importorskip("distributed")
    alone, threaded = (engine.nested(rich, threads=n, **SMALL) for n in (1, 3))
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(processes=False, set_as_default=False, **loopback) as client:
        remote = engine.nested(rich, cluster=client, **SMALL)
    for other in (threaded, remote):
        assert other.to_dict() == alone.to_dict()
        pd.testing.assert_frame_equal(other.outcomes, alone.outcomes, check_exact=True)


def test_the_command_stores_a_result_that_repeats(cli, tmp_path):
    result = cli("nested", "example:cliquet", *FLAGS, "--method", "replicating", "--out", tmp_path)
    assert result.exit_code == 0
    assert "99.5% loss, valued today" in result.stdout
    holdings = pd.read_csv(tmp_path / "proxy.csv", encoding="utf-8-sig")
    assert holdings["term"][0] == "1-year zero-coupon bond"
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<svg") == 2
    assert engine.repeat(tmp_path).same


def test_a_breach_or_a_failure_in_an_inner_scenario_names_its_first_year(cli, tmp_path):
    rules = tmp_path / "fragile.rules"
    rules.write_text(
        'ruleset "fragile" for cliquet\nextends "cliquet/standard"\n'
        "param worst: rate = -100%\n"
        "let room = if year == 1 then fund_return - worst else 100%\n"
        'require "no crash": year > 1 or fund_return > -33% + 0% * sqrt(room)\n',
        encoding="utf-8",
    )
    flags = ("nested", "example:cliquet", *FLAGS, "--rules", rules, "--json")
    breach, failure = cli(*flags), cli(*flags, "--set", "worst=-33%")
    assert (breach.exit_code, failure.exit_code) == (1, 2)
    assert [(each["name"], each["year"]) for each in breach.json["breaches"]] == [("no crash", 1)]
    for result in (breach, failure):
        where = result.stderr.partition("after a first year that ends with")[2]
        assert float(where.partition("equity return ")[2].partition("%")[0]) < -33


@pytest.mark.parametrize(
    ("flags", "messages"),
    [
        (["--method", "lsm", "--inner", 6], ["did you mean `lsmc`", "multiple of 4"]),
        (["--method", "full", "--fitting", 500], ["full nesting has no proxy"]),
        (["--outer", 200], ["200 outer scenarios cannot show a 99.5% loss"]),
        (["--outer", 10**9, "--confidence", "99.5"], ["to 1,000,000, not", "not 9950%"]),
        (["--outer", 500, "--validation", 600], ["more validation scenarios than outer"]),
        (["--volatility-factor", "20"], ["from 0.25 to 3"]),
    ],
)
def test_bad_options_are_refused_together(cli, flags, messages):
    result = cli("nested", "example:cliquet", *flags)
    assert result.exit_code == 2
    assert all(message in result.stderr for message in messages)


def test_a_fund_that_cannot_be_nested_says_why(cli, tmp_path):
    file = tmp_path / "paths.parquet"
    cli("scenarios", "generate", "example:cliquet", "--scenarios", 8, "--years", 2, "--out", file)
    storing = {"store_yields": True}
    first_pass = engine.run(
        "example:japan", scenarios=2, years=2, settings=storing
    ).supplement.tables
    yields = next(table.frame for table in first_pass if table.name == "yields")
    imported = {"scenarios": {"file": file}, "contract.fair_value_volatility": 0.15}
    second_pass = {"store_yields": False, "yields": yields}
    for example, settings, message in (
        ("cliquet", imported, "needs generated scenarios"),
        ("japan", second_pass, "a liability-only run cannot be nested"),
        ("term_assurance", {}, "in every scenario, so they have no distribution"),
    ):
        with pytest.raises(InputError, match=message):
            engine.nested(f"example:{example}", years=2, settings=settings, **SMALL)
