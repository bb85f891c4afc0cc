"""What the rules of a Japanese dividend fund can read, and what they must decide."""

from __future__ import annotations

from engine.components.vocabulary import (
    ANY_RATE,
    NOT_NEGATIVE,
    credit_decisions,
    credit_inputs,
    lapse_decision,
    market_inputs,
    policy_inputs,
)
from rulelang.vocabulary import FLAG, MONEY, RATE, Decision, Input, Stage, Vocabulary

BOND_TERMS = (5, 10, 15, 20, 30, 40)
"""Of the bonds that the fund can buy."""

CREDITING, DIVIDENDS = range(2)
_STAGES = (
    Stage("crediting", "at the year's end, before policies leave"),
    Stage("dividends", "once the year's profit is known"),
)
_EARLY, _LATE = (stage.name for stage in _STAGES)

PARTICIPATIONS = {
    "annual": "The contract gets a dividend every year.",
    "five_yearly": "Its dividends accrue, and are paid on each fifth anniversary if positive.",
    "interest_sensitive": "It is credited `credited_rate`, and gets no dividend.",
}
"""The ways in which a contract can get more than its guarantee. Each is a flag for rules."""

_INPUTS = (
    *market_inputs(_EARLY),
    Input(
        "purchase_yield",
        RATE,
        _EARLY,
        "The yield at purchase of the bonds held this year, weighted by face value.",
        range=ANY_RATE,
    ),
    Input(
        "book_yield",
        RATE,
        _EARLY,
        "Book income over the opening book value of assets, before investment expenses.",
    ),
    Input(
        "total_return",
        RATE,
        _EARLY,
        "The year's return on the assets at market value, before investment expenses.",
    ),
    Input(
        "reserves",
        MONEY,
        _EARLY,
        "The reserves that earn this year's interest.",
        typical=10000,
        range=NOT_NEGATIVE,
    ),
    Input(
        "policy.reserve",
        MONEY,
        _EARLY,
        "The model point's part of `reserves`: its net-premium reserve with the net premium just "
        "paid, and any excess interest.",
        typical=10000,
        range=NOT_NEGATIVE,
    ),
    Input(
        "policy.accrued_dividends",
        MONEY,
        _EARLY,
        "Five-yearly dividends allotted since the last payment. They may be negative.",
        typical=0,
    ),
    Input(
        "policy.guarantee",
        RATE,
        _EARLY,
        "The guaranteed rate, on which the reserve is locked in.",
        typical=0.01,
        range=ANY_RATE,
        fixed=True,
    ),
    *(
        Input(f"policy.{name}", FLAG, _EARLY, meaning, fixed=True)
        for name, meaning in PARTICIPATIONS.items()
    ),
    *policy_inputs(_EARLY),
    Input(
        "interest_gain",
        MONEY,
        _LATE,
        "Book income, less investment expenses and the interest guaranteed or credited.",
    ),
    Input("mortality_gain", MONEY, _LATE, "The total of `policy.mortality_gain`."),
    Input("expense_gain", MONEY, _LATE, "The total of `policy.expense_gain`."),
    Input("surrender_gain", MONEY, _LATE, "Reserves released by surrenders, less the sums paid."),
    Input(
        "profit",
        MONEY,
        _LATE,
        "The four gains together, before dividends and tax. Dividends may not exceed it.",
        typical=100,
    ),
    Input(
        "policy.mortality_gain",
        MONEY,
        _LATE,
        "The sum at risk, times the reserving basis's death rate less the actual one.",
        typical=30,
    ),
    Input(
        "policy.expense_gain",
        MONEY,
        _LATE,
        "The gross premium less the net one, less expenses and commission.",
        typical=10,
    ),
    *credit_inputs(_EARLY),
)

_DECISIONS = (
    Decision(
        "credited_rate",
        RATE,
        _EARLY,
        "The rate for an interest-sensitive contract. Other contracts ignore it.",
        per_policy=True,
        default="policy.guarantee",
    ),
    lapse_decision(_EARLY),
    Decision(
        "dividend",
        MONEY,
        _LATE,
        "What the model point is allotted this year. Only a five-yearly one may be negative.",
        per_policy=True,
    ),
    *(
        Decision(
            f"bond_weight_{term}", RATE, _LATE, f"The share of new cash for {term}-year bonds."
        )
        for term in BOND_TERMS
    ),
    *credit_decisions(_LATE),
)

_IDENTITIES = (
    "reserves = sum(policy.reserve)",
    "mortality_gain = sum(policy.mortality_gain)",
    "expense_gain = sum(policy.expense_gain)",
    "profit = interest_gain + mortality_gain + expense_gain + surrender_gain",
)

VOCABULARY = Vocabulary("jp_dividend", _STAGES, _INPUTS, _DECISIONS, identities=_IDENTITIES)
