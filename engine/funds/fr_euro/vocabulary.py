"""What the rules of a French euro fund can read, and what they must decide."""

from __future__ import annotations

import math

from attrs import evolve

from engine.components.savings.vocabulary import SAVINGS_IDENTITIES, savings_inputs
from engine.components.vocabulary import (
    ANY_RATE,
    ANY_RETURN,
    NOT_NEGATIVE,
    SHARE,
    allocation_decisions,
    allocation_inputs,
    credit_inputs,
    lapse_decision,
    line_inputs,
    market_inputs,
    policy_inputs,
    sale_order_decision,
)
from rulelang.vocabulary import MONEY, RATE, Decision, Input, Stage, Vocabulary

INCOME, SHARING, CREDITED = range(3)
_STAGES = (
    Stage("income", "at the year's end, before the contracts split the income"),
    Stage("sharing", "before the rate is credited"),
    Stage("credited", "once the rate is credited"),
)
_FIRST, _EARLY, _LATE = (stage.name for stage in _STAGES)
_NEW = "0.2.0"
_UNLIMITED = 1e18

_INPUTS = (
    *market_inputs(_FIRST),
    *savings_inputs(_FIRST),
    Input(
        "financial_income",
        MONEY,
        _FIRST,
        "Book income net of investment expenses, the PRE and the PDD, before any gain is realised.",
    ),
    Input("book_yield", RATE, _FIRST, "`financial_income` over the opening book value of assets."),
    Input(
        "sharing",
        RATE,
        _EARLY,
        "The share of `contractual_income`, and of gains realised, that the clauses give.",
        range=SHARE,
        typical=0.9,
    ),
    Input(
        "available",
        MONEY,
        _EARLY,
        "What the contracts give policyholders this year, each net of its charge and at least its "
        "guarantee, plus `ppb_expiring`.",
        typical=200,
    ),
    Input(
        "margin",
        MONEY,
        _EARLY,
        "What the contracts leave the insurer, before its expenses.",
        typical=80,
    ),
    Input("ppb", MONEY, _FIRST, "The PPB left after the expiring vintage.", range=NOT_NEGATIVE),
    Input(
        "ppb_expiring",
        MONEY,
        _FIRST,
        "The vintage in its last year, which is paid out whatever the rules decide.",
        range=NOT_NEGATIVE,
    ),
    Input(
        "equity_gains", MONEY, _FIRST, "Unrealised equity gains, at least 0.", range=NOT_NEGATIVE
    ),
    Input(
        "property_gains",
        MONEY,
        _FIRST,
        "Unrealised property gains, at least 0.",
        range=NOT_NEGATIVE,
    ),
    Input("bond_gains", MONEY, _FIRST, "Unrealised bond gains; negative for a loss."),
    Input(
        "capitalisation_reserve",
        MONEY,
        _FIRST,
        "The réserve de capitalisation.",
        range=NOT_NEGATIVE,
    ),
    Input("pre", MONEY, _FIRST, "The PRE after this year's movement.", range=NOT_NEGATIVE),
    *allocation_inputs(_FIRST),
    Input("policy.charge", RATE, _FIRST, "The yearly charge on reserves.", range=SHARE, fixed=True),
    *policy_inputs(_FIRST),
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
        "The rate credited to the model point: the common rate and its bonus, or its guarantee.",
        range=(ANY_RATE[0], math.inf),
        assured=True,
    ),
    *credit_inputs(_FIRST),
    *line_inputs(_FIRST),
)

_NEW_INPUTS = (
    Input(
        "policyholder_share",
        RATE,
        _FIRST,
        "The share of the fund's book assets that `reserves` and the PPB make up.",
        range=SHARE,
        typical=0.9,
    ),
    Input("investment_expenses", MONEY, _FIRST, "This year's.", range=NOT_NEGATIVE),
    Input(
        "carried_gains",
        MONEY,
        _FIRST,
        "What last year's rebalancing realised, and the capitalisation reserve did not take.",
    ),
    Input("pre_change", MONEY, _FIRST, "What this year adds to the PRE."),
    Input("pdd", MONEY, _FIRST, "The PDD after this year's movement.", range=NOT_NEGATIVE),
    Input("pdd_change", MONEY, _FIRST, "What this year adds to the PDD."),
    Input(
        "uncovered_guarantees",
        MONEY,
        _EARLY,
        "The part of `available` that guarantees add to what the clauses give. Gains first make "
        "it up.",
        range=NOT_NEGATIVE,
        typical=0,
        assumed=0,
    ),
    Input(
        "marginal_sharing",
        RATE,
        _EARLY,
        "What the first euro of gains realised adds to the budget: `sharing`, without the "
        "contracts that are held at their guarantee.",
        range=SHARE,
        typical=0.9,
        assumed=0,
    ),
    Input(
        "ppb_transfer_limit",
        MONEY,
        _EARLY,
        "The most that can go into the PPB without gains or margin: this year's money above the "
        "guarantees.",
        range=NOT_NEGATIVE,
        typical=200,
        assumed=_UNLIMITED,
    ),
    Input(
        "ppb_payable",
        MONEY,
        _EARLY,
        "The part of `uncovered_guarantees` above the technical rates, which the PPB may pay.",
        range=NOT_NEGATIVE,
        typical=0,
    ),
    Input(
        "legal_minimum",
        MONEY,
        _EARLY,
        "What the law wants this year to give, in interest and transfers to the PPB, before any "
        "gain is realised. The contracts give `available - ppb_expiring`.",
        typical=200,
    ),
    Input(
        "unit_reserves",
        MONEY,
        _FIRST,
        "The value of all units at the start of the year.",
        range=NOT_NEGATIVE,
    ),
    Input("unit_return", RATE, _FIRST, "This year's, before charges.", range=ANY_RETURN),
    Input(
        "policy.unit_reserve",
        MONEY,
        _FIRST,
        "The model point's part of `unit_reserves`.",
        range=NOT_NEGATIVE,
        assured=True,
    ),
    Input(
        "policy.unit_share",
        RATE,
        _FIRST,
        "The share of its savings that is in units at the start of the year.",
        range=SHARE,
        assured=True,
    ),
    Input(
        "common_rate",
        RATE,
        _LATE,
        "The rate that spends the budget, before bonuses and guarantees.",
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
    sale_order_decision(_EARLY),
)

_NEW_DECISIONS = (
    Decision(
        "contractual_income",
        MONEY,
        _FIRST,
        "The fund's financial income, as the contracts word it.",
        default="financial_income",
    ),
    Decision(
        "contractual_share",
        RATE,
        _FIRST,
        "The share of that income, and of gains realised, to which their clauses apply.",
        default="policyholder_share",
    ),
    Decision(
        "bonus_rate",
        RATE,
        _EARLY,
        "What a model point gets above the common rate, or below it, out of the same budget.",
        per_policy=True,
        default="0",
    ),
    Decision("realise_property_gains", MONEY, _EARLY, "Those to realise now.", default="0"),
    Decision(
        "ppb_for_guarantees",
        MONEY,
        _EARLY,
        "What the PPB pays of `ppb_payable`, in the insurer's place and on top of `ppb_draw`.",
        default="0",
    ),
    Decision(
        "leaver_rate",
        RATE,
        _LATE,
        "The year's rate on what leaves a model point. What that saves goes to the PPB.",
        per_policy=True,
        default="policy.served_rate",
    ),
    Decision(
        "switch_rate",
        RATE,
        _LATE,
        "The share of its euros that a model point moves to units or, if negative, of its units "
        "to euros.",
        per_policy=True,
        default="0",
    ),
    Decision(
        "realise_bond_gains",
        MONEY,
        _LATE,
        "The part of `bond_gains` to realise, for the capitalisation reserve. Negative for a loss.",
        default="0",
    ),
)

_IDENTITIES = (
    *SAVINGS_IDENTITIES,
    "available >= guaranteed_interest + ppb_expiring",
    "ppb_transfer_limit = available - ppb_expiring - guaranteed_interest",
    "sharing >= marginal_sharing",
    "unit_reserves = sum(policy.unit_reserve)",
    "policy.unit_share = ratio(policy.unit_reserve, policy.unit_reserve + policy.reserve, 0)",
)

VOCABULARY = Vocabulary(
    "fr_euro",
    _STAGES,
    (*_INPUTS, *(evolve(each, since=_NEW) for each in _NEW_INPUTS)),
    (*_DECISIONS, *(evolve(each, since=_NEW) for each in _NEW_DECISIONS)),
    identities=_IDENTITIES,
)
