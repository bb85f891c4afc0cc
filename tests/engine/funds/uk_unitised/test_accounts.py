"""Small funds, mostly on one flat and certain scenario, whose accounts can be done by hand."""

import numpy as np
import pandas as pd
import pytest

import engine
import rulelang
from engine.protocol.settings.stress import Stress
from engine.valuation.loading import load_fund
from engine.valuation.projection import Projection
from engine.valuation.shocks import apply_stress
from rulelang.diagnostics import InputError
from tests.engine.funds.certain import write_fund

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

POLICY = {"age": 40, "term": 2, "units": 800, "asset_share": 1000, "seniority": 0, "served_rate": 0}
# As params, so that all these tests share one compilation.
RULES = rulelang.loads("""
ruleset "By hand" for uk_unitised
param moved: money = 0
param scale: rate = 100%
param bonus: rate = 0%
param share: rate = 0%
param terminal: rate = 0%
param adjuster: rate = 0%
param lapses: rate = 0%
param closing: rate = 0%
param rolled: rate = 0%
param term = 10
decide estate_distribution = moved
decide fee_scale = scale
decide loading_scale = scale
decide expense_scale = scale
decide mortality_scale = scale
decide reversionary_bonus = bonus
decide shareholder_share = share
decide terminal_bonus = terminal
decide market_value_adjuster = adjuster
decide extra_lapse = lapses
decide closing_distribution = closing
decide bonds_rolled = rolled
decide bond_term = term
""")


@pytest.fixture
def load(tmp_path):
    fund = write_fund(tmp_path, "uk_unitised", "uk/standard", 3, 0.1)

    def load(policy=None, settings=None, **params):
        changes = {"policies": pd.DataFrame([POLICY | (policy or {})])} | (settings or {})
        return load_fund(fund, rules=RULES, params=params, settings=changes)

    return load


@pytest.fixture
def run(load):
    def run(*arguments, **params):
        result = engine.run(load(*arguments, **params), threads=1)
        assert result.leakage.accounting < 1e-12
        return result

    return run


def check(row, **expected):
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-9)


def test_two_years_by_hand(run):
    policy = {"premium": 100, "loading": 0.05, "premium_commission": 0.02, "fee": 10}
    settings = {
        "decrements.lapses": 0.2,
        "expenses.per_policy": 8,
        "expenses.extra_inflation": 0.1,
        "provisions.non_unit_reserve": 0.25,
    }
    result = run(policy, settings, bonus=0.1, share=1 / 11, terminal=0.2, closing=0.5)
    # After the fee, units are 790 and the asset share 1,090. The bonus of 79 costs the asset share
    # 7.9. A fifth surrender 869 with a bonus of 173.8. The rest pay 80, and 76 of it buys units.
    check(
        result.yearly.loc[1],
        expenses=8.8,
        surrenders=208.56,
        dividends=7.9 + 3.476,
        premiums=-80,
        commissions=1.6,
        units=771.2,
        reserves=964,
        asset_shares=941.68,
        estate=(10 - 8.8) + (216.42 - 208.56 - 3.476) + (4 - 1.6),
        discretionary=208.56 - 790 / 5,
    )
    # Units are (771.2 - 8) * 1.1 = 839.52, and the asset share 941.68 * 1.1 - 8 - 7.632.
    estate = 7.984 * 1.1 + (8 - 7.744) + (1020.216 - 1007.424 - 16.7904)
    check(
        result.yearly.loc[2],
        maturities=1007.424,
        dividends=7.632 + 16.7904,
        final_benefits=estate / 2,
        final_surplus=estate / 2,
    )
    assert result.yearly.loc[3, "open"] == 0
    assert not any(result.corrections.values())


def test_guaranteed_growth_is_no_bonus_and_a_deficit_falls_on_shareholders(run):
    result = run({"units": 1200, "guarantee": 0.04}, bonus=0.04, share=1 / 11, closing=1)
    check(result.yearly.loc[2], maturities=1297.92, dividends=0, final_surplus=1210 - 1297.92)
    assert result.fdb == pytest.approx(0, abs=1e-9)


def test_an_adjuster_spares_maturities_and_cancels_the_cost_of_bonus(run):
    settings = {"decrements.lapses": 0.5, "decrements.partial_lapses": 0.5}
    result = run({"premium": 0}, settings, terminal=0.1, adjuster=0.3, share=1 / 11)
    check(result.yearly.loc[1], surrenders=600 * 0.8, dividends=0, lapse_rate=0.75)
    check(result.yearly.loc[2], maturities=220, dividends=2, adjuster_applied=0)


def test_the_horizon_pays_what_the_asset_share_supports(run):
    result = run({"term": 9}, {"assets.cash": 1100}, share=0.1)
    check(result.yearly.loc[3], final_benefits=800 + 477.9, dividends=53.1, final_surplus=133.1)


def test_the_fund_closes_when_all_surrender(run):
    result = run(lapses=1)
    check(result.yearly.loc[1], surrenders=800, final_surplus=300)
    assert result.yearly.loc[2, "open"] == 0


@pytest.mark.parametrize(
    ("params", "name", "expected"),
    [
        ({"moved": 50}, "estate_distribution", {"asset_shares": 1100}),
        ({"moved": -5000}, "estate_distribution", {"asset_shares": 0, "estate": 1100}),
        ({"scale": -1}, "scales", {"units": 800}),
        ({"bonus": -0.1}, "reversionary_bonus", {"units": 800}),
        ({"share": 0.5, "bonus": 0.09}, "shareholder_share", {"dividends": 8}),
        ({"terminal": -0.1, "lapses": 0.5}, "terminal_bonus", {"surrenders": 400}),
        ({"adjuster": 2, "lapses": 0.5}, "market_value_adjuster", {"surrenders": 0}),
        ({"lapses": -0.1}, "extra_lapse", {"surrenders": 0}),
        ({"closing": 2, "lapses": 1}, "closing_distribution", {"final_benefits": 300}),
        ({"rolled": 2}, "bonds_rolled", {"assets": 1100}),
    ],
)
def test_an_impossible_decision_is_corrected_and_counted(run, params, name, expected):
    result = run(**params)
    assert [each for each, count in result.corrections.items() if count] == [name]
    check(result.yearly.loc[1], **expected)


@pytest.mark.parametrize("seed", range(6))
def test_value_is_conserved_whatever_the_rules_decide(seed):
    random = np.random.default_rng(seed)
    names = ("bonus", "share", "terminal", "adjuster", "lapses", "closing")
    params = {name: random.uniform(-0.05, 0.3) for name in names}
    params |= {"moved": random.normal(0, 2e4), "scale": random.uniform(0, 40)}
    params |= {"rolled": random.uniform(), "term": random.uniform(1, 40)}
    settings = {"assets.expenses": 0.002, "expenses.on_reserves": 0.003}
    fund = load_fund("example:uk", rules=RULES, params=params, scenarios=40, settings=settings)
    assert engine.run(fund, threads=1).leakage.accounting < 1e-9


def test_a_projection_can_stop_and_go_on():
    projection = Projection(load_fund("example:uk", scenarios=8, years=6))
    paths = projection.paths(range(8))
    halves = projection.start(paths, 1)
    projection.advance(halves, 1, 2)
    projection.advance(halves, 3, 6)
    assert halves.ledger.lines.tobytes() == projection.project(paths, 1).ledger.lines.tobytes()


def test_asset_shares_bear_a_shock_to_markets(load):
    settings = {"assets.cash": 500, "assets.equities": {"market_value": 500, "book_value": 500}}
    result = engine.run(apply_stress(load({}, settings), Stress(equity=-0.4)), threads=1)
    assert result.to_dict()["asset_share"] == pytest.approx(800)
    check(result.yearly.loc[1], asset_shares=880, estate=0, units=800)


def test_an_estate_must_be_declared(load):
    settings = {"assets.cash": 1200, "curve.rates": ["10%"]}
    (warning,) = load({}, settings).warnings
    assert "an estate of 200.00" in warning.message
    assert load({}, settings | {"provisions.estate": 200}).warnings == ()


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"asset_share": 0}, "no policy has an asset share"),
        ({"count": 0}, "money but no policies"),
        ({"units": 0}, "no units and no premium"),
    ],
)
def test_policies_that_make_no_sense_are_refused(load, policy, message):
    with pytest.raises(InputError, match=message):
        load(policy)


@pytest.mark.parametrize("column", ["served_rate", "seniority"])
def test_a_column_that_bonuses_rest_on_is_asked_of_the_policy_table(load, column):
    with pytest.raises(InputError, match=f"column `{column}`") as refused:
        load(settings={"policies": pd.DataFrame([POLICY]).drop(columns=column)})
    assert "history" not in str(refused.value)
