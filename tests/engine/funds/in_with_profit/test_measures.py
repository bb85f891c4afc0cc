import numpy as np
import pytest
from attrs import astuple

import engine
from engine.funds.in_with_profit.capital import risk_capital
from engine.funds.in_with_profit.profit import internal_rate
from engine.valuation.estimators import mean_and_error
from tests.engine.funds.in_with_profit import by_hand
from tests.engine.funds.in_with_profit.making import CERTAIN, small_fund


def by_path(result):
    return next(t.frame for t in result.supplement.tables if t.name == "measure_paths")


@pytest.fixture(scope="module")
def result():
    return engine.run(small_fund({"law.corporate_tax": 0}, scenarios=400), threads=1)


def test_the_published_capital_table_follows_from_its_inputs():
    capital = risk_capital(3040.3 - 649.7, 478.1 - 442.1, 577.1 - 442.1, 0.2)
    # It is printed to the unit, from inputs that are printed to a tenth.
    assert astuple(capital) == pytest.approx((2391, 36, 135, 146, 2459, 492, 2606), abs=0.6)


def test_a_shock_that_lowers_liabilities_needs_no_capital():
    assert risk_capital(100, -5, -7, 0).total == 100


def test_internal_rates():
    flows = np.array([[-100, 10, 110], [-100, 230, -132], [-100, 0, 81], [5, 5, 5], [-5, -5, 0]])
    # The second has the roots 10% and 20%.
    expected = [0.1, 0.2, -0.1, np.nan, np.nan]
    np.testing.assert_allclose(internal_rate(flows.T.astype(float)), expected, rtol=1e-11)


def test_at_the_funds_return_profit_is_what_the_liabilities_leave(result):
    paths = by_path(result)
    brought_forward = sum(by_hand.ASSET_SHARES[1:]) + by_hand.ESTATE
    np.testing.assert_allclose(paths["profit"] + paths["liability"], brought_forward, rtol=1e-12)
    # And it is the transfers less the cost of guarantees.
    premiums = paths["profit"] / paths["profit_margin"]
    lost = (paths["transfer_margin"] - paths["profit_margin"]) * premiums
    assert paths["guarantee_cost"].max() > 100
    np.testing.assert_allclose(lost, paths["guarantee_cost"], atol=1e-8)


def test_capital_and_standard_errors_follow_from_the_paths(result):
    figures, paths = result.to_dict()["measures"], by_path(result)
    tail = np.quantile(paths["liability"], 0.995) - paths["liability"].mean()
    assert figures["capital_economic"] == pytest.approx(tail)
    # A standard error from 40 groups is itself uncertain by 11%.
    _, error = mean_and_error(paths["tev"].to_numpy(), paired=True)
    assert figures["tev_se"] == pytest.approx(error, rel=0.33)


def test_each_measure_on_a_flat_certain_curve():
    flat = CERTAIN | {"curve": {"rates": [0.08]}}
    result = engine.run(small_fund(flat), threads=1)
    figures, yearly = result.to_dict()["measures"], result.yearly
    discount = 1.08 ** -np.arange(9.0)
    reserves = sum(by_hand.ASSET_SHARES)
    capital = np.array([0.03 * reserves + 0.003 * (31_700 - reserves), *yearly["solvency_margin"]])
    profits = np.array([-by_hand.OWN_FUNDS, *(yearly["dividends"] + yearly["support"])])
    held, profit = capital[:-1] @ discount[1:], profits @ discount
    run_off = np.array([30_000, *yearly["sum_assured"]])[:-1] @ discount[1:] / 30_000
    risk = figures["capital_total"]
    assert risk > 0

    expected = {
        "profit": result.pvfp,
        "profit_margin": profit / (1400 - yearly["premiums"] @ discount[1:]),
        "tev": profit - 0.14 * held,
        "rorac": profit / (risk * run_off),
        "mcev": profit - 0.125 * 0.08 * held - 0.06 * risk * run_off,
    }
    assert {name: figures[name] for name in expected} == pytest.approx(expected, rel=1e-10)
    earnings = profits - np.diff(capital, prepend=0)
    assert earnings @ (1 + figures["irr"]) ** -np.arange(9.0) == pytest.approx(0, abs=1e-8)

    heavier = engine.run(small_fund(flat | {"decrements.mortality_factor": 1.1}), threads=1)
    # Unlike a shock, a new basis also moves the surrender values, but only a little.
    rise = heavier.to_dict()["measures"]["liability"] - figures["liability"]
    assert figures["capital_mortality"] == pytest.approx(rise, rel=0.1)


def test_the_example_runs_clean_and_conserves_value(cli):
    run = cli("run", "example:india", "--threads", 1, "--json")
    assert (run.exit_code, run.json["diagnostics"]) == (0, [])
    assert run.json["leakage"]["accounting"] < 1e-9
    assert not any(run.json["corrections"].values())
    best_estimate = run.json["measures"]["deterministic"]
    assert best_estimate["transfer_margin"] > run.json["measures"]["transfer_margin"] > 0
