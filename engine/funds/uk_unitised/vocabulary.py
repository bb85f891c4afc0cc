"""What the rules of a unitised with-profit fund can read, and what they must decide."""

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
from rulelang.vocabulary import MONEY, RATE, Decision, Input, Stage, Vocabulary

CHARGING, BONUS, CLAIMS = range(3)
_STAGES = (
    Stage("charging", "at the year's end, before fees and expenses"),
    Stage("bonus", "once fees and expenses are paid, before the reversionary bonus"),
    Stage("claims", "once the reversionary bonus is declared, before claims"),
)
_CHARGING, _BONUS, _CLAIMS = (stage.name for stage in _STAGES)


def _amount(name: str, stage: str, doc: str, typical: float | None = None) -> Input:
    return Input(name, MONEY, stage, doc, range=NOT_NEGATIVE, typical=typical)


_INPUTS = (
    *market_inputs(_CHARGING),
    *allocation_inputs(_CHARGING),
    Input(
        "fund_return",
        RATE,
        _CHARGING,
        "This year's total return at market value, net of investment expenses.",
        range=ANY_RETURN,
    ),
    _amount("asset_shares", _CHARGING, "All asset shares, with this year's return.", 10000),
    Input(
        "estate",
        MONEY,
        _CHARGING,
        "The assets beyond `asset_shares`: past miscellaneous surplus, or strain if negative.",
    ),
    *policy_inputs(_CHARGING),
    years_left_input(_CHARGING),
    Input(
        "policy.guarantee",
        RATE,
        _CHARGING,
        "The least reversionary bonus that the contract allows.",
        typical=0,
        range=(0.0, 0.1),
        fixed=True,
    ),
    Input(
        "fund_assets",
        MONEY,
        _BONUS,
        "The market value of assets, after this year's expenses.",
        typical=10000,
    ),
    _amount("units", _BONUS, "All unit funds, after fees and before the bonus.", 7500),
    _amount("reserves", _BONUS, "The prudential reserve for `units`.", 9000),
    _amount("policy.units", _BONUS, "The model point's part of `units`.", 7500),
    _amount(
        "policy.asset_share",
        _BONUS,
        "Its asset share, after `estate_distribution` and fees.",
        10000,
    ),
    _amount("policy.premium", _BONUS, "Its yearly premiums, net of the initial charge."),
    Input("served_rate", RATE, _CLAIMS, "The mean reversionary bonus declared.", range=ANY_RATE),
    Input(
        "free_assets",
        MONEY,
        _CLAIMS,
        "The assets beyond the unit funds, after the bonus and shareholders' share of it.",
    ),
    Input(
        "policy.served_rate",
        RATE,
        _CLAIMS,
        "The reversionary bonus declared for the model point.",
        range=ANY_RATE,
    ),
    _amount("policy.claim_units", _CLAIMS, "Its unit fund, with that bonus.", 7500),
    _amount(
        "policy.claim_asset_share",
        _CLAIMS,
        "Its asset share, less shareholders' share of that bonus.",
        10000,
    ),
    *credit_inputs(_CHARGING),
)

_DECISIONS = (
    Decision(
        "estate_distribution",
        MONEY,
        _CHARGING,
        "What to move from the estate to the asset shares, in proportion; negative to charge them.",
        default="0",
    ),
    Decision(
        "fee_scale",
        RATE,
        _CHARGING,
        "This year's policy fees, as a multiple of the policy table's.",
        default="100%",
    ),
    Decision(
        "loading_scale",
        RATE,
        _CHARGING,
        "This year's initial charges, as a multiple of the policy table's.",
        default="100%",
    ),
    Decision(
        "expense_scale",
        RATE,
        _CHARGING,
        "Multiplies administration expenses and commission, for an analysis of value.",
        default="100%",
    ),
    Decision(
        "reversionary_bonus",
        RATE,
        _BONUS,
        "The rate added to the unit fund for good, the guarantee included.",
        per_policy=True,
    ),
    Decision(
        "target_rate",
        RATE,
        _BONUS,
        "The mean reversionary bonus that the insurer would like to declare. It is only reported.",
        default="ratio(sum(policy.units * reversionary_bonus), units, 0)",
    ),
    Decision(
        "shareholder_share",
        RATE,
        _BONUS,
        "Shareholders' share of this year's distribution: 10% is a ninth of the cost of bonus.",
    ),
    Decision(
        "terminal_bonus",
        RATE,
        _CLAIMS,
        "The share of the unit fund added to this year's maturities, deaths and surrenders.",
        per_policy=True,
    ),
    Decision(
        "market_value_adjuster",
        RATE,
        _CLAIMS,
        "The share of the unit fund deducted from this year's surrenders.",
        per_policy=True,
        default="0",
    ),
    lapse_decision(_CLAIMS, default="0"),
    Decision(
        "mortality_scale",
        RATE,
        _CLAIMS,
        "Multiplies the death rates, for an analysis of value.",
        default="100%",
    ),
    Decision(
        "closing_distribution",
        RATE,
        _CLAIMS,
        "The share of a positive estate that policyholders get, if the fund closes this year.",
        default="0",
    ),
    *allocation_decisions(_CLAIMS),
    rolling_decision(_CLAIMS),
)

_IDENTITIES = (
    "units = sum(policy.units)",
    "policy.served_rate >= policy.guarantee",
    "policy.claim_units = policy.units * (1 + policy.served_rate)",
    "served_rate = ratio(sum(policy.units * policy.served_rate), units, 0)",
)

VOCABULARY = Vocabulary("uk_unitised", _STAGES, _INPUTS, _DECISIONS, identities=_IDENTITIES)
