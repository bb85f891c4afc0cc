"""What a cliquet contract writes in its ledger."""

from engine.components import lines
from engine.components.assets import orders
from engine.components.ledger import Accounts, Flow, Series

ACCOUNTS = Accounts(
    flows=(
        Flow("benefits", "Benefit promised", "policyholders"),
        Flow("unpaid", "Less what the assets cannot pay", "policyholders"),
        Flow("expenses", "Investment expenses", "expenses"),
        Flow("final_surplus", "Assets left, to shareholders", "shareholders"),
    ),
    series=(
        Series("fund_return", "Return on the fund", "rate", headline=True),
        lines.SERVED_RATE,
        Series("guaranteed_rate", "Guaranteed rate", "rate"),
        Series("participation_rate", "Participation rate", "rate"),
        Series("account", "Account", headline=True),
        Series("fair_value", "Fair value of the benefit", headline=True),
        Series("reserves", "Reserve", headline=True),
        Series("assets", "Assets at market value", headline=True),
        Series("risk_bearing_capital", "Assets less the reserve, as a share of it", "rate"),
        Series("shortfall", "Chance that assets are below the reserve", "rate"),
        Series("under_reserved", "Chance that the reserve is below the fair value", "rate"),
    ),
    corrections={
        "guaranteed_rate": "`guaranteed_rate` was raised to -100%",
        "participation_rate": "a negative `participation_rate` was raised to 0",
        "credited_rate": "`credited_rate` was raised to the guaranteed rate",
        "reserve": "a negative `reserve` was raised to 0",
        **orders.CORRECTIONS,
    },
)
