import numpy as np
import pandas as pd
import pytest
from pytest import approx

from engine.files.mortality.reading import read_mortality
from rulelang.diagnostics import Log
from tests.engine.funds.plain import paper


@pytest.fixture(scope="module")
def results():
    return {
        "term_assurance": paper.run("term_assurance"),
        "annuity": paper.annuity_by_year_of_birth(),
        "unit_linked": paper.pension_without_guarantee(),
    }


def table_of(result, name):
    return next(t.frame for t in result.supplement.tables if t.name == name).set_index("year")


def test_tables_6_1_and_6_2():
    annuity = paper.section_6_annuity()
    assert annuity.to_dict()["unadjusted_fair_value"] == approx(36_737.39, abs=0.005)
    values = paper.table_6_2(annuity)
    # The printed deflators have four decimals, which moves the third run by a pound.
    assert values == approx([34_270, 38_054, 32_587, 39_938, 38_806], abs=1)
    assert values.mean() == approx(36_731, abs=0.5)


def test_paragraph_8_9():
    assert paper.paragraph_8_9() == approx((904.38, 95.62, 8.65, 8.24), abs=0.005)


def test_the_term_assurance_is_within_three_pounds_of_table_7_3(results):
    figures = results["term_assurance"].to_dict()
    assert paper.as_printed(figures) == approx(np.array(paper.PRINTED["term_assurance"]), abs=3)
    rates = [figures[f"{x}equivalent_discount_rate"] for x in ("unadjusted_", "")]
    assert rates == approx([0.057, 0.079], abs=0.0005)


def test_the_annuity_is_within_a_twentieth_of_a_per_cent_of_table_7_6(results):
    for_2010 = read_mortality(2366, Log()).rates(np.arange(65, 121), 0)
    assert paper.improved_pma92(18)["qx"].to_numpy() == approx(for_2010, abs=5e-7)  # Six decimals
    ours, printed = (
        paper.as_printed(results["annuity"].to_dict()),
        np.array(paper.PRINTED["annuity"]),
    )
    assert ours[:, 0] == approx(printed[:, 0], rel=5e-4)
    assert ours[:, 1:10] == approx(printed[:, 1:10], abs=2)


@pytest.mark.parametrize("model", paper.PRINTED)
def test_every_basis_has_the_same_total_which_is_interest_less_outgo(results, model):
    result = results[model]
    ours = paper.as_printed(result.to_dict())
    totals = ours[:, 1:].sum(axis=1) - ours[:, 0]
    assert totals == approx(totals[0], rel=1e-12)
    if model != "unit_linked":
        interest = 0.055 * (result.assets + result.yearly["reserves"].sum())
        assert totals[0] == approx(interest - result.yearly["net_outgo"].sum(), rel=1e-10)


@pytest.mark.parametrize("model", paper.PRINTED)
def test_embedded_value_profit_is_the_unwinding_of_the_discount_rate(results, model):
    held, profits = (table_of(results[model], name) for name in ("liabilities", "emergence"))
    in_force = (held["prudential"] - held["embedded_value"]).to_numpy()[:-1]
    assert profits["embedded_value"].to_numpy() == approx(0.08 * in_force, abs=1e-8)


@pytest.mark.parametrize("model", ["term_assurance", "annuity"])
def test_fair_value_profit_is_as_paragraph_7_7_explains_it(results, model):
    held, profits = (table_of(results[model], name) for name in ("liabilities", "emergence"))
    assets, value = (held[name].to_numpy()[:-1] for name in ("prudential", "unadjusted_fair_value"))
    expected = 0.055 * (assets - value) + 0.005 * value
    assert profits["unadjusted_fair_value"].to_numpy() == approx(expected, abs=1e-8)


def test_at_the_equivalent_rate_the_embedded_value_is_the_fair_value(results):
    figures = results["term_assurance"].to_dict()
    rate = {"embedded_value.discount_rate": figures["equivalent_discount_rate"]}
    again = paper.run("term_assurance", rate).to_dict()
    assert again["embedded_value_liability"] == approx(figures["fair_value"], rel=1e-10)


def test_no_rate_is_equivalent_to_a_fair_value_above_the_reserve():
    figures = paper.run("term_assurance", params={"mortality_risk": 1}).to_dict()
    assert figures["fair_value"] > figures["prudential_liability"]
    assert figures["equivalent_discount_rate"] is None


def test_more_equities_lower_the_embedded_value_liability_and_not_the_fair_value(results):
    half, whole = results["unit_linked"].to_dict(), paper.pension_without_guarantee(1).to_dict()
    assert whole["fair_value"] == approx(half["fair_value"], rel=1e-12)
    assert whole["embedded_value_liability"] < half["embedded_value_liability"] - 10


def test_a_single_premiums_guarantee_is_a_black_scholes_put_at_every_year_end():
    result = paper.single_premium(2_000)
    figures = result.to_dict()
    error = figures["guarantee_value_se"]
    assert error < 3
    assert figures["guarantee_value"] == approx(paper.black_scholes_put(1000, 5), abs=3 * error)

    # On the expected path equities earn 8%. The liability is the units net of charges, and the put.
    units = 1000 * (1.08 * 0.99) ** np.arange(5)
    exact = [u * 0.99 ** (5 - k) + paper.black_scholes_put(u, 5 - k) for k, u in enumerate(units)]
    held = table_of(result, "liabilities")["unadjusted_fair_value"].to_numpy()
    assert held[:5] == approx(exact, abs=3 * figures["unadjusted_fair_value_se"])
    totals = pd.DataFrame(figures["emergence"])[paper.BASES].sum() - paper.as_printed(figures)[:, 0]
    assert totals.to_numpy() == approx(totals.iloc[0], rel=1e-12)
