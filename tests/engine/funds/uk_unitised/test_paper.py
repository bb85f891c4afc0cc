"""Section 9 of Abbink and Saker, and values that theory gives."""

import math
from statistics import NormalDist

import pandas as pd
import pytest
from attrs import evolve

import engine
from engine.scenarios.generator import risk_neutral
from engine.valuation.estimators import mean_and_error
from engine.valuation.loading import load_fund
from tests.validation.uk import DIRECTIONS, FAIR_VALUE, step_changes


@pytest.fixture(scope="module")
def base():
    return engine.run("example:uk", threads=1)


def test_the_fair_value_is_near_the_papers(base):
    """The paper leaves out its curve, smoothing weights, bonus limit and reserving basis."""
    figures = base.to_dict()
    assert figures["asset_share"] == pytest.approx(584_641, abs=1)
    assert figures["fair_value_ratio"] == pytest.approx(FAIR_VALUE, abs=0.015)
    assert base.leakage.accounting < 1e-9
    assert base.diagnostics == []
    assert not any(base.corrections.values())


def test_the_stakes_add_up_to_the_assets(base):
    stakes = base.to_dict()["stakeholders"]
    liabilities = stakes["policyholders"] + stakes["agents"] + stakes["staff_and_expenses"]
    assert liabilities == pytest.approx(base.bel)
    assert stakes["shareholders"] == base.pvfp
    assert stakes["total"] == pytest.approx(base.assets, abs=4 * stakes["total_se"])
    premiums, error = base.estimate("premiums")
    assert stakes["agents"] == pytest.approx(-0.025 * premiums, abs=4 * 0.025 * error)


def test_run_prints_the_stakeholders(cli):
    result = cli("run", "example:uk", "--scenarios", 4, "--threads", 1)
    assert result.exit_code == 0
    assert "Staff and expenses" in result.stdout


def test_each_step_moves_the_value_as_in_the_paper(base):
    steps = step_changes(base.fund)
    assert ["up" if change > 0 else "down" for _, change, _ in steps] == list(DIRECTIONS)
    assert all(abs(change) > 4 * error for _, change, error in steps)
    assert steps[-1][0] == pytest.approx(base.to_dict()["fair_value_ratio"])


def test_deflated_real_world_and_risk_neutral_values_agree():
    settings = {"scenarios.real_world.rate_risk_price": 0.1}
    fund = load_fund("example:uk", scenarios=6000, settings=settings)
    real = engine.run(fund, threads=1)
    neutral = engine.run(evolve(fund, scenarios=risk_neutral(fund.scenarios)), threads=1)

    # The two worlds differ widely in what they pay, and not in what that is worth.
    assert real.yearly["maturities"].sum() > 1.1 * neutral.yearly["maturities"].sum()
    for name in ("bel", "pvfp", "fdb", "surrenders", "maturities"):
        gap, error = mean_and_error((real.paths[name] - neutral.paths[name]).to_numpy(), True)
        assert abs(gap) < 4 * error < 0.015 * real.assets, name
    assert real.bel == pytest.approx(neutral.bel, rel=1e-3)


def test_with_no_bonus_the_guarantee_is_a_black_scholes_put():
    policy = {"age": 40, "term": 5, "units": 1100, "asset_share": 1000, "served_rate": 0.0}
    settings = {
        "policies": pd.DataFrame([policy]).assign(seniority=0),
        "assets": {"equities": {"market_value": 1000, "book_value": 1000}},
        "scenarios.rate_volatility": 0,
    }
    options = {"rules": "uk/step_1", "params": {"bonus_step": 0}, "scenarios": 8000, "years": 5}
    result = engine.run("example:uk", settings=settings, threads=1, **options)

    strike, spread, normal = 1100 / 1.05**5, 0.2 * math.sqrt(5), NormalDist().cdf
    d = math.log(1000 / strike) / spread + spread / 2
    put = strike * normal(spread - d) - 1000 * normal(-d)
    assert result.bel_se < 0.02 * put
    assert result.bel == pytest.approx(1000 + put, abs=4 * result.bel_se)
