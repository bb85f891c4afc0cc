"""What every plain product writes in its ledger, around the flows of its own contract."""

from __future__ import annotations

from engine.components import lines
from engine.components.ledger import Accounts, Flow, Series
from rulelang.vocabulary import Vocabulary

PREMIUMS = (lines.PREMIUMS, lines.COMMISSIONS)
LAPSE_RATE = Series("lapse_rate", "Lapse rate", "rate")

BOUNDS = {
    "mortality_margin": (-1.0, 10.0),
    "expense_margin": (-1.0, 10.0),
    "inflation_margin": (-0.5, 0.5),
    "lapse_margin": (-1.0, 10.0),
    "management_charge": (0.0, 1.0),
    "premium_charge": (-1.0, 1.0),
    "policy_fee": (0.0, 1e18),
    "equity_weight": (0.0, 1.0),
}
_CORRECTIONS = {
    name: f"`{name}` was kept within {low:,.0%} and {high:,.0%}"
    for name, (low, high) in BOUNDS.items()
} | {
    **lines.LAPSE_CORRECTION,
    "policy_fee": "a negative `policy_fee` was raised to 0",
}


def accounts_of(vocabulary: Vocabulary, *own: Flow | Series) -> Accounts:
    return Accounts(
        flows=(
            *(each for each in own if isinstance(each, Flow)),
            Flow("expenses", "Expenses", "expenses"),
            Flow("final_reserves", "Reserves left at the horizon", "policyholders"),
            lines.DIVIDENDS,
        ),
        series=(
            Series("policies", "Policies in force"),
            Series("reserves", "Prudential reserves", headline=True),
            Series("non_unit_reserves", "Reserves outside unit funds"),
            Series("net_outgo", "Outgo less income, outside unit funds", headline=True),
            *(each for each in own if isinstance(each, Series)),
        ),
        corrections={each.name: _CORRECTIONS[each.name] for each in vocabulary.decisions},
    )
