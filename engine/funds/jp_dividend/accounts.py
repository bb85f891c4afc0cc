"""What a Japanese fund writes in its ledger."""

from engine.funds.ledger import Accounts, Flow, Series

ACCOUNTS = Accounts(
    flows=(
        Flow("benefits", "Benefits, with excess interest", "policyholders"),
        Flow("policy_dividends", "Policyholder dividends", "policyholders"),
        Flow("premiums", "Premiums", "policyholders"),
        Flow("dividends", "Shareholder dividends", "shareholders"),
        Flow("tax", "Taxes", "tax"),
        Flow("expenses", "Expenses and commissions", "expenses"),
        Flow("final_reserves", "Residual reserves and accrued dividends", "policyholders"),
        Flow(
            "final_surplus", "Residual gains, losses and own funds, to shareholders", "shareholders"
        ),
    ),
    series=(
        Series("purchase_yield", "Purchase yield", "rate", headline=True),
        Series("book_yield", "Book yield", "rate"),
        Series("total_return", "Total return at market value", "rate"),
        Series("realised_return", "Gains realised, as a share of book assets", "rate"),
        Series("guaranteed_rate", "Mean guaranteed rate", "rate", headline=True),
        Series("served_rate", "Guarantee, excess interest and dividends", "rate", headline=True),
        Series("negative_spread", "Chance of earning less than the interest owed", "rate"),
        Series("lapse_rate", "Surrenders, as a share of reserves", "rate", headline=True),
        Series("reserves", "Reserves, with unearned premiums", headline=True),
        Series("dividend_reserve", "Five-yearly dividends accrued"),
        Series("assets", "Assets at market value"),
        Series("unrealised_gains", "Unrealised gains"),
        Series("interest_gain", "Interest gain"),
        Series("mortality_gain", "Mortality gain"),
        Series("expense_gain", "Expense gain"),
        Series("surrender_gain", "Surrender gain"),
        Series("profit", "Profit before dividends", headline=True),
        Series("dividend_cost", "Cost of the year's dividends"),
    ),
    corrections={
        "credited_rate": "a model point's `credited_rate` was raised to its guarantee",
        "extra_lapse": "a model point's total lapse rate was kept between 0% and 100%",
        "dividend": "a `dividend` was set to 0: it was negative, or its contract gets none",
        "dividend_cap": "dividends were cut in proportion, to the year's profit",
        "bond_weights": "bond weights were negative or did not come to 100%, and were rescaled",
        "yields": "the first pass had run out of policies, so the assets earned the one-year rate",
    },
)
