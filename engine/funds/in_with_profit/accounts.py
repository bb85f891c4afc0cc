"""What an Indian with-profit fund writes in its ledger."""

from engine.components import lines
from engine.components.assets import orders
from engine.components.assets import zero_coupons as rolling
from engine.components.ledger import Accounts, Flow, Series

ACCOUNTS = Accounts(
    flows=(
        Flow("claims", "Deaths and maturities, with bonuses", "policyholders"),
        lines.SURRENDERS,
        Flow("cash_bonuses", "Cash bonuses", "policyholders"),
        Flow("final_bonus", "Residual asset share, to policyholders", "policyholders"),
        lines.PREMIUMS,
        lines.EXPENSES,
        Flow("asset_expenses", "Expenses on assets", "expenses"),
        lines.TAX,
        Flow("dividends", "Transfers to shareholders, after tax", "shareholders"),
        Flow("support", "Support repaid to shareholders, less paid in", "shareholders"),
    ),
    series=(
        Series("supportable_rate", "Supportable bonus rate", "rate", headline=True),
        Series("served_rate", "Bonus rate declared", "rate", headline=True),
        Series("target_missed", "Chance of a bonus below the target", "rate"),
        Series("terminal_bonus", "Terminal bonus rate, on claims", "rate"),
        Series("fund_return", "Return of the fund", "rate", headline=True),
        Series("lapse_rate", "Surrenders, as a share of sums assured", "rate", headline=True),
        Series("asset_share", "Asset share, with the estate", headline=True),
        lines.RESERVES,
        Series("support_held", "Shareholders' support held"),
        lines.ASSETS,
        Series("sum_assured", "Basic sums assured in force"),
        Series("cost_of_bonus", "Cost of bonus"),
        Series("solvency_margin", "Required solvency margin"),
        Series("support_lost", "Support never repaid"),
    ),
    corrections={
        "basis": "a decision on the valuation basis was brought within bounds",
        "bonus_rate": "`bonus_rate` was kept between 0% and 50%",
        "shareholder_share": "`shareholder_share` was kept between 0% and the legal limit",
        "terminal_bonus": "a model point's `terminal_bonus` was negative, and was made 0%",
        **lines.LAPSE_CORRECTION,
        "corporate_weight": "`corporate_weight` was kept within what the other weights leave, "
        "or made 0% because the scenarios have no credit spread",
        **rolling.CORRECTIONS,
        **orders.CORRECTIONS,
    },
)
