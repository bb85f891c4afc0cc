"""What a unitised with-profit fund writes in its ledger."""

from engine.components import lines
from engine.components.assets import orders
from engine.components.assets import zero_coupons as rolling
from engine.components.ledger import Accounts, Flow, Series

ACCOUNTS = Accounts(
    flows=(
        lines.PREMIUMS,
        lines.DEATHS,
        lines.SURRENDERS,
        Flow("maturities", "Maturity benefits", "policyholders"),
        lines.COMMISSIONS,
        Flow("expenses", "Expenses", "expenses"),
        Flow("dividends", "Shareholders' share of bonuses", "shareholders"),
        Flow("final_benefits", "Residual policies and estate, to policyholders", "policyholders"),
        Flow("final_surplus", "Residual estate or deficit, to shareholders", "shareholders"),
    ),
    series=(
        Series("fund_return", "Return on assets", "rate"),
        Series("target_rate", "Target reversionary bonus", "rate"),
        Series("served_rate", "Reversionary bonus", "rate", headline=True),
        Series("target_missed", "Chance of missing the target", "rate", headline=True),
        Series("terminal_bonus", "Terminal bonus at maturity", "rate", headline=True),
        Series("adjuster_applied", "Chance of a market value adjuster", "rate"),
        Series("lapse_rate", "Surrenders, as a share of unit funds", "rate"),
        Series("units", "Unit funds", headline=True),
        Series("asset_shares", "Asset shares", headline=True),
        Series("estate", "Estate", headline=True),
        Series("reserves", "Prudential reserve"),
        lines.ASSETS,
        Series("cost_of_bonus", "Cost of bonus, reversionary and terminal"),
        Series("estate_distribution", "Moved from the estate to asset shares"),
    ),
    corrections={
        "estate_distribution": "`estate_distribution` was kept within the estate, or a charge "
        "within the asset shares",
        "scales": "a scale of fees, loadings, expenses or mortality was negative, and became 0",
        "reversionary_bonus": "a model point's `reversionary_bonus` was raised to its guarantee",
        "shareholder_share": "`shareholder_share` was kept between 0 and the fund's limit",
        "terminal_bonus": "a model point's `terminal_bonus` was negative, and became 0",
        "market_value_adjuster": "a model point's adjuster was kept between 0 and its whole claim",
        **lines.LAPSE_CORRECTION,
        "closing_distribution": "`closing_distribution` was kept between 0% and 100%",
        **rolling.CORRECTIONS,
        **orders.CORRECTIONS,
    },
)
