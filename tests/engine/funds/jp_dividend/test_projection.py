import numpy as np
import pandas as pd
import pytest

import engine
import rulelang
from engine.valuation.projection import Projection
from tests.engine.funds.jp_dividend.small_case import both_ways
from tests.engine.funds.jp_dividend.synthetic import example_policies, japanese_fund

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

STORMY = {
    "scenarios.rate_volatility": 0.02,
    "curve.rates": [-0.004 + 0.0003 * term for term in range(30)],
    "decrements.partial_lapses": 0.02,
    "decrements.mortality_factor": 1.5,
}
CORPORATES = pd.DataFrame(
    {"nominal": 2e7, "coupon": 0.03, "term": [0.4, 3.3, 12.8, 55], "spread": 0.01, "frequency": 2}
)
UNRULY = rulelang.loads("""
ruleset "Unruly" for jp_dividend
param credited: rate = 5%
param lapse: rate = 0%
param paid: rate = 0%
param weight: rate = 100%
decide credited_rate = credited
decide extra_lapse = lapse
decide dividend = paid * policy.reserve
decide bond_weight_5 = weight
decide bond_weight_10 = 0
decide bond_weight_15 = 0
decide bond_weight_20 = 0
decide bond_weight_30 = 0
decide bond_weight_40 = 0
""")


def unruly(**params):
    return engine.run(japanese_fund(2, 6, rules=UNRULY, params=params), trace=2)


def test_a_hand_calculation_agrees_year_by_year():
    ours, theirs = both_ways()
    shared = theirs.columns.intersection(ours.columns)
    assert len(shared) == 10
    # Rounding on a balance sheet of 100,000, of which the hand calculation takes differences.
    np.testing.assert_allclose(ours[shared], theirs[shared], rtol=0, atol=1e-8)
    assert (theirs.sold > 0).any()
    assert (theirs.sold == 0).any()
    assert theirs.affordable.between(0, 1, "neither").any()
    assert (theirs.lowest_balance < 0).any()


@pytest.mark.parametrize(
    "settings",
    [
        {},
        STORMY,
        {"assets.bonds": CORPORATES, "assets.risk_neutral": "defaults"},
        {"assets.bonds": CORPORATES, "assets.cash": -3e7},
        {"assets.bonds": None, "assets.cash": 9e7},
    ],
    ids=["example", "stormy", "defaults", "underfunded", "cash"],
)
def test_value_is_conserved_on_every_path_to_the_last_policy(settings):
    result = engine.run(japanese_fund(40, 100, settings))
    assert result.leakage.accounting < 1e-9
    assert result.yearly["open"].iloc[-1] == 0
    assert not any(result.corrections.values())


def test_book_assets_equal_liabilities_after_every_year():
    result = engine.run(japanese_fund(8, 40), trace=8)
    line = result.trace.filter(like="ledger.").rename(columns=lambda name: name[7:])
    liabilities = line.reserves + line.dividend_reserve + result.surplus
    np.testing.assert_allclose(line.assets - line.unrealised_gains, liabilities, rtol=1e-11)
    assert (line.realised_return != 0).any()


def test_bonds_are_bought_at_par_and_their_yield_follows_figure_6():
    fund = japanese_fund(2, 2, {"assets.bonds": None, "assets.cash": 9e7})
    second = engine.run(fund, trace=2).trace.query("year == 2")
    prices = fund.scenarios.paths(0, 2, 2, 40).prices[1]
    figure_6 = {5: 0.1, 10: 0.1, 15: 0.1, 20: 0.1, 30: 0.4, 40: 0.2}
    par = sum(w * (1 - prices[n]) / prices[1 : n + 1].sum(axis=0) for n, w in figure_6.items())
    np.testing.assert_allclose(second[["purchase_yield", "book_yield"]].T, [par, par], rtol=1e-12)


def test_experience_as_priced_leaves_no_mortality_gain():
    yearly = engine.run(japanese_fund(2, 30, {"decrements.mortality_factor": 1})).yearly
    assert (yearly.mortality_gain == 0).all()
    assert (yearly.expense_gain != 0).all()


def test_guarantees_alone_leave_nothing_discretionary():
    policies = example_policies().assign(accrued_dividends=0)
    params = {"profit_share": 0, "market_weight": 0, "crediting_margin": 0.02}
    result = engine.run(japanese_fund(4, 5, {"policies": policies}, params=params))
    assert policies.excess_interest.any()
    np.testing.assert_allclose(result.paths["discretionary"], 0, atol=1e-13 * result.assets)


def test_the_balance_sheet_gives_distributed_profits_less_the_leak():
    result = engine.run(japanese_fund(20, 30))  # Too few scenarios for the control variate.
    expected = result.pvfp - result.leakage.total * result.assets
    assert result.to_dict()["pvfp_balance_sheet"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("params", "corrected"),
    [
        ({}, set()),
        ({"credited": 0}, {"credited_rate"}),
        ({"lapse": -0.5}, {"extra_lapse"}),
        ({"lapse": 2}, {"extra_lapse"}),
        ({"paid": -0.01}, {"dividend"}),
        ({"paid": 0.5}, {"dividend", "dividend_cap"}),
        ({"weight": 0.5}, {"bond_weights"}),
        ({"weight": -1}, {"bond_weights"}),
    ],
)
def test_illegal_decisions_are_corrected_and_counted(params, corrected):
    result = unruly(**params)
    assert {name for name, count in result.corrections.items() if count} == corrected
    assert result.leakage.accounting < 1e-9


def test_dividends_take_the_profit_and_no_more():
    policies = example_policies().query("participation == 'annual'")
    fund = japanese_fund(2, 6, {"policies": policies}, rules=UNRULY, params={"paid": 0.5})
    trace = engine.run(fund, trace=2).trace
    np.testing.assert_allclose(trace["ledger.policy_dividends"], trace["profit"], rtol=1e-12)


def test_a_projection_can_stop_and_restart():
    projection = Projection(japanese_fund(3, 12))
    paths = projection.paths(range(3))
    stopped = projection.start(paths, 1)
    projection.advance(stopped, 1, 5)
    projection.advance(stopped, 6, 12)
    assert stopped.ledger.lines.tobytes() == projection.project(paths, 1).ledger.lines.tobytes()
