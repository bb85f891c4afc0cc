"""What the rules of a French euro fund can read, and what they must decide."""

from __future__ import annotations

import math

from engine.components.savings.vocabulary import SAVINGS_IDENTITIES, savings_inputs
from engine.components.vocabulary import (
    ANY_RATE,
    NOT_NEGATIVE,
    SHARE,
    allocation_decisions,
    allocation_inputs,
    lapse_decision,
    market_inputs,
    policy_inputs,
)
from rulelang.vocabulary import MONEY, RATE, Decision, Input, Stage, Vocabulary

SHARING, CREDITED = range(2)
_STAGES = (
    Stage("sharing", "at the year's end, before the rate is credited"),
    Stage("credited", "once the rate is credited"),
)
_EARLY, _LATE = (stage.name for stage in _STAGES)

_INPUTS = (
    *market_inputs(_EARLY),
    *savings_inputs(_EARLY),
    Input(
        "financial_income",
        MONEY,
        _EARLY,
        "Book income net of investment expenses and the PRE, before `realise_gains`.",
    ),
    Input("book_yield", RATE, _EARLY, "`financial_income` over the opening book value of assets."),
    Input(
        "sharing",
        RATE,
        _EARLY,
        "The share of the fund's financial income, and of gains realised, that the contracts give.",
        range=SHARE,
        typical=0.9,
    ),
    Input(
        "available",
        MONEY,
        _EARLY,
        "What the contracts give policyholders this year, net of charges and at least "
        "`guaranteed_interest`, plus `ppb_expiring`.",
        typical=200,
    ),
    Input(
        "margin",
        MONEY,
        _EARLY,
        "What the contracts leave the insurer, before its expenses.",
        typical=80,
    ),
    Input("ppb", MONEY, _EARLY, "The PPB left after the expiring vintage.", range=NOT_NEGATIVE),
    Input(
        "ppb_expiring",
        MONEY,
        _EARLY,
        "The vintage in its eighth year, which is paid out whatever the rules decide.",
        range=NOT_NEGATIVE,
    ),
    Input(
        "equity_gains", MONEY, _EARLY, "Unrealised equity gains, at least 0.", range=NOT_NEGATIVE
    ),
    Input(
        "property_gains",
        MONEY,
        _EARLY,
        "Unrealised property gains, at least 0.",
        range=NOT_NEGATIVE,
    ),
    Input("bond_gains", MONEY, _EARLY, "Unrealised bond gains; negative for a loss."),
    Input(
        "capitalisation_reserve",
        MONEY,
        _EARLY,
        "The réserve de capitalisation.",
        range=NOT_NEGATIVE,
    ),
    Input("pre", MONEY, _EARLY, "The PRE after this year's movement.", range=NOT_NEGATIVE),
    *allocation_inputs(_EARLY),
    Input("policy.charge", RATE, _EARLY, "The yearly charge on reserves.", range=SHARE, fixed=True),
    *policy_inputs(_EARLY),
    Input(
        "served_rate",
        RATE,
        _LATE,
        "The mean rate credited, net of charges and before social levies.",
        range=ANY_RATE,
    ),
    Input(
        "policy.served_rate",
        RATE,
        _LATE,
        "The rate credited to the model point: the common rate, or its guarantee if higher.",
        range=(ANY_RATE[0], math.inf),
        assured=True,
    ),
)

_DECISIONS = (
    Decision(
        "target_rate",
        RATE,
        _EARLY,
        "The rate that the insurer aims to serve. The four amounts below pay for it.",
    ),
    Decision("realise_gains", MONEY, _EARLY, "Equity gains to realise now."),
    Decision("ppb_draw", MONEY, _EARLY, "What to draw from the PPB, oldest vintage first."),
    Decision("ppb_transfer", MONEY, _EARLY, "What to put into the PPB."),
    Decision("margin_given_up", MONEY, _EARLY, "What the insurer adds from its own margin."),
    lapse_decision(_LATE),
    *allocation_decisions(_LATE),
)

_IDENTITIES = (*SAVINGS_IDENTITIES, "available >= guaranteed_interest + ppb_expiring")

VOCABULARY = Vocabulary("fr_euro", _STAGES, _INPUTS, _DECISIONS, identities=_IDENTITIES)
