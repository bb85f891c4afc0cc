import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import engine
import rulelang
from engine.analyses.run.valuation import value_fund
from engine.protocol.settings.stress import Stress
from engine.scenarios.generator import risk_neutral
from engine.valuation.context import RunContext
from engine.valuation.estimators import mean_and_error
from engine.valuation.projection import Projection
from engine.valuation.shocks import apply_stress
from engine.valuation.workers import Threads
from tests.engine.funds.in_with_profit import by_hand
from tests.engine.funds.in_with_profit.making import (
    CERTAIN,
    NO_PREMIUMS,
    policy_frame,
    small_fund,
)

# As params, so that these tests share one compilation.
FREE = rulelang.loads("""
ruleset "Anything goes" for in_with_profit
param bonus: rate = 0%
param terminal: rate = 0%
param share: rate = 10%
param lapses: rate = 0%
param corporates: rate = 0%
param multiple = 0
decide terminal_multiple = multiple
decide future_share = 10%
decide bonus_rate = bonus
decide reserved_bonus_rate = 0%
decide shareholder_share = share
decide terminal_bonus = terminal
decide extra_lapse = lapses
decide equity_weight = 20%
decide cash_weight = 0%
decide corporate_weight = corporates
""")


def valued(fund):
    return value_fund(fund, RunContext(Threads(1)), detail=False)


def test_a_hand_calculation_agrees_year_by_year():
    fund = small_fund({"scenarios.inflation_volatility": 0.01}, scenarios=6)
    projection = Projection(fund)
    paths = projection.paths(range(6))
    lines = projection.project(paths, 1).ledger.lines[0]
    for scenario in range(6):
        expected = pd.DataFrame(by_hand.project(paths, scenario))
        for name in expected:
            # Rounding only: amounts are of the order of 10,000.
            tolerance = 1e-12 if name.endswith(("rate", "return")) else 1e-8
            actual = lines[name][:, scenario]
            np.testing.assert_allclose(actual, expected[name], rtol=0, atol=tolerance, err_msg=name)
    # These paths reach the floor, a free rate, a loss for shareholders and a gain.
    served, shortfall = lines["served_rate"][:, :6], lines["support_lost"][-1, :6]
    assert (served == 0.03).any()
    assert (served == lines["supportable_rate"][:, :6]).any()
    assert shortfall.min() < 1e-9 < shortfall.max()


@pytest.mark.parametrize("row", range(3), ids=["simple", "compound", "cash"])
def test_the_supportable_rate_holds_and_leaves_nothing_if_all_goes_as_expected(row):
    settings = {
        "policies": policy_frame().iloc[[row]],
        "assets": {"cash": by_hand.ASSET_SHARES[row], "expenses": 0.002},
        "expenses.on_reserves": 0.001,
        "provisions": {},
        "margins": dict.fromkeys(["interest", "mortality", "lapses", "expenses"], 0),
    }
    free = {"largest_change": 1, "bonus_floor": 0, "early_years": 0, "lapse_max": 0}
    term = by_hand.POLICIES[row]["term"]
    yearly = valued(small_fund(CERTAIN | settings, years=term, **NO_PREMIUMS, **free)).yearly
    rate = yearly["supportable_rate"][1]
    assert 0 < rate < 0.08
    np.testing.assert_allclose(yearly["served_rate"], rate, rtol=1e-9)
    # The last terminal bonus is whatever is left, and that is just the scale.
    np.testing.assert_allclose(yearly["terminal_bonus"], 2.5 * rate, rtol=1e-9)


def test_the_trigger_holds_the_rate_while_the_asset_share_is_near_the_reserve():
    trace = engine.run(small_fund(rules="india/trigger", scenarios=32), trace=32).trace
    cover, moved = trace["asset_share"] / trace["bonus_reserve"], trace["bonus_rate"]
    last = moved.groupby(trace["scenario"]).shift(fill_value=0.04)
    within = cover.between(0.9, 1.1)
    assert 0.1 < within.mean() < 0.9
    assert (moved == last)[within].all()
    assert (moved > last)[cover > 1.1].all()
    # The reserve is that at last year's rate, so it is covered exactly when that is supportable.
    assert ((cover > 1) == (trace["supportable_rate"] > last)).all()


@pytest.mark.parametrize(
    ("params", "corrected"),
    [
        ({"bonus": 0.05, "terminal": 0.3, "corporates": 0.4}, set()),
        ({"bonus": 0.9, "share": 0.3}, {"bonus_rate", "shareholder_share"}),
        ({"terminal": -0.1, "multiple": -1}, {"terminal_bonus", "basis"}),
        ({"lapses": 1, "corporates": 0.9}, {"extra_lapse", "corporate_weight"}),
    ],
)
def test_value_is_conserved_whatever_is_decided(params, corrected):
    costly = {"assets.expenses": 0.003, "expenses.on_reserves": 0.002}
    result = valued(small_fund(costly, FREE, scenarios=40, years=10, **params))
    assert result.leakage.accounting < 1e-12
    assert {name for name, count in result.corrections.items() if count} == corrected


def test_a_fund_that_owes_more_than_it_has_conserves_value():
    policies = policy_frame().iloc[[0]].assign(premium=3000, asset_share=-9000)
    owing = {"policies": policies, "assets.cash": 1, "provisions": {"own_funds": 9001}}
    result = valued(small_fund(owing, scenarios=40))
    assert result.yearly["assets"][1] == pytest.approx(0, abs=1e-9)
    assert result.leakage.accounting < 1e-9  # Of assets of 1, beside flows of thousands.


def test_without_bonuses_nothing_is_discretionary_but_the_last_share_out():
    paths = valued(small_fund(rules=FREE)).paths
    assert (paths["final_bonus"] > 0).all()
    np.testing.assert_allclose(paths["discretionary"], paths["final_bonus"], rtol=1e-12)


def test_without_a_credit_spread_no_corporate_bond_is_bought():
    plain = {"scenarios.credit": None, "scenarios.real_world": None, "scenarios.correlations": None}
    wanted, none = (valued(small_fund(plain, FREE, corporates=share)) for share in (0.3, 0))
    assert wanted.corrections["corporate_weight"] == 16
    assert wanted.pvfp == none.pvfp


def test_a_short_horizon_surrenders_the_policies_left():
    fund = small_fund(CERTAIN, FREE, years=1)
    assert "the last policy matures, in year 8" in fund.warnings[-1].message
    expected = sum(
        (1 - by_hand.death_rate(each["age"])) * by_hand.surrender_value(each, 1, vested)
        for each, vested in zip(by_hand.POLICIES, (0, 1700, 0), strict=True)
    )
    result = valued(fund)
    assert result.yearly["surrenders"][1] == pytest.approx(expected, rel=1e-12)
    assert result.leakage.accounting < 1e-12


def test_a_fall_in_markets_takes_the_asset_shares_down_with_it():
    worth = sum(by_hand.ASSET_SHARES) + by_hand.ESTATE + by_hand.OWN_FUNDS
    equities = {"assets": {"equities": {"market_value": worth, "book_value": worth}}}
    result = valued(apply_stress(small_fund(equities), Stress(equity=-0.4)))
    assert result.surplus == pytest.approx(0.6 * by_hand.OWN_FUNDS)
    assert result.leakage.accounting < 1e-12


def test_deflated_real_world_and_risk_neutral_values_agree():
    fund = small_fund(scenarios=4000)
    twins = fund, evolve(fund, scenarios=risk_neutral(fund.scenarios))
    real, neutral = map(valued, twins)
    assert real.yearly["fund_return"][5] > neutral.yearly["fund_return"][5] + 0.005
    gap, error = mean_and_error((real.paths["pvfp"] - neutral.paths["pvfp"]).to_numpy(), True)
    assert abs(gap) < 3 * error < 0.005 * real.assets


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bonus_type": "composite"}, "this is not a type of bonus"),
        ({"asset_share": None}, "needs its `asset_share`"),
        ({"count": 0}, "money but no policies"),
        ({"sum_assured": [1000, 0, 1000]}, "money but no sum assured"),
        ({"sum_assured": 0}, "no policy has a sum assured"),
        ({"decrements.partial_lapses": 0.01}, "surrendered whole"),
        ({"costs.commission": []}, "needs at least one rate"),
    ],
)
def test_bad_input_is_refused(change, message):
    is_key = "." in next(iter(change))
    with pytest.raises(rulelang.InputError, match=message):
        small_fund(change if is_key else {"policies": policy_frame().assign(**change)})


def test_policies_without_a_seniority_are_not_taken_as_new():
    with pytest.raises(rulelang.InputError, match="need a column `seniority`"):
        small_fund({"policies": policy_frame().drop(columns="seniority")})


def test_assets_with_no_asset_share_to_back_are_warned_of():
    fund = small_fund({"policies": policy_frame().assign(asset_share=0), "provisions": {}})
    assert "does not balance" in fund.warnings[0].message


def test_a_stress_of_expenses_reaches_those_on_premiums_and_not_commission():
    def first_expenses(fund):
        return valued(fund).yearly.loc[1, ["expenses", "premiums"]]

    fund = small_fund(CERTAIN | {"expenses.per_policy": 0}, FREE)
    dearer = apply_stress(fund, Stress(expenses=0.5))
    (before, premiums), (after, _) = first_expenses(fund), first_expenses(dearer)
    assert after - before == pytest.approx(0.5 * 0.01 * -premiums, rel=1e-12)
    assert dearer.warnings == fund.warnings
