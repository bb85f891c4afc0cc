"""What a participating fund writes in its ledger."""

from __future__ import annotations

from collections.abc import Iterable

from attrs import evolve

from engine.components import lines
from engine.components.assets import orders
from engine.components.ledger import Accounts, Flow, Series
from engine.funds.participating.vocabulary import CLASSES, LOOK_AHEAD

ACCOUNTS = Accounts(
    flows=(
        lines.DEATHS,
        Flow("maturities", "Maturities", "policyholders"),
        lines.SURRENDERS,
        Flow("cash_bonuses", "Cash bonuses", "policyholders"),
        Flow("provisions_paid", "Provisions paid to leavers", "policyholders"),
        Flow("social_levies", "Social levies", "policyholders"),
        lines.PREMIUMS,
        lines.EXPENSES,
        Flow("investment_expenses", "Investment expenses", "expenses"),
        lines.TAX,
        Flow("dividends", "Dividends, less capital put in", "shareholders"),
        Flow("final_reserves", "Residual reserves", "policyholders"),
        Flow("final_provisions", "Residual provisions, to policyholders", "policyholders"),
        Flow("final_bonus", "Final bonus", "policyholders"),
        Flow("final_surplus", "All else that is left, to shareholders", "shareholders"),
    ),
    series=(
        lines.SERVED_RATE,
        Series("fund_return", "Return in the accounts", "rate", headline=True),
        lines.LAPSE_RATE,
        lines.RESERVES,
        Series("own_funds", "Own funds"),
        lines.ASSETS,
        lines.UNREALISED_GAINS,
        Series("financial_income", "Financial income, with gains realised"),
        Series("reserves_change", "Rise in reserves"),
        Series("profit_before_tax", "Profit before tax"),
        Series("profit", "Profit"),
    ),
    corrections={
        "valuation_rate": "`valuation_rate` was raised to -50%",
        "valuation_years": f"`valuation_years` was made a whole number from 0 to {LOOK_AHEAD}",
        "cash_bonus": "a model point's `cash_bonus` was raised to 0",
        **{
            f"realise_{kind}_gains": f"`realise_{kind}_gains` was kept between 0 and `{kind}_gains`"
            for kind in CLASSES
        },
        **lines.LAPSE_CORRECTION,
        "terminal_bonus": "a model point's `terminal_bonus` was raised to 0",
        "surrender_adjustment": "`surrender_adjustment` was kept from taking more than all",
        **orders.CORRECTIONS,
        "bonds_rolled": "`bonds_rolled` was kept between 0% and 100%",
        "final_bonus": "`final_bonus` was raised to 0",
    },
    memos=("terminal_bonuses", "capital_put_in"),
)
LINE = ACCOUNTS.line
ROWS = len(LINE.names or ())
"""The rows of each provision follow these in the ledger."""


def with_provisions(names: Iterable[str]) -> Accounts:
    """Each has two series: its balance, and the year's rise in it."""
    series = list(ACCOUNTS.series)
    for name in names:
        series.append(Series(f"{name}.closing", f"Provision {name}", headline=True))
        series.append(Series(f"{name}.change", f"Rise in {name}"))
    return evolve(ACCOUNTS, series=tuple(series))
