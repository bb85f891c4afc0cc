"""What the rules of a participating fund can read, and what they may decide."""

from __future__ import annotations

import math

from attrs import evolve

from engine.components.savings.vocabulary import SAVINGS_IDENTITIES, savings_inputs
from engine.components.vocabulary import (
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
    years_left_input,
)
from rulelang.vocabulary import (
    FLAG,
    MONEY,
    NUMBER,
    RATE,
    Booking,
    Decision,
    Input,
    Stage,
    Vocabulary,
)

OPENING, CREDITING, CREDITED, MOVED, CLOSED = range(5)
_STAGES = (
    Stage("opening", "at the year's end, before the guarantees are valued"),
    Stage("crediting", "before the rate is credited"),
    Stage("credited", "once the rate is credited"),
    Stage("moved", "once policies have moved"),
    Stage("closed", "once the profit is known"),
)
_OPENING, _CREDITING, _CREDITED, _MOVED, _CLOSED = (stage.name for stage in _STAGES)

LOOK_AHEAD = 60
"""The most years of guaranteed payments that are valued."""
CLASSES = ("equity", "property", "bond")
_RATES = (-1.0, 0.5)


def _amount(name: str, stage: str, doc: str, typical: float | None = None) -> Input:
    """One that is never negative."""
    return Input(name, MONEY, stage, doc, range=NOT_NEGATIVE, typical=typical, assured=True)


def _column(name: str, doc: str) -> Input:
    return Input(f"policy.{name}", RATE, _OPENING, doc, range=SHARE, fixed=True)


_OPENING_INPUTS = (
    *market_inputs(_OPENING),
    *(
        evolve(each, range=_RATES) if each.name == "policy.guarantee" else each
        for each in savings_inputs(_OPENING)
    ),
    Input("own_funds", MONEY, _OPENING, "What the assets had beyond the liabilities a year ago."),
    Input(
        "opening_assets",
        MONEY,
        _OPENING,
        "Their value in the accounts then, before that year's trades.",
        typical=12000,
    ),
    Input(
        "financial_income",
        MONEY,
        _OPENING,
        "Net of investment expenses, with the gains of last year's trades. On market accounts it "
        "has the whole change in market value.",
        typical=300,
    ),
    _amount("investment_expenses", _OPENING, "This year's.", 10),
    Input(
        "fund_return",
        RATE,
        _OPENING,
        "`financial_income` over `opening_assets`; 0 if there are none.",
    ),
    Input("market_return", RATE, _OPENING, "On market values, net of investment expenses."),
    *(
        Input(f"{kind}_gains", MONEY, _OPENING, "Unrealised; negative for a loss.")
        for kind in CLASSES
    ),
    *(
        Input(
            f"carried_{kind}_gains",
            MONEY,
            _OPENING,
            "Realised by last year's trades, and part of `financial_income`.",
        )
        for kind in CLASSES
    ),
    *allocation_inputs(_OPENING),
    Input(
        "bond_duration",
        NUMBER,
        _OPENING,
        "The mean term of the bonds' flows, weighted by their values on today's curve.",
        typical=8,
        range=NOT_NEGATIVE,
        assured=True,
    ),
    Input(
        "liability_duration",
        NUMBER,
        _OPENING,
        "The same for the guaranteed payments after this year, net of premiums.",
        typical=10,
        range=(0.0, LOOK_AHEAD),
    ),
    Input("tax_rate", RATE, _OPENING, "The fund file's `law.corporate_tax`.", range=SHARE),
    *policy_inputs(_OPENING),
    years_left_input(_OPENING),
    Input(
        "policy.count",
        NUMBER,
        _OPENING,
        "The policies in force at the start of the year.",
        range=NOT_NEGATIVE,
        assured=True,
    ),
    _column("charge", "The table's `charge`. It acts only as far as rules read it."),
    _column("sharing", "The table's `sharing`, likewise."),
    *credit_inputs(_OPENING),
    *line_inputs(_OPENING),
)

_LATER_INPUTS = (
    Input(
        "policy.guaranteed_value",
        MONEY,
        _CREDITING,
        "The value at `valuation_rate` of its guaranteed payments, net of premiums, if nobody left "
        "this year. At its own guarantee, that is its reserve with the year's guaranteed interest.",
        typical=10000,
    ),
    Input(
        "policy.guaranteed_market_value",
        MONEY,
        _CREDITING,
        "The same on today's curve.",
        typical=10000,
    ),
    Input("realised_gains", MONEY, _CREDITED, "What the three decisions to realise have given."),
    Input("interest_credited", MONEY, _CREDITED, "Before social levies.", typical=300),
    _amount("cash_bonuses", _CREDITED, "The total of `cash_bonus`.", 0),
    Input("served_rate", RATE, _CREDITED, "`interest_credited` over `reserves`.", range=_RATES),
    Input(
        "policy.served_rate",
        RATE,
        _CREDITED,
        "Its `credited_rate`, or its guarantee if that is more.",
        range=(_RATES[0], math.inf),
        assured=True,
    ),
    _amount("premiums", _MOVED, "Paid at this year's end, before loadings."),
    _amount("death_benefits", _MOVED, "With terminal bonuses."),
    _amount("maturity_benefits", _MOVED, "With terminal bonuses."),
    _amount("surrender_benefits", _MOVED, "With terminal bonuses and adjustments."),
    _amount("terminal_bonuses", _MOVED, "What `terminal_bonus` has cost.", 0),
    Input("surrender_adjustments", MONEY, _MOVED, "What `surrender_adjustment` has cost."),
    _amount("loadings", _MOVED, "On this year's premiums.", 40),
    _amount("risk_charges", _MOVED, "Taken from the reserves for death cover.", 50),
    Input("risk_result", MONEY, _MOVED, "`risk_charges`, less the cost of that cover.", typical=20),
    _amount("sum_at_risk", _MOVED, "What the sums assured have beyond the closing reserves.", 5000),
    Input(
        "expense_result",
        MONEY,
        _MOVED,
        "`loadings`, less the commission on premiums and `fund_expenses`.",
        typical=-20,
    ),
    Input(
        "gross_surplus",
        MONEY,
        _MOVED,
        "The year's result before provisions and tax: income and gains, less interest, bonuses and "
        "adjustments, plus the risk and expense results.",
        typical=100,
    ),
    _amount("closing_reserves", _MOVED, "Next year's `reserves`.", 10000),
    _amount("policy.closing_reserve", _MOVED, "The model point's part of them.", 10000),
    Input(
        "policy.exit_rate",
        RATE,
        _MOVED,
        "The share of its reserve that leaves, by any cause.",
        range=SHARE,
        assured=True,
    ),
    _amount("policy.premium", _MOVED, "Its part of `premiums`."),
    Input("policy.risk_result", MONEY, _MOVED, "Its part of `risk_result`.", typical=20),
    Input("profit", MONEY, _CLOSED, "After provisions and tax.", typical=100),
    Input(
        "closing_assets",
        MONEY,
        _CLOSED,
        "Their market value after all this year's payments but the dividend.",
        typical=12000,
    ),
    _amount("closing_bonds", _CLOSED, "The bonds' part of that.", 10000),
    Input("unrealised_gains", MONEY, _CLOSED, "On all the assets, once any are realised."),
)

_DEFAULTED = (
    Decision(
        "market_accounts",
        FLAG,
        _OPENING,
        "`true` or `false`, if the rules are written for one kind of accounts. A run then warns "
        "of a fund file that has the other.",
        default="false",
    ),
    Decision("valuation_rate", RATE, _OPENING, "For `policy.guaranteed_value`.", default="zc(10)"),
    Decision(
        "valuation_years",
        NUMBER,
        _OPENING,
        "The years of payments that both guaranteed values cover. What is left then counts at its "
        "reserve.",
        default=str(LOOK_AHEAD),
    ),
    Decision(
        "cash_bonus",
        MONEY,
        _CREDITING,
        "An amount paid out to the model point at once.",
        per_policy=True,
        default="0",
    ),
    *(
        Decision(
            f"realise_{kind}_gains",
            MONEY,
            _CREDITING,
            f"The part of `{kind}_gains` to realise now. Negative for a loss.",
            default="0",
        )
        for kind in CLASSES
    ),
    lapse_decision(_CREDITED, default="0"),
    Decision(
        "terminal_bonus",
        RATE,
        _CREDITED,
        "What all who leave get on top of their reserve, as a share of it.",
        per_policy=True,
        default="0",
    ),
    Decision(
        "surrender_adjustment",
        RATE,
        _CREDITED,
        "The same for surrenders alone. A penalty is negative.",
        per_policy=True,
        default="0",
    ),
    Decision(
        "tax_adjustment",
        MONEY,
        _MOVED,
        "What is added to the profit for tax, such as a provision's rise that is not deductible.",
        default="0",
    ),
    Decision(
        "dividend",
        MONEY,
        _CLOSED,
        "What shareholders take. If it is negative, they put capital in.",
        default="profit",
    ),
    *allocation_decisions(_CLOSED),
    sale_order_decision(_CREDITING),
    Decision(
        "bonds_rolled",
        RATE,
        _CLOSED,
        "The share of the bonds that is sold, to buy others of `bond_term`.",
        default="0",
    ),
    Decision(
        "final_bonus",
        MONEY,
        _CLOSED,
        "What policyholders get of the own funds and gains, if the fund is settled this year.",
        default="0",
    ),
    Decision(
        "final_tax_adjustment",
        MONEY,
        _CLOSED,
        "What is then added for tax: less any provision of the shareholders' that has borne it.",
        default="0",
    ),
)

_CREDITED_RATE = Decision(
    "credited_rate",
    RATE,
    _CREDITING,
    "The rate added to the reserve, net of charges. The guarantee is a floor to it.",
    per_policy=True,
)
_IDENTITIES = (
    *SAVINGS_IDENTITIES,
    "interest_credited = sum(policy.reserve * policy.served_rate)",
    "closing_reserves = sum(policy.closing_reserve)",
    "premiums = sum(policy.premium)",
    "risk_result = sum(policy.risk_result)",
    "gross_surplus = financial_income + realised_gains + risk_result + expense_result"
    " - interest_credited - cash_bonuses - terminal_bonuses - surrender_adjustments",
)
_NEW = "0.2.0"

# A bonus system has many names of its own, so the model's give way to them. Those by model point
# do not: a rule file that declared `policy.reserve` would read a column that never changes.
VOCABULARY = Vocabulary(
    "participating",
    _STAGES,
    tuple(
        each if each.per_policy or each.fed else evolve(each, since=_NEW)
        for each in (*_OPENING_INPUTS, *_LATER_INPUTS)
    ),
    (_CREDITED_RATE, *(evolve(each, since=_NEW) for each in _DEFAULTED)),
    identities=_IDENTITIES,
    booking=Booking(_MOVED, leavers="policy.exit_rate"),
)
