"""What the kernels of the French fund are given, and what they carry from year to year."""

from __future__ import annotations

from typing import NamedTuple

from engine.components.assets.holdings import Opening
from engine.components.assets.portfolio import Portfolios
from engine.components.savings.movements import WORKINGS
from engine.components.savings.policies import Contracts
from rulelang.arrays import Records
from rulelang.backends.layout import lanes_record

BOOKS = lanes_record(
    [
        *("capitalisation_reserve", "pre", "surplus", "sharing_debit", "tax_losses"),
        "carried_gains",  # Realised by the last rebalancing, and part of next year's income.
        *WORKINGS,
        # The rest are this year's workings.
        "policyholder_share",  # Of the assets, and so of their income.
        *("gains", "budget", "ppb_change", "common_rate", "below_reserves", "below_interest"),
    ]
)


class Basis(NamedTuple):
    """The same in every scenario."""

    contracts: Contracts
    assets: Opening
    social_levies: float
    corporate_tax: float
    financial_sharing: float
    technical_sharing: float


class State(NamedTuple):
    books: Records
    """[block]"""
    ppb: Records
    """[block, vintage], newest first."""
    points: Records
    """[block, model point]"""
    tariffs: Records
    """[block, tariff]"""
    portfolios: Portfolios
