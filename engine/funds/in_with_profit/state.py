"""What the kernel of the Indian fund is given, and what it carries from year to year."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.components.assets import zero_coupons as rolling
from engine.components.assets.holdings import Opening
from engine.components.assets.positions import Portfolios
from rulelang.arrays import Records
from rulelang.backends.layout import lanes_record

_CONTRACT = ("sum_assured", "vested_bonus", "count", "simple", "compound", "cash", "term")
CONTRACT = np.dtype([(name, np.float64) for name in _CONTRACT], align=True)

# Amounts are for a whole model point, as if all its policies were still in force.
_YEARLY = (
    "claims",  # The share that dies or matures.
    "lapses",  # Of the rest.
    *("prudent_claims", "prudent_lapses"),  # With the margins of the reserves.
    *("basic_value", "bonus_value"),  # As in `SurrenderScale`.
    *("premium", "costs", "prudent_costs"),  # Costs that go with the premium.
)
YEARLY = np.dtype([(name, np.float64) for name in _YEARLY], align=True)

BOOKS = lanes_record(
    [
        "asset_share",  # Of all policies, with the estate.
        "support",  # Shareholders' money in the fund.
        "bonus_rate",  # The latest declared.
        "corporate",  # The part of the portfolio's cash that is in corporate bonds.
        *rolling.WORKINGS,
        # The rest are this year's workings.
        *("premium", "inflation", "terminal_multiple", "future_share"),  # The basis decided.
        *("guaranteed", "linear", "square"),  # See `supportable`.
        *("trial", "cost", "slope", "growth", "searching"),
        *("share", "reserved_rate", "reserved_terminal", "basic", "on_bonus", "unit_cost"),
        *("covered", "surrendered", "terminal_bonuses", "guaranteed_benefits", "at_risk"),
        *("terminal_corrected", "lapses_corrected", "corporate_weight"),
    ]
)
POINT = lanes_record(
    [
        "in_force",  # The share of its opening policies.
        "asset_share",  # Of those in force.
        *("vested", "reserve"),  # As if all were in force.
    ]
)
OUTLOOK = lanes_record(
    [
        "discount",  # To this year's end, at the expected return.
        "prudent_discount",  # To the year before, at the rate of the reserves.
        "prices",  # The expected price index.
        *("compound", "compound_terminal"),  # See `supportable`.
    ]
)


class Basis(NamedTuple):
    """The same in every scenario."""

    contracts: Records
    """[model point]"""
    yearly: Records
    """[year - 1, model point], up to the last maturity, whatever the horizon."""
    assets: Opening
    target_rate: float
    target_terminal_bonus: float
    expense_per_policy: float
    expense_on_reserves: float
    interest_margin: float
    expense_margin: float
    shareholder_limit: float
    corporate_tax: float
    margin_on_reserves: float
    margin_on_risk: float


class State(NamedTuple):
    books: Records
    """[block]"""
    points: Records
    """[block, model point]"""
    outlook: Records
    """[block, years ahead]: workings of this year's valuations."""
    portfolios: Portfolios
