"""The lines that stand in the accounts of several models, under one name and label."""

from engine.components.ledger import Flow, Series

PREMIUMS = Flow("premiums", "Premiums", "policyholders")
DEATHS = Flow("deaths", "Death benefits", "policyholders")
SURRENDERS = Flow("surrenders", "Surrenders", "policyholders")
COMMISSIONS = Flow("commissions", "Commissions", "expenses")
EXPENSES = Flow("expenses", "Expenses and commissions", "expenses")
TAX = Flow("tax", "Taxes", "tax")
DIVIDENDS = Flow("dividends", "Shareholder dividends", "shareholders")
FINAL_GAINS = Flow("final_gains", "Residual unrealised gains, to policyholders", "policyholders")
FINAL_SURPLUS = Flow(
    "final_surplus", "Residual gains, losses and own funds, to shareholders", "shareholders"
)

SERVED_RATE = Series("served_rate", "Served rate", "rate", headline=True)
TARGET_MISSED = Series("target_missed", "Chance of missing the target", "rate")
LAPSE_RATE = Series("lapse_rate", "Surrenders, as a share of reserves", "rate", headline=True)
RESERVES = Series("reserves", "Reserves", headline=True)
ASSETS = Series("assets", "Assets at market value")
UNREALISED_GAINS = Series("unrealised_gains", "Unrealised gains")

LAPSE_CORRECTION = {"extra_lapse": "a model point's total lapse rate was kept between 0% and 100%"}
