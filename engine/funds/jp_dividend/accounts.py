"""What a Japanese fund writes in its ledger."""

from engine.components import lines
from engine.components.assets import orders
from engine.components.ledger import Accounts, Flow, Series

ACCOUNTS = Accounts(
    flows=(
        Flow("benefits", "Benefits, with excess interest", "policyholders"),
        Flow("policy_dividends", "Policyholder dividends", "policyholders"),
        lines.PREMIUMS,
        lines.DIVIDENDS,
        lines.TAX,
        lines.EXPENSES,
        Flow("final_reserves", "Residual reserves and accrued dividends", "policyholders"),
        lines.FINAL_SURPLUS,
    ),
    series=(
        Series("purchase_yield", "Purchase yield", "rate", headline=True),
        Series("book_yield", "Book yield", "rate"),
        Series("total_return", "Total return at market value", "rate"),
        Series("realised_return", "Gains realised, as a share of book assets", "rate"),
        Series("guaranteed_rate", "Mean guaranteed rate", "rate", headline=True),
        Series("served_rate", "Guarantee, excess interest and dividends", "rate", headline=True),
        Series("negative_spread", "Chance of earning less than the interest owed", "rate"),
        lines.LAPSE_RATE,
        Series("reserves", "Reserves, with unearned premiums", headline=True),
        Series("dividend_reserve", "Five-yearly dividends accrued"),
        lines.ASSETS,
        lines.UNREALISED_GAINS,
        Series("interest_gain", "Interest gain"),
        Series("mortality_gain", "Mortality gain"),
        Series("expense_gain", "Expense gain"),
        Series("surrender_gain", "Surrender gain"),
        Series("profit", "Profit before dividends", headline=True),
        Series("dividend_cost", "Cost of the year's dividends"),
    ),
    corrections={
        "credited_rate": "a model point's `credited_rate` was raised to its guarantee",
        **lines.LAPSE_CORRECTION,
        "dividend": "a `dividend` was set to 0: it was negative, or its contract gets none",
        "dividend_cap": "dividends were cut in proportion, to the year's profit",
        "bond_weights": "bond weights were negative or did not come to 100%, and were rescaled",
        "yields": "the first pass had run out of policies, so the assets earned the one-year rate",
        **orders.CORPORATE_CORRECTION,
    },
)
