"""Small funds on one flat, certain scenario, whose accounts can be done by hand."""

import numpy as np
import pandas as pd
import pytest

import engine
import rulelang
from tests.engine.funds.certain import write_fund

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

LAW = ("social_levies", "corporate_tax", "financial_sharing", "technical_sharing")
POLICY = {"age": 40, "reserve": 1000, "guarantee": 0.0, "charge": 0.0, "sharing": 1.0}
# As params, so that all these tests share one compilation.
RULES = rulelang.loads("""
ruleset "By hand" for fr_euro
param gains: money = 0
param draw: money = 0
param transfer: money = 0
param given_up: money = 0
param lapses: rate = 0%
param equities: rate = 0%
param cash: rate = 100%
param start = 1
decide target_rate = 4%
decide realise_gains = gains
decide ppb_draw = draw
decide ppb_transfer = if year >= start then transfer else 0
decide margin_given_up = given_up
decide extra_lapse = lapses
decide equity_weight = equities
decide cash_weight = cash
let per_reserve = margin / reserves
""")


@pytest.fixture
def run(tmp_path):
    fund = write_fund(tmp_path, "fr_euro", "france/standard", 12, 0.04, LAW)

    def run(policies=({},), settings=None, **params):
        table = pd.DataFrame([POLICY | policy for policy in policies])
        changes = {"policies": table} | (settings or {})
        result = engine.run(fund, rules=RULES, params=params, settings=changes, threads=1)
        assert result.leakage.accounting < 1e-13
        return result

    return run


def test_the_contract_splits_the_income_and_levies_and_tax_are_withheld(run):
    law = {"law.social_levies": 0.172, "law.corporate_tax": 0.25}
    first = run([{"sharing": 0.9, "charge": 0.005}], law).yearly.loc[1]
    assert first.served_rate == pytest.approx(0.031)
    assert first.reserves == pytest.approx(1000 + 31 * (1 - 0.172))
    assert (first.tax, first.dividends) == pytest.approx((9 * 0.25, 9 * 0.75))


def test_a_guarantee_above_the_yield_is_paid_by_shareholders_while_it_lasts(run):
    result = run([{"guarantee": 0.05, "guarantee_term": 2}])
    assert list(result.yearly.served_rate[:3]) == pytest.approx([0.05, 0.05, 0.04])
    assert result.pvfp == pytest.approx(-10 / 1.04 - 10.5 / 1.04**2)
    assert result.estimate("guaranteed")[0] == pytest.approx(1102.5 / 1.04**12)
    assert result.tvfog == pytest.approx(0, abs=1e-9)


def test_the_common_rate_is_what_the_guarantees_leave(run):
    policies = [{"reserve": 200, "guarantee": 0.08}, {"reserve": 800, "term": 1}]
    assert run(policies).yearly.benefits[1] == pytest.approx(800 + (40 - 16))


def test_a_vintage_is_paid_in_its_eighth_year(run):
    yearly = run(settings={"provisions.ppb": [30, 0, 20], "assets.cash": 1050}).yearly
    assert yearly.paid_by_ppb[yearly.paid_by_ppb > 0].to_dict() == {6: 20, 8: 30}


def test_draws_take_the_oldest_vintage_and_stop_at_zero(run):
    result = run(settings={"provisions.ppb": [30, 0, 0, 0, 0, 0, 5], "assets.cash": 1035}, draw=10)
    assert list(result.yearly.ppb[:5]) == [25, 15, 5, 0, 0]
    assert result.corrections["ppb_draw"] == 2 * 9


def test_an_empty_ppb_refills(run):
    assert list(run(transfer=7, start=3).yearly.ppb[:4]) == [0, 0, 7, 14]


def test_neither_the_guarantee_nor_an_expiring_vintage_goes_into_the_ppb(run):
    settings = {"provisions.ppb": [0] * 7 + [50], "assets.cash": 1050}
    result = run([{"guarantee": 0.01}], settings, transfer=1e6)
    assert result.yearly.served_rate[1] == pytest.approx(0.06)
    assert result.yearly.ppb[1] == pytest.approx(42 - 10)
    assert result.corrections["ppb_transfer"] == 2 * 12


def test_the_legal_minimum_tops_the_ppb_up_after_a_debit_balance(run):
    law = {"law.financial_sharing": 0.85, "law.technical_sharing": 0.9}
    policy = {"sharing": 0.5, "charge": 0.01}
    assert run([policy], law).yearly.ppb[1] == pytest.approx(0.85 * 40 + 0.9 * 10 - 20)
    yearly = run([policy], law | {"provisions.sharing_debit": 50}).yearly
    assert list(yearly.legal_top_up[:2]) == pytest.approx([0, 1010 * 0.023 - 7])


def test_gains_and_margin_are_limited_to_what_there_is(run):
    assets = {"assets.cash": 0, "assets.equities": {"market_value": 1100, "book_value": 1000}}
    result = run([{"sharing": 0.9}], assets, gains=500, given_up=500, equities=1, cash=0)
    first = result.yearly.loc[1]
    assert (first.paid_by_gains, first.paid_by_margin) == pytest.approx((129.6, 14.4))
    assert result.corrections["realise_gains"] == result.corrections["margin_given_up"] == 24


def test_the_pre_takes_a_third_of_the_loss_each_year(run):
    assets = {"assets.cash": 0, "assets.equities": {"market_value": 500, "book_value": 1000}}
    assert run(settings=assets, equities=1, cash=0).yearly.pre[1] == pytest.approx(480 / 3)


@pytest.mark.parametrize(("coupon", "reserve", "loss"), [(0.092, 60, 0), (0.0192, 0, 10)])
def test_the_capitalisation_reserve_takes_bond_gains_and_losses(run, coupon, reserve, loss):
    """The bond, in the books at 1,000, is sold with a year to run: for 1,050 or for 980."""
    bond = {"nominal": 1000, "book_value": 1000, "coupon": coupon, "term": 2, "spread": 0.0}
    settings = {"assets.bonds": pd.DataFrame([bond]), "assets.cash": 10}
    yearly = run(settings=settings | {"provisions.capitalisation_reserve": 10}).yearly
    assert yearly.capitalisation_reserve[2] == pytest.approx(reserve)
    income = yearly.paid_by_income[2] + yearly.dividends[2]
    assert income == pytest.approx(0.04 * yearly.assets[1] - loss)


def test_a_fund_is_settled_and_its_rules_stop_once_all_have_left(run):
    """Past that year, `margin / reserves` would divide by zero."""
    result = run(settings={"provisions.ppb": [100], "assets.cash": 1100}, lapses=1.5)
    assert list(result.yearly.open[:2]) == [1, 0]
    assert result.yearly.final_reserves[1] == pytest.approx(100)
    assert result.bel == pytest.approx(1100)
    assert result.corrections["extra_lapse"] == 2
    assert np.isnan(result.yearly.served_rate[2])


def test_premiums_come_from_those_still_there_net_of_loadings(run):
    policy = {"premium": 100, "premium_term": 1, "loading": 0.03, "premium_commission": 0.02}
    yearly = run([policy], {"decrements.lapses": 0.1}).yearly
    assert list(yearly.premiums[:2]) == pytest.approx([-90, 0])
    assert yearly.reserves[1] == pytest.approx(0.9 * 1040 + 90 * 0.97)
    assert yearly.dividends[1] == pytest.approx(0.9)


def test_own_funds_earn_for_shareholders_and_their_return_is_no_profit(run):
    result = run(settings={"assets.cash": 1500})
    assert "assets exceed liabilities by 500.00" in result.diagnostics[0].message
    assert (result.bel, result.surplus, result.pvfp) == pytest.approx((1000, 500, 0), abs=1e-9)


def test_weights_over_the_whole_are_scaled_down(run):
    assert run(equities=0.5).corrections["weights"] == 24


def test_a_served_rate_for_some_policies_only_is_not_dropped_silently(run):
    (warning,) = run([{"reserve": 500, "served_rate": 0.02}, {"reserve": 500}]).diagnostics
    assert warning.message == "`served_rate` is blank in 1 model point"


def test_lapses_by_seniority_warn_of_policies_that_have_none(run):
    scale = {"decrements.lapses": [0.2, 0.05]}
    (warning,) = run(settings=scale).diagnostics
    assert "no column `seniority`" in warning.message
    assert not run([{"seniority": 0}], scale).diagnostics
