import numpy as np
import pandas as pd
import pytest

import engine
from rulelang import InputError
from tests.engine.funds.jp_dividend.synthetic import example_policies, japanese_fund, policy_frame

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

SCENARIOS, YEARS = 70, 25


def yields_of(result):
    return next(table.frame for table in result.supplement.tables if table.name == "yields")


def second_pass(yields, settings=None, scenarios=SCENARIOS, years=YEARS, **options):
    settings = {"yields": yields} | (settings or {})
    return engine.run(japanese_fund(scenarios, years, settings, **options))


def assert_same(ours, theirs):
    """To rounding: one pass adds up bonds where the other multiplies by their yield."""
    np.testing.assert_allclose(ours.paths, theirs.paths, rtol=0, atol=1e-12 * theirs.assets)


@pytest.fixture(scope="module")
def first():
    return engine.run(japanese_fund(SCENARIOS, YEARS, {"store_yields": True}))


@pytest.fixture(scope="module")
def yields(first):
    return yields_of(first)


def test_the_same_policies_give_the_one_pass_result_on_every_path(first, yields):
    assert_same(second_pass(yields.sample(frac=1, random_state=0)), first)


def test_so_do_the_same_policies_in_more_model_points(first, yields):
    assert_same(second_pass(yields, {"policies": policy_frame(1_000)}), first)


def test_a_table_serves_a_smaller_and_shorter_run(yields):
    assert_same(second_pass(yields, None, 10, 8), engine.run(japanese_fund(10, 8)))


def test_dividends_follow_the_stored_yields(first, yields):
    richer = yields.assign(purchase_yield=yields.purchase_yield + 0.002)
    assert second_pass(richer).fdb > 1.03 * first.fdb


def test_other_lapses_conserve_value(first, yields):
    result = second_pass(yields, {"decrements.lapse_factor": 1.5})
    assert result.leakage.accounting < 1e-9
    assert result.fdb < 0.95 * first.fdb


def test_policies_that_outlive_the_first_pass_earn_the_cash_rate():
    short = example_policies().query("term == 6")
    table = yields_of(engine.run(japanese_fund(2, 10, {"store_yields": True, "policies": short})))
    result = second_pass(table, None, 2, 10)
    assert result.corrections["yields"] == 2 * 4
    assert result.leakage.accounting < 1e-9


def test_other_bonds_are_doubted(yields):
    bonds = pd.DataFrame({"nominal": [8e7], "coupon": 0.03, "term": 9, "spread": 0})
    fund = japanese_fund(2, 2, {"yields": yields, "assets.bonds": bonds})
    assert "these yields were made with other bonds" in [each.message for each in fund.warnings]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 2}, "made on other scenarios"),
        ({"settings": {"scenarios.rate_volatility": 0.00601}}, "made on other scenarios"),
        ({"settings": {"curve.ufr": 0.033}}, "made on other scenarios"),
        ({"scenarios": SCENARIOS + 2}, "for 70 scenarios, and the run has more"),
        ({"years": YEARS + 1}, "stop after 25 years"),
    ],
)
def test_other_scenarios_are_refused(yields, options, message):
    with pytest.raises(InputError, match=message):
        second_pass(yields, **options)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: t.drop(index=30), "no row for scenario 1, year 6"),
        (lambda t: t[:-1], "no row for scenario 70, year 25"),
        (lambda t: t[t.scenario > 0], "no row for scenario 0, year 1"),
        (lambda t: pd.concat([t, t[:1]]), "same scenario and year"),
        (lambda t: t.drop(columns="book_yield"), "`book_yield` is missing"),
        (lambda t: t.assign(book_yield=t.book_yield.mask(t.index == 3)), "a yield is missing"),
        (lambda t: t.assign(deflator=t.deflator.mask(t.index == 999, 1)), "scenario 39, year 25"),
    ],
)
def test_a_damaged_table_is_refused(yields, damage, message):
    with pytest.raises(InputError, match=message):
        second_pass(damage(yields))


def test_both_passes_from_the_command_line(cli, tmp_path):
    cli("init", tmp_path, "--example", "japan")
    fund = tmp_path / "fund.toml"
    options = ("--rules", "japan/standard", "--scenarios", 6, "--years", 10, "--json")
    fund.write_text(fund.read_text("utf-8").replace("# store_yields", "store_yields"), "utf-8")
    one = cli("run", fund, *options, "--out", tmp_path / "first").json
    fund.write_text(fund.read_text("utf-8").replace("# yields =", "yields ="), "utf-8")
    two = cli("run", fund, *options).json
    assert (one["liability_only"], two["liability_only"]) == (False, True)
    for name in ("bel", "fdb", "pvfp", "tvfog", "pvfp_balance_sheet"):
        assert two[name] == pytest.approx(one[name], abs=1e-12 * one["assets"])
    refused = cli("run", fund, *options, "--seed", 7)
    assert refused.exit_code == 2
    assert "made on other scenarios" in refused.stderr
