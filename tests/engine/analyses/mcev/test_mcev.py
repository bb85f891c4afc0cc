import warnings

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.scr.life import life_capital, run_off
from engine.protocol.settings.stress import Stress
from engine.valuation.context import RunContext
from engine.valuation.shocks import apply_stress
from engine.valuation.workers import Threads
from rulelang import InputWarning
from tests.engine.analyses.mcev.funds import POLICIES, small, with_sales
from tests.validation.mcev import q67

CASH = 34_042_890
CENT = 0.01  # On a billion, this is rounding.


def figures(fund):
    return engine.mcev(fund, sensitivities=False, threads=1).figures


@pytest.fixture(scope="module")
def result():
    return engine.mcev(small(), threads=1)


def test_the_cost_of_capital_in_the_practice_note():
    assert q67() == pytest.approx(128.74, abs=0.005)


def test_profits_and_guarantees_are_those_of_run(result):
    run, got = engine.run(result.fund, threads=1), result.figures
    assert got["pvfp"] == pytest.approx(run.certainty_equivalent["pvfp"], abs=CENT)
    assert (got["tvfog"], got["tvfog_se"]) == pytest.approx(run.estimate("tvfog"))
    assert got["mcev"] == pytest.approx(8e7 + run.surplus + run.pvfp - got["fcrc"] - got["crnhr"])
    best_estimate = run.certainty_equivalent["bel_plain"]
    assert got["required_capital"] == pytest.approx(1.5 * 0.04 * best_estimate)


def test_the_costs_of_capital_by_hand(result):
    capital, at_risk = result.schedule["required_capital"], result.schedule["non_hedgeable_capital"]
    price = result.fund.scenarios.curve.discount
    friction = risks = 0.0
    for year in range(1, 9):
        rate = price(year - 1) / price(year) - 1
        friction += price(year) * capital[year - 1] * (rate - (rate - 0.0006) * (1 - 0.2583))
        risks += price(year) * at_risk[year - 1] * 0.06
    assert (result.figures["fcrc"], result.figures["crnhr"]) == pytest.approx((friction, risks))
    assert (at_risk[0], at_risk[8], capital[8]) == (1e7, 0, 0)


@pytest.mark.parametrize("own_funds", [-1e7, 0, 2e7, 9e7])
def test_distributable_earnings_are_the_vif_and_required_capital(own_funds):
    got = figures(small(assets__cash=CASH + own_funds, provisions__own_funds=own_funds))
    assert got["pvde"] == pytest.approx(got["vif"] + got["required_capital"], abs=CENT)
    assert got["anw"] == pytest.approx(8e7 + own_funds, abs=1)
    if own_funds > got["required_capital"]:  # PVFP already bears its tax and expenses.
        assert got["fcrc"] == 0


def test_guarantees_have_no_time_value_without_volatility():
    names = ("rate", "equity", "property", "inflation")
    calm = small(**{f"scenarios__{name}_volatility": 0 for name in names})
    got = engine.mcev(calm, threads=1)
    assert got.figures["tvfog"] == pytest.approx(0, abs=CENT)
    idle = got.sensitivities[got.sensitivities["mcev_delta"].isna()]
    assert list(idle["sensitivity"]) == ["asset_volatility", "rate_volatility"]
    assert idle["note"].str.contains("the fund has no").all()


def test_real_world_scenarios_give_way_to_their_risk_neutral_twins(result):
    assert figures(small(scenarios__real_world={"equity_premium": 0.04})) == result.figures


def test_a_sensitivity_is_the_fund_with_that_assumption(result):
    rows, base = result.sensitivities.set_index("sensitivity")["mcev_delta"], result.mcev
    edited = {
        "mortality": small(decrements__mortality_factor=0.7 * 0.95),
        "lapses": small(decrements__lapse_factor=0.9),
        "expenses": small(expenses={"per_policy": 31.5, "on_reserves": 0.00045}),
        "rate_volatility": small(scenarios__rate_volatility=0.00875),
        "minimum_capital": small(mcev={"capital_cover": 1}),
    }
    for name, fund in edited.items():
        assert rows[name] == pytest.approx(figures(fund)["mcev"] - base, abs=CENT), name
    assert len(rows) == 9
    assert (rows.abs() > 1000).all()


def test_new_business_is_what_it_adds_to_the_fund():
    """With cash alone, the fund without it can be written down: the premiums never came in."""

    def cash_fund(policies, **mcev):
        assets = {"cash": policies["reserve"].sum(), "expenses": 0.0006}
        mcev |= {"non_hedgeable_capital": 0}
        return small(policies=policies, assets=assets, provisions={}, mcev=mcev)

    both = cash_fund(with_sales(POLICIES, 5e7), year_ended={"acquisition_expenses": 1e5})
    got = engine.mcev(both, sensitivities=False, threads=1)
    added = got.mcev - figures(cash_fund(POLICIES))["mcev"]
    assert got.new_business["model_points"] == 2
    assert got.to_dict()["vnb"] == pytest.approx(added - 1e5 * (1 - 0.2583), abs=CENT)
    assert got.new_business["required_capital"] == pytest.approx(0.06 * 5e7, rel=0.1)


def test_new_business_that_cannot_be_told_apart_has_no_value():
    sold = small(policies=with_sales(POLICIES, 1e6), assets__cash=CASH + 1e6)
    cases = {"changed since": apply_stress(sold, Stress(equity=-0.1))}
    cases["files were read"] = apply_stress(sold, Stress(expense_inflation=0.01))
    for reason, fund in cases.items():
        got = engine.mcev(fund, sensitivities=False, threads=1).to_dict()
        assert got["vnb"] is None
        assert reason in got["new_business_note"]


def test_where_all_business_is_new_it_is_worth_its_vif_less_what_it_cost_to_sell():
    fund = small(POLICIES.assign(seniority=0), mcev={"year_ended": {"acquisition_expenses": 1e6}})
    result = engine.mcev(fund, sensitivities=False, threads=1)
    got = result.to_dict()
    assert got["vnb"] == pytest.approx(got["vif"] - 1e6 * (1 - 0.2583))
    assert (got["vnb_se"], got["new_business"]["model_points"]) == (got["vif_se"], len(POLICIES))
    assert not result.diagnostics


def test_policies_that_are_new_only_for_want_of_a_seniority_get_a_warning():
    fund = small(POLICIES.drop(columns="seniority"), decrements__lapses=0.05)
    with pytest.warns(InputWarning, match="`vnb` takes them all for new"):
        engine.mcev(fund, sensitivities=False, threads=1)


def test_by_default_non_hedgeable_capital_is_that_of_the_life_risks(cli):
    size = ["--scenarios", 8, "--years", 4, "--threads", 1]
    got = cli("mcev", "example:france", "--no-sensitivities", *size, "--json").json
    run = engine.run("example:france", scenarios=8, years=4)
    held = life_capital(run, RunContext(Threads(1))).mean() * run_off(run)
    discount = run.fund.scenarios.curve.discount(np.arange(1, 5))
    assert got["crnhr"] == pytest.approx(0.06 * held @ discount)
    assert got["crnhr_se"] > 0


def test_two_minimums_are_refused(cli, example):
    with example.open("a", encoding="utf-8") as file:
        file.write('minimum_capital = 1\nminimum_capital_ratio = "4%"\n')
    ran = cli("mcev", example)
    assert ran.exit_code == 2
    assert "not both" in ran.stderr


def test_a_bond_that_matures_tomorrow_does_not_hide_the_value_of_new_business():
    """Its gain cannot stay on a fifth of it, at any yield. A month later it can."""

    def vnb(term):
        bond = {"nominal": 1e7, "coupon": 0.04, "market_value": 1.04e7, "book_value": 1.01e7}
        bonds = pd.DataFrame([bond | {"term": term}, bond | {"term": 9, "book_value": 1.04e7}])
        cash = CASH + 5e9
        fund = small(with_sales(POLICIES, 4e9), assets={"bonds": bonds, "cash": cash})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            warnings.simplefilter("error", RuntimeWarning)
            return engine.mcev(fund, sensitivities=False, threads=1).to_dict()["vnb"]

    assert vnb(1 / 365) == pytest.approx(vnb(1 / 12), abs=3e5)
