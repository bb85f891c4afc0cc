"""What the rules of a cliquet contract can read, and what they must decide."""

from __future__ import annotations

from engine.components.vocabulary import (
    ANY_RETURN,
    NOT_NEGATIVE,
    allocation_decisions,
    allocation_inputs,
    credit_inputs,
    market_inputs,
)
from rulelang.vocabulary import MONEY, NUMBER, RATE, Decision, Input, Stage, Vocabulary

CREDITING, RESERVING = range(2)
_STAGES = (
    Stage("crediting", "at the year's end, before the rate is credited"),
    Stage("reserving", "once the rate is credited"),
)
_EARLY, _LATE = (stage.name for stage in _STAGES)

_INPUTS = (
    *market_inputs(_EARLY),
    Input(
        "fund_return",
        RATE,
        _EARLY,
        "This year's return on the fund at market value, net of investment expenses.",
        range=ANY_RETURN,
    ),
    Input(
        "premium",
        MONEY,
        _EARLY,
        "The account at issue: the single premium, without the solvency loading.",
        typical=100,
        range=NOT_NEGATIVE,
    ),
    Input(
        "opening_account",
        MONEY,
        _EARLY,
        "The account on which this year's rate is credited.",
        typical=100,
        range=NOT_NEGATIVE,
    ),
    Input(
        "years_left",
        NUMBER,
        _EARLY,
        "Whole years from this year's end to maturity: 0 in the last year.",
        typical=10,
        whole=True,
        range=(0.0, 99.0),
    ),
    Input(
        "maturity_discount",
        NUMBER,
        _EARLY,
        "The price at this year's end of one unit paid at maturity.",
        typical=0.6,
        range=NOT_NEGATIVE,
    ),
    *allocation_inputs(_EARLY),
    Input(
        "served_rate",
        RATE,
        _LATE,
        "The rate credited: `credited_rate`, or `guaranteed_rate` if higher.",
        range=ANY_RETURN,
    ),
    Input(
        "account",
        MONEY,
        _LATE,
        "The account with this year's interest. At maturity it is the benefit.",
        typical=100,
        range=NOT_NEGATIVE,
    ),
    Input(
        "fair_value",
        MONEY,
        _LATE,
        "The closed-form value of the benefit, if this year's `guaranteed_rate` and "
        "`participation_rate` go on.",
        typical=200,
        range=NOT_NEGATIVE,
    ),
    *credit_inputs(_EARLY),
)

_DECISIONS = (
    Decision("guaranteed_rate", RATE, _EARLY, "The least that the account earns this year."),
    Decision(
        "participation_rate",
        RATE,
        _EARLY,
        "The share of the fund's return that `fair_value` assumes the account earns.",
    ),
    Decision("credited_rate", RATE, _EARLY, "The rate to credit to the account."),
    Decision("reserve", MONEY, _LATE, "The liability that the insurer reports. It moves no cash."),
    *allocation_decisions(_LATE),
)

_IDENTITIES = ("account = opening_account * (1 + served_rate)",)

VOCABULARY = Vocabulary("cliquet", _STAGES, _INPUTS, _DECISIONS, identities=_IDENTITIES)
