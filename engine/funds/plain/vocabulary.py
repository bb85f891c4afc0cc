"""What the rules of each plain product can read, and what they must decide."""

from __future__ import annotations

from engine.components.vocabulary import (
    NOT_NEGATIVE,
    SHARE,
    market_inputs,
    policy_inputs,
    years_left_input,
)
from rulelang.vocabulary import MONEY, NUMBER, RATE, Decision, Input, Stage, Type, Vocabulary

_STAGE = Stage("year_end", "at the year's end, before anyone leaves or pays")


def _in_force(name: str, doc: str, kind: Type = MONEY) -> Input:
    return Input(f"policy.{name}", kind, _STAGE.name, doc, range=NOT_NEGATIVE)


def _decision(name: str, doc: str, default: str = "0", kind: Type = RATE) -> Decision:
    return Decision(name, kind, _STAGE.name, doc, per_policy=True, default=default)


def _vocabulary(
    model: str, inputs: tuple[Input, ...], decisions: tuple[Decision, ...]
) -> Vocabulary:
    return Vocabulary(model, (_STAGE,), (*_INPUTS, *inputs), (*_MARGINS, *decisions))


_INPUTS = (
    *market_inputs(_STAGE.name),
    *policy_inputs(_STAGE.name),
    Input(
        "policy.base_mortality",
        RATE,
        _STAGE.name,
        "This year's expected death rate.",
        range=SHARE,
        fixed=True,
    ),
    _in_force(
        "count", "Policies in force at the start of the year. Amounts are for them all.", NUMBER
    ),
)
_MARGINS = (
    _decision(
        "mortality_margin", "The fair value's death rate is the expected one times 1 + this."
    ),
    _decision("expense_margin", "The fair value's expenses are the expected ones times 1 + this."),
    _decision("inflation_margin", "What the fair value adds to this year's rise in expenses."),
)

_RESERVE = _in_force("reserve", "The prudential reserve at the start of the year.")
_ASSURANCE = (
    years_left_input(_STAGE.name),
    _in_force("premium", "Due at this year's end."),
    _in_force("sum_assured", "The least that is paid on death."),
)
_LAPSES = (
    _decision("extra_lapse", "Added to `policy.base_lapse`, on every basis."),
    _decision("lapse_margin", "The fair value's lapse rate is the expected one times 1 + this."),
)

TERM_ASSURANCE = _vocabulary("term_assurance", (_RESERVE, *_ASSURANCE), _LAPSES)
ANNUITY = _vocabulary("annuity", (_RESERVE, _in_force("annuity", "Due at this year's end.")), ())
UNIT_LINKED = _vocabulary(
    "unit_linked",
    (
        *_ASSURANCE,
        _in_force("units", "The unit fund after this year's growth, before charges and premium."),
        _in_force(
            "guaranteed_amount", "The maturity guarantee so far, before this year's premium."
        ),
        Input(
            "opening_equity_weight",
            RATE,
            _STAGE.name,
            "The share of the unit funds in equities that the fund file's `equity_weight` gives.",
            range=SHARE,
        ),
    ),
    (
        *_LAPSES,
        _decision("management_charge", "The share of `policy.units` taken this year."),
        _decision("premium_charge", "The share of the premium that buys no units."),
        _decision("policy_fee", "Taken from the units of each policy that stays.", kind=MONEY),
        _decision(
            "equity_weight",
            "The share of the unit fund to hold in equities next year. The rest is cash.",
            "opening_equity_weight",
        ),
    ),
)
