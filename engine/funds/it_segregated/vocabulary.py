"""What the rules of an Italian segregated fund can read, and what they must decide."""

from __future__ import annotations

from engine.components.savings.vocabulary import SAVINGS_IDENTITIES, savings_inputs
from engine.components.vocabulary import (
    ANY_RATE,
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
from rulelang.vocabulary import FLAG, MONEY, RATE, Decision, Input, Stage, Vocabulary

SALES, RETURN, CREDITED = range(3)
_STAGES = (
    Stage("sales", "at the year's end, before assets are sold to steer the return"),
    Stage("return", "once the sales are made"),
    Stage("credited", "once the rate is credited"),
)
_SALES, _RETURN, _CREDITED = (stage.name for stage in _STAGES)

_CIRCOLANTI = {"equity": "equities", "property": "property", "bond": "bonds"}

_INPUTS = (
    *market_inputs(_SALES),
    *savings_inputs(_SALES),
    Input(
        "sharing",
        RATE,
        _SALES,
        "The contracts' share of the return, weighted by reserves.",
        range=SHARE,
        typical=0.9,
    ),
    Input("charges", MONEY, _SALES, "The contracts' minimum charges.", range=NOT_NEGATIVE),
    Input(
        "fund_book_value",
        MONEY,
        _SALES,
        "The segregated-fund book value held through the year: the denominator of the return.",
        typical=10000,
        range=NOT_NEGATIVE,
    ),
    Input(
        "ordinary_income",
        MONEY,
        _SALES,
        "Coupons, amortisation, dividends, rents and interest on cash.",
        typical=300,
    ),
    Input(
        "rebalancing_gains",
        MONEY,
        _SALES,
        "Realised by the trades that opened the year; negative for a loss.",
        typical=0,
    ),
    *(
        Input(
            f"{name}_gains",
            MONEY,
            _SALES,
            f"Unrealised on circolanti {assets}, in the fund's books; negative for a loss.",
        )
        for name, assets in _CIRCOLANTI.items()
    ),
    Input("immobilizzati_gains", MONEY, _SALES, "The same on immobilizzati, which are not sold."),
    Input(
        "write_downs",
        MONEY,
        _SALES,
        "By how much local GAAP values the assets below the fund's books.",
        range=NOT_NEGATIVE,
    ),
    Input(
        "gaap_income",
        MONEY,
        _SALES,
        "`ordinary_income` and `rebalancing_gains`, less this year's rise in `write_downs`.",
    ),
    Input(
        "fondo_utili",
        MONEY,
        _SALES,
        "The fondo utili left after the expiring vintage.",
        range=NOT_NEGATIVE,
    ),
    Input(
        "fondo_utili_expiring",
        MONEY,
        _SALES,
        "The vintage in its eighth year, which enters the return whatever the rules decide.",
        range=NOT_NEGATIVE,
    ),
    Input(
        "fondo_utili_share",
        RATE,
        _SALES,
        "The part of the fund that belongs to the fondo utili and to the contracts that have it.",
        range=SHARE,
        typical=1,
    ),
    *allocation_inputs(_SALES),
    Input("current_immobilizzati_weight", RATE, _SALES, "Their share of market value."),
    Input(
        "policy.charge", RATE, _SALES, "The least that the insurer keeps.", range=SHARE, fixed=True
    ),
    Input(
        "policy.sharing",
        RATE,
        _SALES,
        "The contract's share of the return.",
        range=SHARE,
        typical=1,
        fixed=True,
    ),
    Input("policy.fondo_utili", FLAG, _SALES, "Whether the contract has one.", fixed=True),
    *policy_inputs(_SALES),
    Input("realised_gains", MONEY, _RETURN, "The year's net total, with `rebalancing_gains`."),
    Input(
        "fund_return",
        RATE,
        _RETURN,
        "The year's return for contracts without a fondo utili, with all `realised_gains`.",
    ),
    Input(
        "gains_set_aside",
        MONEY,
        _RETURN,
        "What goes into the fondo utili: its share of `realised_gains`, if they are positive.",
        range=NOT_NEGATIVE,
    ),
    Input("return_before_draw", RATE, _RETURN, "`fondo_utili_return` if nothing is drawn."),
    Input(
        "fondo_utili_return", RATE, _CREDITED, "The year's return for contracts with a fondo utili."
    ),
    Input(
        "served_rate", RATE, _CREDITED, "The mean rate credited, net of charges.", range=ANY_RATE
    ),
    Input(
        "policy.served_rate",
        RATE,
        _CREDITED,
        "The rate credited to the model point, by its contract's formula.",
        range=ANY_RATE,
    ),
    *credit_inputs(_SALES),
    *line_inputs(_SALES),
)

_DECISIONS = (
    Decision(
        "target_return",
        RATE,
        _SALES,
        "The return that the insurer aims at. It is only reported: sales and draws do the work.",
    ),
    *(
        Decision(
            f"realise_{name}_gains",
            MONEY,
            _SALES,
            f"The part of `{name}_gains` to realise now; negative for a loss.",
            default="0",
        )
        for name in _CIRCOLANTI
    ),
    Decision(
        "fondo_utili_draw",
        MONEY,
        _RETURN,
        "What to add to the return from `fondo_utili` and `gains_set_aside`, oldest first.",
        default="0",
    ),
    lapse_decision(_CREDITED),
    *allocation_decisions(_CREDITED),
    sale_order_decision(_SALES),
    Decision(
        "immobilizzati_share",
        RATE,
        _CREDITED,
        "The share of the bonds bought that is classed as immobilizzati.",
        default="0",
    ),
)

_IDENTITIES = (
    *SAVINGS_IDENTITIES,
    "charges = sum(policy.reserve * policy.charge)",
    "gains_set_aside = fondo_utili_share * max(realised_gains, 0)",
)

VOCABULARY = Vocabulary("it_segregated", _STAGES, _INPUTS, _DECISIONS, identities=_IDENTITIES)
