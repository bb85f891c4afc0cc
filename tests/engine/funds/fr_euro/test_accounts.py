"""Small funds on one flat, certain scenario, whose accounts can be done by hand."""

import numpy as np
import pandas as pd
import pytest

import rulelang

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")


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


@pytest.mark.parametrize(("pooled", "interest", "cost"), [(False, 32, 8), (True, 40 - 16, 0)])
def test_one_contracts_guarantee_is_not_paid_by_another_unless_they_pool(
    run, pooled, interest, cost
):
    policies = [{"reserve": 200, "guarantee": 0.08}, {"reserve": 800, "term": 1}]
    first = run(policies, {"pooled_sharing": pooled}).yearly.loc[1]
    assert first.benefits == pytest.approx(800 + interest)
    assert (first.guarantee_cost, first.dividends) == pytest.approx((cost, -cost), abs=1e-9)


def test_each_clause_has_its_own_share_and_charge(run):
    """The second's clause gives 85% of 4%, less 3%: 0.4%, under its guarantee of 1%."""
    policies = [
        {"reserve": 500},
        {"reserve": 500, "sharing": 0.85, "charge": 0.03, "guarantee": 0.01},
    ]
    assert run(policies).yearly.served_rate[1] == pytest.approx((0.04 + 0.01) / 2)


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize(("gains", "served", "put_in"), [(0, 50, 14), (10, 50, 4), (20, 56, 0)])
def test_a_gain_first_makes_up_the_guarantee(run, pooled, gains, served, put_in):
    assets = {"assets.cash": 900, "assets.equities": {"market_value": 150, "book_value": 100}}
    result = run([{"guarantee": 0.05}], assets | {"pooled_sharing": pooled}, gains=gains)
    first = result.yearly.loc[1]
    assert (1000 * first.served_rate, -first.dividends) == pytest.approx((served, put_in), abs=1e-9)
    assert first.paid_by_gains == pytest.approx(served - 50, abs=1e-9)


def test_but_only_that_of_the_contract_whose_share_it_is(run):
    """Each half gets 5 of the gain. The first lacked 7 for its guarantee."""
    assets = {"assets.cash": 900, "assets.property": {"market_value": 150, "book_value": 100}}
    policies = [{"reserve": 500, "guarantee": 0.05}, {"reserve": 500}]
    told = (
        "let told = uncovered_guarantees * marginal_sharing\ndecide realise_property_gains = gains"
    )
    result = run(policies, assets, told, gains=10)
    assert result.yearly.served_rate[1] == pytest.approx((25 + 23) / 1000)
    assert result.trace.told[0] == pytest.approx(7 * 0.5)


def test_a_vintage_is_paid_in_its_eighth_year(run):
    yearly = run(settings={"provisions.ppb": [30, 0, 20], "assets.cash": 1050}).yearly
    assert yearly.paid_by_ppb[yearly.paid_by_ppb > 0].to_dict() == {6: 20, 8: 30}


def test_that_of_a_per_in_its_fifteenth(run):
    settings = {"provisions.ppb": [30, *[0] * 9, 20], "assets.cash": 1050, "years": 16}
    result = run(settings=settings | {"law.ppb_years": 15})
    paid = result.yearly.paid_by_ppb
    assert paid[paid > 0].to_dict() == {5: 20, 15: 30}
    assert result.to_dict()["opening_ppb_value"] == pytest.approx(20 / 1.04**5 + 30 / 1.04**15)
    with pytest.raises(rulelang.InputError, match="at most 8 vintages"):
        run(settings=settings)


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


def test_a_change_in_the_pre_is_a_technical_result_in_the_legal_minimum(run):
    """A reversal of 30 counts for 90%, and not for 85% of the policyholders' share."""
    settings = {"law.financial_sharing": 0.85, "law.technical_sharing": 0.9, "curve.rates": [0.02]}
    settings |= {"provisions.pre": 30, "assets.cash": 1030}
    result = run([{"sharing": 0.85}], settings, "let wanted = legal_minimum")
    owed, given = 0.85 * 20 + 0.9 * 30, 0.85 * 50.6 * 1000 / 1030
    assert result.yearly.legal_top_up[1] == pytest.approx(owed - given)
    assert result.trace.wanted[0] == pytest.approx(owed)


def test_and_a_charge_to_it_is_borne_in_full_by_that_account(run):
    assets = {"assets.cash": 900, "assets.equities": {"market_value": 70 / 1.04, "book_value": 100}}
    law = {"law.financial_sharing": 0.85, "law.technical_sharing": 0.9}
    result = run([{"sharing": 0.5}], assets | law)
    assert result.yearly.legal_top_up[1] == pytest.approx(0.85 * 36 - 10 - 0.5 * (36 - 10))


def test_gains_and_margin_are_limited_to_what_there_is(run):
    assets = {"assets.cash": 0, "assets.equities": {"market_value": 1100, "book_value": 1000}}
    result = run([{"sharing": 0.9}], assets, gains=500, given_up=500, equities=1, cash=0)
    first = result.yearly.loc[1]
    assert (first.paid_by_gains, first.paid_by_margin) == pytest.approx((129.6, 14.4))
    assert result.corrections["realise_gains"] == result.corrections["margin_given_up"] == 24


def test_the_pre_takes_a_third_of_the_loss_each_year(run):
    assets = {"assets.cash": 0, "assets.equities": {"market_value": 500, "book_value": 1000}}
    assert run(settings=assets, equities=1, cash=0).yearly.pre[1] == pytest.approx(480 / 3)


@pytest.mark.parametrize(("value", "pdd", "pre"), [(810, 0, 190 / 3), (790, 210, 0)])
def test_a_fall_of_over_a_fifth_is_impaired_in_full_and_leaves_the_pre_nothing(
    run, value, pdd, pre
):
    assets = {
        "assets.cash": 0,
        "assets.equities": {"market_value": value / 1.04, "book_value": 1000},
    }
    result = run(settings=assets | {"law.pdd_threshold": "20%"}, equities=1, cash=0)
    first = result.yearly.loc[1]
    assert (first.pdd, first.pre, first.dividends) == pytest.approx((pdd, pre, -pdd - pre))


def test_each_class_is_impaired_by_itself_and_written_back_only_as_it_recovers(run):
    """Equities are back within a fifth of their cost. Together, the two are within it too."""
    assets = {
        "assets.cash": 100,
        "assets.equities": {"market_value": 700, "book_value": 800},
        "assets.property": {"market_value": 150, "book_value": 200},
        "provisions.equity_pdd": 100,
    }
    result = run(settings=assets | {"law.pdd_threshold": "20%"}, also="let change = pdd_change")
    assert (result.yearly.pdd[1], result.trace.change[0]) == pytest.approx((72 + 44, 16))


def bond(coupon, term):
    row = {"nominal": 1000, "book_value": 1000, "coupon": coupon, "term": term, "spread": 0.0}
    return {"assets.bonds": pd.DataFrame([row]), "assets.cash": 0}


def test_the_capitalisation_reserve_moves_net_of_a_tax_that_costs_the_year_nothing(run):
    """The gain is that of 2% more for nine years. Its tax is paid a year on, from the reserve."""
    gain, tax = 20 * (1 - 1.02**-9) / 0.02, 0.2583
    settings = bond(0.04, 10) | {"curve.rates": [0.02], "law.corporate_tax": tax, "years": 3}
    result = run([{"sharing": 0.85}], settings | {"law.social_levies": 0.172})
    second = result.yearly.loc[2]
    assert second.capitalisation_reserve == pytest.approx(121.08, abs=0.005)
    ordinary = 0.02 * (0.15 * (1000 + 34 * 0.828) + gain)
    assert (second.tax, second.dividends) == pytest.approx(
        (tax * (ordinary + gain), (1 - tax) * ordinary)
    )
    assert result.pvfp == pytest.approx(126.86, abs=0.005)
    left = result.to_dict()["residual_capitalisation_reserve"]
    assert left == pytest.approx(gain * (1 - tax) / 1.02**3)


def test_a_loss_is_taken_up_to_the_balance_and_the_tax_on_that_is_put_back(run):
    settings = {
        "assets.cash": 10,
        "provisions.capitalisation_reserve": 10,
        "law.corporate_tax": 0.25,
    }
    result = run(settings=bond(0.0192, 2) | settings, also="let carried = carried_gains")
    assert (result.yearly.capitalisation_reserve[2], result.trace.carried[1]) == pytest.approx(
        (2.5, -10)
    )


def test_rules_can_realise_part_of_the_bond_gains_for_that_reserve(run):
    selling = "decide realise_bond_gains = if year == 1 then gains else 0"
    reserves = [
        run(
            settings=bond(0.092, 2), also=selling, gains=gains, cash=0
        ).yearly.capitalisation_reserve[2]
        for gains in (20, 80, -5)
    ]
    assert reserves == pytest.approx([20, 50, 0])


@pytest.mark.parametrize(("share", "taxable"), [("100%", [0, 0, 2]), ("50%", [0.5, 0.5, 1])])
def test_past_losses_offset_an_allowance_and_a_share_of_the_rest(run, share, taxable):
    law = {"law.corporate_tax": 0.25, "law.tax_loss_allowance": 3, "law.tax_loss_share": share}
    settings = law | {"provisions.tax_losses": 10}
    yearly = run([{"charge": 0.04}], settings | {"curve.rates": [0.004]}).yearly
    assert list(yearly.tax[:3] / 0.25) == pytest.approx(taxable, abs=1e-9)


@pytest.mark.parametrize(("coupon", "reserve", "loss"), [(0.092, 60, 0), (0.0192, 0, 10)])
def test_the_capitalisation_reserve_takes_bond_gains_and_losses(run, coupon, reserve, loss):
    """The bond, in the books at 1,000, is sold with a year to run: for 1,050 or for 980."""
    settings = bond(coupon, 2) | {"assets.cash": 10}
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


def test_a_floating_bond_stays_outside_the_capitalisation_reserve(run):
    """Each bond is worth 1% a year more than its book value for four years, when it is sold."""
    terms = {"coupon_type": ["fixed", "floating"], "floating_margin": [None, 0.01], "spread": 0}
    two = pd.DataFrame({"nominal": 500, "book_value": 500, "coupon": 0.05, "term": 5} | terms)
    settings = {"assets.bonds": two, "assets.cash": 0}
    result, gain = (
        run(settings=settings, also="let carried = carried_gains"),
        5 * (1 - 1.04**-4) / 0.04,
    )
    assert (result.yearly.capitalisation_reserve[2], result.trace.carried[1]) == pytest.approx(
        (gain, gain)
    )


TWO_LINES = pd.DataFrame({"market_value": [300 / 1.04, 700 / 1.04], "book_value": [500, 500]})


def test_a_line_is_impaired_whatever_the_gains_of_another(run):
    settings = {"assets.cash": 0, "assets.equities": TWO_LINES, "law.pdd_threshold": "20%"}
    first = run(settings=settings, equities=1, cash=0).yearly.loc[1]
    assert (first.pdd, first.pre, first.book_yield) == pytest.approx((200, 0, -0.2))


def test_the_opening_pdd_is_that_of_the_lines_at_a_loss_unless_a_column_shares_it_out(run):
    """Only the first line still has a loss, and it is too small to be impaired anew."""
    settings = {"assets.cash": 0, "provisions.equity_pdd": 150}
    for more, left in (({}, 150), ({"pdd": [100, 50]}, 100)):
        result = run(settings=settings | {"assets.equities": TWO_LINES.assign(**more)})
        assert result.yearly.pdd[1] == pytest.approx(left)
    result = run(settings=settings | {"assets.equities": TWO_LINES.assign(pdd=[80, 0])})
    assert any("the lines' `pdd` come to 80" in each.message for each in result.diagnostics)


@pytest.mark.parametrize("lines", [1, 2])
def test_what_is_sold_takes_its_share_of_the_pdd_with_it(run, lines):
    """The loss of 150 is under the threshold, and the year's result pays for the PRE."""
    table = pd.DataFrame({"market_value": [850 / 1.04 / lines] * lines, "book_value": 1000 / lines})
    settings = {"assets.cash": 0, "assets.equities": table, "provisions.equity_pdd": 50}
    result = run(settings=settings, also="let carried = carried_gains", equities=0.25, cash=0.75)
    kept = 0.25 * result.yearly.assets[1] / 850
    assert (result.yearly.pdd[2], result.trace.carried[1]) == pytest.approx(
        (50 * kept, -100 * (1 - kept))
    )


def test_a_pdd_with_no_loss_behind_it(run):
    settings = {
        "assets.equities": {"market_value": 100, "book_value": 100},
        "provisions.equity_pdd": 50,
    }
    assert any(
        "for unrealised losses of 0" in each.message for each in run(settings=settings).diagnostics
    )
