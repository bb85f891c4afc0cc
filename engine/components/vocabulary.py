"""The words that all fund models with assets have in common."""

from __future__ import annotations

import math

from engine.scenarios.grades import RATINGS
from rulelang.vocabulary import MONEY, NUMBER, RATE, Argument, Decision, Input

LONGEST_TERM = 100
"""Of a bond, and of a rate that rules can read."""
LONGEST_PURCHASE = 40

# Ranges bound what proofs consider, so they are wider than anything a scenario should reach.
NOT_NEGATIVE = (0.0, math.inf)
SHARE = (0.0, 1.0)
ANY_RATE = (-0.2, 0.5)
ANY_RETURN = (-1.0, 3.0)

_WEIGHTED = ("equity", "property", "cash")
_NEW = "0.2.0"

SPREADS = tuple(f"spread_{rating.lower()}" for rating in RATINGS)
CORPORATE_SHARES = tuple(f"corporate_share_{rating.lower()}" for rating in RATINGS)
"""Both are by credit quality step."""


def market_inputs(stage: str) -> tuple[Input, ...]:
    return (
        Input(
            "zc",
            RATE,
            stage,
            "The zero-coupon rate at this year's end, annually compounded.",
            range=ANY_RATE,
            argument=Argument("term", 1, LONGEST_TERM),
            fed=True,
        ),
        Input(
            "equity_return", RATE, stage, "This year's total return.", range=ANY_RETURN, fed=True
        ),
        Input(
            "property_return", RATE, stage, "This year's total return.", range=ANY_RETURN, fed=True
        ),
        Input("inflation", RATE, stage, "This year's rise in prices.", range=ANY_RATE, fed=True),
    )


def policy_inputs(stage: str) -> tuple[Input, ...]:
    return (
        Input(
            "policy.base_lapse",
            RATE,
            stage,
            "This year's structural lapse rate.",
            range=SHARE,
            fixed=True,
        ),
        Input(
            "policy.age",
            NUMBER,
            stage,
            "Age at the start of the year.",
            typical=60,
            whole=True,
            range=NOT_NEGATIVE,
            fixed=True,
        ),
        Input(
            "policy.seniority",
            NUMBER,
            stage,
            "Whole years since issue, at the start of the year.",
            whole=True,
            range=NOT_NEGATIVE,
            fixed=True,
        ),
        Input(
            "policy.segment",
            NUMBER,
            stage,
            "The policy table's `segment` column, to tell products apart.",
            fixed=True,
        ),
    )


def years_left_input(stage: str) -> Input:
    return Input(
        "policy.years_left",
        NUMBER,
        stage,
        "Whole years from this year's end to the term: 0 in the last year.",
        typical=10,
        whole=True,
        range=NOT_NEGATIVE,
        fixed=True,
    )


def lapse_decision(stage: str, default: str | None = None) -> Decision:
    doc = "Dynamic lapses, added to the structural rate."
    return Decision("extra_lapse", RATE, stage, doc, per_policy=True, default=default)


def allocation_inputs(stage: str) -> tuple[Input, ...]:
    moments = {"opening": "at the valuation date", "current": "before this year's trades"}
    return (
        Input("assets_market_value", MONEY, stage, "Of all assets, before this year's payments."),
        *(
            Input(f"{moment}_{asset}_weight", RATE, stage, f"The share of market value {when}.")
            for moment, when in moments.items()
            for asset in _WEIGHTED
        ),
    )


def allocation_decisions(stage: str) -> tuple[Decision, ...]:
    return (
        *(
            Decision(
                f"{asset}_weight",
                RATE,
                stage,
                "The share of market value to hold next year. Bonds take what the three leave.",
                default=f"opening_{asset}_weight",
            )
            for asset in _WEIGHTED
        ),
        Decision(
            "bond_term",
            NUMBER,
            stage,
            f"The term of the bonds bought at par, in whole years up to {LONGEST_PURCHASE}.",
            default="10",
        ),
        *credit_decisions(stage),
    )


def credit_inputs(stage: str) -> tuple[Input, ...]:
    return tuple(
        Input(
            name,
            RATE,
            stage,
            f"The spread of {rating} bonds over `zc`, at this year's end.",
            range=(-0.05, math.inf),
            typical=0.01,
            fed=True,
            since=_NEW,
        )
        for name, rating in zip(SPREADS, RATINGS, strict=True)
    )


def credit_decisions(stage: str) -> tuple[Decision, ...]:
    return tuple(
        Decision(
            name,
            RATE,
            stage,
            f"The share of the bonds bought at par that are rated {rating}.",
            default="0",
            since=_NEW,
        )
        for name, rating in zip(CORPORATE_SHARES, RATINGS, strict=True)
    )


def line_inputs(stage: str) -> tuple[Input, ...]:
    return tuple(
        Input(
            f"gross_{asset}_{result}",
            MONEY,
            stage,
            f"The unrealised {result} of the {asset} lines that have one.",
            range=NOT_NEGATIVE,
            assured=True,
            since=_NEW,
        )
        for asset in ("equity", "property")
        for result in ("gains", "losses")
    )


def sale_order_decision(stage: str) -> Decision:
    doc = (
        "Which lines of equities and property are sold first this year: 1 for the highest rate of "
        "gain, -1 for the lowest, 0 for all in proportion."
    )
    return Decision("sale_order", NUMBER, stage, doc, default="0", since=_NEW)


def rolling_decision(stage: str) -> Decision:
    doc = "The share of the bonds that is switched into zero-coupon bonds of `bond_term`."
    return Decision("bonds_rolled", RATE, stage, doc, default="0")
