"""Six contracts and three bonds, projected by the model and by hand."""

import math
from types import SimpleNamespace

import pandas as pd

import engine
from tests.engine.funds.jp_dividend import by_hand
from tests.engine.funds.jp_dividend.synthetic import japanese_fund

USUAL = {
    "count": 10,
    "age": 50,
    "sum_assured": 50_000,
    "maturity_benefit": 0,
    "premium": 0,
    "term": math.inf,
    "premium_term": math.inf,
    "premium_commission": 0.03,
    "surrender_charge": 0.0,
    "surrender_charge_term": 1,
    "accrued_dividends": 0.0,
    "excess_interest": 0.0,
}
ENDOWMENT = {"term": 7, "maturity_benefit": 50_000, "premium": 2_900}
SAVINGS = {"term": 9, "sum_assured": None, "maturity_benefit": 20_000, "excess_interest": 150.0}
CHARGED = {"surrender_charge": 0.08, "surrender_charge_term": 6}
CONTRACTS = [
    USUAL | {"participation": kind, "guarantee": guarantee, "seniority": seniority} | terms
    for kind, guarantee, seniority, terms in (
        ("annual", 0.005, 10, {"premium": 2_100, "premium_term": 10}),
        ("annual", 0.04, 25, {}),
        ("five_yearly", 0.019, 11, ENDOWMENT | {"accrued_dividends": -40.0}),
        ("five_yearly", 0.01, 3, {"premium": 1_450, "accrued_dividends": 30.0} | CHARGED),
        ("interest_sensitive", 0.015, 2, SAVINGS | CHARGED),
        ("none", 0.01, 4, {"term": 15, "premium": 450}),
    )
]
BONDS = [
    {"nominal": 20_000, "coupon": 0.01, "term": 2, "purchase_yield": 0.015},
    {"nominal": 35_000, "coupon": 0.03, "term": 11, "purchase_yield": 0.02},
    {"nominal": 30_000, "coupon": 0.02, "term": 25, "purchase_yield": 0.022},
]
CASH, SCENARIOS, YEARS = 1_000.0, 4, 12


def small_fund():
    ages = range(20, by_hand.LAST_AGE + 1)
    table = pd.DataFrame({"age": ages, "qx": [by_hand.table_rate(age) for age in ages]})
    books = [by_hand.book_value(SimpleNamespace(**each), 0) for each in BONDS]
    settings = {
        "policies": pd.DataFrame(CONTRACTS).replace(math.inf, math.nan),
        "assets.bonds": pd.DataFrame(BONDS).assign(book_value=books, spread=0.0),
        "assets.cash": CASH,
        "assets.expenses": by_hand.ON_ASSETS,
        "reserving.mortality": table,
        "decrements.mortality": table,
        "decrements.mortality_factor": by_hand.EXPERIENCE,
        "decrements.lapses": by_hand.LAPSE,
        "decrements.partial_lapses": by_hand.PARTIAL_LAPSE,
        "expenses.per_policy": by_hand.PER_POLICY,
        "expenses.on_reserves": by_hand.ON_RESERVES,
        "scenarios.rate_volatility": 0.015,
    }
    return japanese_fund(SCENARIOS, YEARS, settings)


def both_ways():
    """The model's ledger and the hand calculation, each with a row for a scenario and year."""
    fund = small_fund()
    trace = engine.run(fund, trace=SCENARIOS).trace
    paths, rows = fund.scenarios.paths(0, SCENARIOS, YEARS, 40), []
    for s in range(SCENARIOS):

        def price(year, term, prices=paths.prices[..., s]):
            return prices[year, term]

        rows += by_hand.project(CONTRACTS, BONDS, CASH, price, paths.price_index[:, s], YEARS)
    ledger = trace.filter(like="ledger.").rename(columns=lambda name: name.removeprefix("ledger."))
    return ledger, pd.DataFrame(rows)
