"""What the rules of an Indian with-profit fund can read, and what they must decide."""

from __future__ import annotations

from engine.components.vocabulary import (
    ANY_RATE,
    ANY_RETURN,
    NOT_NEGATIVE,
    allocation_decisions,
    allocation_inputs,
    credit_inputs,
    lapse_decision,
    market_inputs,
    policy_inputs,
    rolling_decision,
    years_left_input,
)
from rulelang.vocabulary import MONEY, NUMBER, RATE, Decision, Input, Stage, Vocabulary

HIGHEST_BONUS = 0.5

BASIS, VALUED, DECLARED = range(3)
_STAGES = (
    Stage("basis", "at the year's end, before the policies are valued"),
    Stage("valued", "once the policies are valued"),
    Stage("declared", "once the yearly bonus is declared"),
)
_BASIS, _VALUED, _DECLARED = (stage.name for stage in _STAGES)
_BONUS = (0.0, HIGHEST_BONUS)

_INPUTS = (
    *market_inputs(_BASIS),
    Input(
        "credit_spread",
        RATE,
        _BASIS,
        "Of corporate bonds at this year's end; 0 if the scenarios have none.",
        range=ANY_RATE,
        typical=0.02,
    ),
    Input(
        "fund_return",
        RATE,
        _BASIS,
        "This year's return at market value, net of expenses on assets.",
        range=ANY_RETURN,
        typical=0.08,
    ),
    Input(
        "asset_share",
        MONEY,
        _BASIS,
        "Of all policies, with the estate: after this year's return, before its claims.",
        typical=10000,
    ),
    Input("target_rate", RATE, _BASIS, "The yearly bonus priced for.", range=_BONUS, typical=0.04),
    Input(
        "target_terminal_bonus",
        RATE,
        _BASIS,
        "The terminal bonus rate priced for.",
        range=(0.0, 5.0),
        typical=0.1,
    ),
    *allocation_inputs(_BASIS),
    *policy_inputs(_BASIS),
    years_left_input(_BASIS),
    Input(
        "supportable_rate",
        RATE,
        _VALUED,
        "The yearly bonus that, declared from now on, leaves no final surplus; from 0% to 50%.",
        range=_BONUS,
    ),
    Input(
        "bonus_reserve",
        MONEY,
        _VALUED,
        "The gross-premium value of the policies and of shareholders' transfers, without "
        "margins, if last year's bonus goes on. It compares with `asset_share`.",
        typical=10000,
    ),
    Input("served_rate", RATE, _DECLARED, "The yearly bonus declared.", range=_BONUS),
    Input(
        "policy.benefit",
        MONEY,
        _DECLARED,
        "Sums assured in force, with their bonuses and this year's.",
        range=NOT_NEGATIVE,
        typical=10000,
    ),
    Input(
        "policy.asset_share",
        MONEY,
        _DECLARED,
        "The model point's own, after this year's cash bonus and transfer, before its claims.",
        typical=10000,
    ),
    *credit_inputs(_BASIS),
)

_DECISIONS = (
    Decision(
        "expected_premium",
        RATE,
        _BASIS,
        "What the assets are expected to earn over the forward rates, in valuations.",
        default="0%",
    ),
    Decision(
        "expected_inflation", RATE, _BASIS, "Of expenses, in valuations.", default="inflation"
    ),
    Decision(
        "terminal_multiple",
        NUMBER,
        _BASIS,
        "The terminal bonus rate over the yearly one, in `supportable_rate` and `bonus_reserve`.",
    ),
    Decision(
        "future_share", RATE, _BASIS, "Shareholders' share of future distributions, likewise."
    ),
    Decision("bonus_rate", RATE, _VALUED, "This year's reversionary or cash bonus."),
    Decision(
        "shareholder_share",
        RATE,
        _VALUED,
        "Shareholders' share of this year's distribution: 10% is a ninth of the cost of bonus.",
    ),
    Decision(
        "reserved_bonus_rate",
        RATE,
        _VALUED,
        "The future yearly bonus for which reserves are held.",
    ),
    Decision("reserved_terminal_bonus", RATE, _VALUED, "Likewise, the terminal one.", default="0%"),
    Decision(
        "terminal_bonus",
        RATE,
        _DECLARED,
        "Added to `policy.benefit` on this year's deaths and maturities.",
        per_policy=True,
    ),
    lapse_decision(_DECLARED),
    *allocation_decisions(_DECLARED),
    Decision(
        "corporate_weight",
        RATE,
        _DECLARED,
        "The share of market value to hold in corporate bonds, out of what the three leave.",
        default="0%",
    ),
    rolling_decision(_DECLARED),
)

VOCABULARY = Vocabulary("in_with_profit", _STAGES, _INPUTS, _DECISIONS)
