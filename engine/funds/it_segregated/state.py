"""What the kernel of the Italian fund is given, and what it carries from year to year."""

from __future__ import annotations

from typing import NamedTuple

from engine.components.assets.holdings import Opening
from engine.components.assets.legs import Legs
from engine.components.assets.positions import Portfolios
from engine.components.savings.movements import WORKINGS
from engine.components.savings.policies import Contracts
from rulelang.arrays import Floats, Records
from rulelang.backends.layout import lanes_record

BOOKS = lanes_record(
    [
        *("surplus", "tax_losses"),
        "write_downs",  # In the last GAAP balance sheet.
        "carried_gains",  # Realised by the last rebalancing, and part of next year's return.
        *("last_return", "last_fondo_utili_return"),
        *WORKINGS,
        *("drawn", "new_vintage"),
        # The rest are this year's workings.
        "fondo_utili_reserves",  # Of the contracts that have one.
        "policyholder_share",  # Of the assets.
        *("bond_write_downs", "pool_write_downs", "line_value"),
    ]
)


class Basis(NamedTuple):
    """The same in every scenario."""

    contracts: Contracts
    circolanti: Opening
    """Its `market_value` is the whole fund's, of which weights are shares."""
    legs: Legs
    """The circolanti bonds, one by one."""
    immobilizzati: Opening
    lag: float
    """In years."""
    corporate_tax: float


class State(NamedTuple):
    books: Records
    """[block]"""
    fondo_utili: Records
    """[block, vintage], newest first."""
    points: Records
    """[block, model point]"""
    tariffs: Records
    """[block, tariff]"""
    circolanti: Portfolios
    lots: Records
    """[block, year of purchase]"""
    corporates: Records
    """[block, year of purchase, sleeve]"""
    group_prices: Floats
    """[block, group of legs, term, lane]"""
    immobilizzati: Portfolios
    """Bonds alone: their cash joins the circolanti as it comes in."""
