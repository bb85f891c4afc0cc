import numpy as np
import pandas as pd
import pytest

from engine.valuation.loading import load_fund
from rulelang import InputError
from tests.engine.funds.jp_dividend.synthetic import japanese_fund

ENDOWMENT = {
    "participation": "annual",
    "sex": "M",
    "age": 40,
    "seniority": 0,
    "guarantee": 0.02,
    "sum_assured": 1_000,
    "term": 20,
    "premium": 60,
}


def fund_of(settings=None, **columns):
    row = {name: value for name, value in (ENDOWMENT | columns).items() if value is not None}
    return japanese_fund(2, 2, {"policies": pd.DataFrame([row])} | (settings or {}))


def test_the_example_balances_and_has_no_warning():
    assert load_fund("example:japan").warnings == ()


def test_an_endowment_has_the_reserves_of_the_closed_form():
    """With a constant death rate, annuities are geometric and V = 1 - a(n - t) / a(n)."""
    table = pd.DataFrame({"age": range(121), "qx": 0.01})
    reserves = fund_of({"reserving.mortality": table}, seniority=5).book.reserves
    factor = 0.99 / 1.02
    annuity = (1 - factor ** np.arange(25, -1, -1)) / (1 - factor)
    assert reserves.net_premium[0] == pytest.approx(1_000 * (1 / annuity[0] - 0.02 / 1.02), 1e-12)
    expected = 1_000 * (1 - annuity[5:] / annuity[0])
    np.testing.assert_allclose(reserves.terminal[:21, 0], expected, rtol=1e-12)


def test_reserves_are_locked_in():
    usual, stressed = (
        fund_of({"decrements.mortality_factor": factor}, seniority=5).book for factor in (1, 2)
    )
    assert usual.liabilities == stressed.liabilities


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"participation": "yearly"}, "not a kind of participation"),
        ({"accrued_dividends": 5}, "only for contracts that are `five_yearly`"),
        ({"excess_interest": 5}, "only for contracts that are `interest_sensitive`"),
        ({"sum_assured": None}, "neither a `sum_assured` nor"),
        ({"term": None, "maturity_benefit": 10}, "but no `term`"),
        ({"seniority": 41}, "more than the age"),
        ({"seniority": None}, "need a column `seniority`"),
        ({"seniority": None, "premium": 0}, "need a column `seniority`"),
        ({"count": 0}, "no policies"),
    ],
)
def test_contracts_that_make_no_sense_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        fund_of(**columns)


def test_equities_are_refused():
    with pytest.raises(InputError, match="only bonds and cash"):
        fund_of({"assets.equities": {"market_value": 1, "book_value": 1}})


def test_a_monthly_premium_and_a_clean_book_value_are_doubted():
    bond = {"nominal": 100, "book_value": 100, "coupon": 0.02, "term": 0.02, "spread": 0}
    fund = fund_of({"assets.bonds": pd.DataFrame([bond])}, premium=5)
    messages = " ".join(each.message for each in fund.warnings)
    assert "below the net premium" in messages
    assert "odd yield at purchase" in messages
