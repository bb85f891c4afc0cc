import math
import warnings

import pandas as pd
import pytest
from pytest import approx

import engine
import rulelang
from rulelang.diagnostics import InputError
from tests.engine.analyses.mcev.going_on import assert_goes_on
from tests.engine.funds.cliquet import by_hand

SCHEMES = ["static", "retrospective", "resets", *(f"dynamic_{n}" for n in range(1, 5))]
VARIANCES = [
    *("new_business", "experience", "assumptions", "management_rules", "other_operating"),
    *("economic", "non_operating", "unexplained"),
]
MIXED = {
    "assets.bonds": pd.DataFrame(
        {
            "nominal": [40, 10],
            "book_value": [38, 10],
            "coupon": 0.05,
            "term": [6, 1],
            "spread": 0.01,
        }
    ),
    "assets.equities": {"market_value": 70, "book_value": 55, "income": "3%"},
    "assets.property": {"market_value": 12, "book_value": 14, "income": "4%"},
    "assets.cash": 5,
    "assets.expenses": "0.3%",
    "scenarios.rate_volatility": "1%",
    "scenarios.property_volatility": "10%",
    "mcev": {"equity_premium": "5%", "property_premium": "2%", "bond_premium": "30bp"},
}
TRADING = """
ruleset "Trading" for cliquet
extends "cliquet/standard"
param equities: rate = 10%
decide equity_weight = equities
decide property_weight = 5%
decide cash_weight = 2%
"""
IN_FORCE = {
    "elapsed_years": 4,
    "provisions.account": 130,
    "contract.solvency_loading": "25%",
    "assets.equities": {"market_value": 135, "book_value": 120},
}


def load(settings=None, **options):
    options = {"scenarios": 8, "years": 7} | options
    return engine.load_fund("example:cliquet", settings=settings, **options)


def test_the_example_goes_on_with_its_reserve_in_closed_form(tmp_path):
    later = assert_goes_on(load(years=None), tmp_path, 1e-11)
    account = 100 * (1 + 0.8 * (math.exp(0.045 + 0.06625) - 1))
    figures = engine.run(later, threads=1).to_dict()
    assert later.settings.provisions.account == approx(account, rel=1e-12)
    assert later.settings.contract.fair_value_volatility is None
    assert figures["benefit_closed_form"] == approx(by_hand.fair_value(account, 19), rel=1e-12)
    assert figures["solvency_loading"] == approx(by_hand.LOADING, rel=1e-12)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_scheme_goes_on_up_to_a_reset_and_beyond_it(scheme, tmp_path):
    params = {} if scheme in SCHEMES[:2] else {"reset_period": 2}
    fund = load(MIXED, rules=f"cliquet/{scheme}", params=params)
    for year in "12":
        fund = assert_goes_on(fund, tmp_path / year, 1e-11)


@pytest.mark.parametrize("equities", [0.1, 0.85])  # It buys bonds, or sells them.
def test_a_fund_that_changes_its_mix_keeps_its_volatility(equities, tmp_path):
    fund = load(MIXED, rules=rulelang.loads(TRADING), params={"equities": equities})
    once = assert_goes_on(fund, tmp_path / "1", 1e-11)
    assert once.settings.contract.fair_value_volatility == fund.book.volatility
    assert_goes_on(once, tmp_path / "2", 1e-11)


def test_a_contract_that_is_short_of_assets_goes_on(tmp_path):
    later = assert_goes_on(load({"contract.premium": 250}), tmp_path, 1e-11)
    assert later.book.loading == approx(222.73 / 250 - 1)


def test_a_certain_default_on_a_contract_in_force():
    """The fund earns 2% and the account 4%. Of the 135 held, 108 stem from the premium."""
    certain = {
        "curve": {"rates": ["2%"]},
        "scenarios.equity_volatility": 0,
        "scenarios.real_world.equity_premium": 0,
    }
    result = engine.run(load(IN_FORCE | certain, years=2), threads=1)
    benefit = 130 * (1.04 / 1.02) ** 2
    expected = {
        "benefit_value": benefit,
        "benefit_closed_form": benefit,
        "default_option": benefit - 108,
        "loaded_default_option": benefit - 135,
        "solvency_loading": 0.25,
        "default_probability": 1,
        "bel": 135,
        "fdb": 0,
        "pvfp": 0,
    }
    figures = result.to_dict()
    assert {name: figures[name] for name in expected} == approx(expected, abs=1e-9)
    assert (figures["fair_loading"], figures["fair_loading_se"]) == (None, None)
    assert "a contract in force has none" in result.supplement.tables[0].note


def test_in_force_it_is_worth_what_a_new_contract_for_its_account_is():
    """So interest already credited counts as guaranteed, and not as discretionary."""
    new = {"contract.premium": 130, "assets.equities": IN_FORCE["assets.equities"]}
    ours, theirs = (engine.run(load(each), threads=1).to_dict() for each in (IN_FORCE, new))
    for name in ("bel", "guaranteed", "fdb", "pvfp", "benefit_value", "loaded_default_option"):
        assert ours[name] == approx(theirs[name], rel=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"provisions.account": None}, "in force needs `provisions.account`"),
        ({"contract.solvency_loading": None}, "in force needs `contract.solvency_loading`"),
        ({"elapsed_years": 0}, "`provisions.account` is for a contract in force"),
        ({"contract.solvency_loading": "-100%"}, "solvency_loading"),
        ({"provisions.account": -1}, "account"),
    ],
)
def test_a_contract_that_is_half_in_force_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        load(IN_FORCE | change)


def test_a_dynamic_reserve_in_force_warns_if_it_has_no_history():
    (warning,) = load(IN_FORCE, rules="cliquet/dynamic_1").warnings
    assert "no history of `estimated_benefit` and `fund_return`" in warning.message
    assert not load(rules="cliquet/dynamic_1").warnings


def test_it_is_new_business_only_at_issue():
    spent = {"mcev.year_ended.acquisition_expenses": 3, "contract.premium": 50}
    new, old = (
        engine.mcev(load(each), sensitivities=False, threads=1).to_dict()
        for each in (spent, IN_FORCE)
    )
    assert new["vnb"] == approx(new["vif"] - 3)
    assert new["vif"] > 10
    assert old["vnb"] == 0


@pytest.mark.parametrize(
    ("settings", "params", "line"),
    [
        ({"assets.equities.market_value": 300, "provisions.account": 125}, {}, "economic"),
        ({"provisions.account": 104}, {}, "economic"),
        ({"curve": {"rates": ["3%"]}}, {}, "economic"),
        ({"assets.expenses": "0.5%"}, {}, "assumptions"),
        ({}, {"participation": 0.6}, "management_rules"),
    ],
)
def test_an_actual_year(settings, params, line, tmp_path):
    file = engine.roll("example:cliquet", tmp_path, years=7)
    new = engine.load_fund(file, scenarios=8, settings=settings, params=params)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lines = engine.movement(load(), new, threads=1).lines["mcev"]
    assert lines["opening"] + lines["total_earnings"] == approx(lines["closing"], abs=1e-9)
    assert [each for each in VARIANCES if abs(lines[each]) > 1e-9] == [line]
