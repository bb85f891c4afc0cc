"""The words that funds of savings contracts have in common."""

from __future__ import annotations

from engine.components.vocabulary import ANY_RATE, NOT_NEGATIVE
from rulelang.vocabulary import MONEY, RATE, Input


def savings_inputs(stage: str) -> tuple[Input, ...]:
    return (
        Input(
            "market_rate",
            RATE,
            stage,
            "The rate served in the same scenario and year by the market fund, projected first.",
            range=ANY_RATE,
            fed=True,
        ),
        Input(
            "reserves",
            MONEY,
            stage,
            "The reserves on which this year's rate is credited.",
            typical=10000,
            range=NOT_NEGATIVE,
        ),
        Input("guaranteed_interest", MONEY, stage, "What the guaranteed rates alone would cost."),
        Input(
            "fund_expenses",
            MONEY,
            stage,
            "This year's administration expenses and commission on reserves.",
            range=NOT_NEGATIVE,
        ),
        Input(
            "policy.reserve",
            MONEY,
            stage,
            "The model point's part of `reserves`.",
            typical=10000,
            range=NOT_NEGATIVE,
            assured=True,
        ),
        Input(
            "policy.guarantee",
            RATE,
            stage,
            "This year's guaranteed rate, net of charges.",
            typical=0,
            range=ANY_RATE,
            fixed=True,
        ),
    )


SAVINGS_IDENTITIES = (
    "reserves = sum(policy.reserve)",
    "guaranteed_interest = sum(policy.reserve * policy.guarantee)",
    "policy.served_rate >= policy.guarantee",
    "served_rate = ratio(sum(policy.reserve * policy.served_rate), reserves, 0)",
)
