"""What the kernel of the unitised fund is given, and what it carries from year to year.

The assets, at market value, belong to the asset shares and the estate. The estate is an account of
its own: it takes each difference between what an asset share is debited or credited and the cash
that really moves. It is never found as what the assets leave, so an error shows as a leak.
"""

from __future__ import annotations

from typing import NamedTuple

from engine.components.assets import zero_coupons as rolling
from engine.components.assets.holdings import Opening
from engine.components.assets.positions import Portfolios
from rulelang.arrays import Records
from rulelang.backends.layout import lanes_record

BOOKS = lanes_record(
    [
        *("estate", "asset_shares", "units"),
        "policies",  # In force.
        *rolling.WORKINGS,
        # The rest are this year's workings. First, decisions as corrected.
        *("fee_scale", "loading_scale", "expense_scale", "mortality_scale"),
        "closing_distribution",
        "transfer_rate",  # What shareholders get for each unit of the cost of bonus.
        *("growth", "bonus", "guaranteed_benefits"),
        *("units_surrendered", "units_maturing", "bonus_maturing", "adjusted"),
        *("bonuses_corrected", "terminals_corrected", "adjusters_corrected", "lapses_corrected"),
    ]
)
POINT = lanes_record(
    [
        *("units", "asset_share"),
        "in_force",  # The share of its opening policies.
        "guaranteed",  # What its units would be with no bonus beyond the guarantee.
    ]
)


class Basis(NamedTuple):
    """The same in every scenario."""

    terms: Records
    """[year - 1, model point]: the policy table's charges, and the rates of `death` and of partial
    `withdrawal`. `count` and `premium` are as if all were still in force."""
    assets: Opening
    expense_per_policy: float
    expense_on_units: float
    extra_inflation: float
    non_unit_reserve: float
    shareholder_limit: float


class State(NamedTuple):
    books: Records
    """[block]"""
    points: Records
    """[block, model point]"""
    portfolios: Portfolios
