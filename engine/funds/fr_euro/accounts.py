"""What a French fund writes in its ledger."""

from engine.assets import portfolio
from engine.funds.ledger import Accounts, Flow, Series

ACCOUNTS = Accounts(
    flows=(
        Flow("benefits", "Benefits, with profit sharing", "policyholders"),
        Flow("social_levies", "Social levies", "policyholders"),
        Flow("premiums", "Premiums", "policyholders"),
        Flow("dividends", "Shareholder dividends", "shareholders"),
        Flow("tax", "Taxes", "tax"),
        Flow("expenses", "Expenses and commissions", "expenses"),
        Flow("final_reserves", "Residual reserves and PPB", "policyholders"),
        Flow("final_gains", "Residual unrealised gains, to policyholders", "policyholders"),
        Flow(
            "final_surplus", "Residual gains, losses and own funds, to shareholders", "shareholders"
        ),
    ),
    series=(
        Series("target_rate", "Target rate", "rate", headline=True),
        Series("served_rate", "Served rate", "rate", headline=True),
        Series("target_missed", "Chance of missing the target", "rate"),
        Series("book_yield", "Book yield", "rate", headline=True),
        Series("lapse_rate", "Surrenders, as a share of reserves", "rate", headline=True),
        Series("reserves", "Reserves", headline=True),
        Series("ppb", "PPB", headline=True),
        Series("capitalisation_reserve", "Capitalisation reserve"),
        Series("pre", "PRE"),
        Series("assets", "Assets at market value"),
        Series("unrealised_gains", "Unrealised gains"),
        Series("paid_by_income", "Interest paid from the year's income"),
        Series("paid_by_gains", "Interest paid from gains realised"),
        Series("paid_by_ppb", "Interest paid from the PPB"),
        Series("paid_by_margin", "Interest paid from the margin"),
        Series("ppb_transfer", "Transfer to the PPB"),
        Series("legal_top_up", "Added to the PPB for the legal minimum"),
    ),
    corrections={
        "realise_gains": "`realise_gains` was kept between 0 and the unrealised equity gains",
        "ppb_draw": "`ppb_draw` was kept between 0 and the PPB",
        "margin_given_up": "`margin_given_up` was kept between 0 and the margin",
        "ppb_transfer": "`ppb_transfer` was cut: guarantees and the PPB released must be paid",
        "legal_minimum": "the PPB was topped up to the legal minimum of profit sharing",
        "extra_lapse": "a model point's total lapse rate was kept between 0% and 100%",
        **portfolio.CORRECTIONS,
    },
)
