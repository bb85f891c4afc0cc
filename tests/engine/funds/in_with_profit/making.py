"""The example's assumptions on the three policies of `by_hand`."""

import pandas as pd

import engine
from tests.engine.funds.in_with_profit import by_hand

CERTAIN = {
    "scenarios.rate_volatility": 0,
    "scenarios.equity_volatility": 0,
    "scenarios.property_volatility": 0,
    "scenarios.credit.volatility": 0,
    "scenarios.real_world": None,
}
NO_PREMIUMS = {"equity_premium": 0, "property_premium": 0, "spread_earned": 0}


def policy_frame():
    shares = [None, *by_hand.ASSET_SHARES[1:]]
    return pd.DataFrame(by_hand.POLICIES).assign(sum_assured=10_000, asset_share=shares)


def small_fund(settings=(), rules="india/standard", scenarios=2, years=8, **params):
    ages = range(31, 111)
    small = {
        "policies": policy_frame(),
        "assets": {"cash": sum(by_hand.ASSET_SHARES) + by_hand.ESTATE + by_hand.OWN_FUNDS},
        "provisions": {"estate": by_hand.ESTATE, "own_funds": by_hand.OWN_FUNDS},
        "decrements.mortality": pd.DataFrame({"age": ages, "qx": map(by_hand.death_rate, ages)}),
        "surrender.minimum": by_hand.MINIMUM,
        "scenarios.inflation": 0.05,
    }
    return engine.load_fund(
        "example:india",
        rules=rules,
        params=params,
        scenarios=scenarios,
        years=years,
        settings=small | dict(settings),
    )
