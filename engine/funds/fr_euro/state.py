"""What the kernels of the French fund are given, and what they carry from year to year."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.components.assets.holdings import Opening
from engine.components.assets.positions import Portfolios
from engine.components.savings.movements import WORKINGS
from engine.components.savings.policies import Contracts
from rulelang.arrays import Floats, Records
from rulelang.backends.layout import lanes_record

BALANCES = (
    *("capitalisation_reserve", "pre", "equity_pdd", "property_pdd"),
    *("sharing_debit", "tax_losses"),
    "carried_gains",  # Realised by the last rebalancing, and part of next year's income.
    "untaxed_bond_gains",  # Taken from it by the capitalisation reserve, and taxed next year.
)
"""The rows of the books that open from the fund file's `[provisions]`."""

BOOKS = lanes_record(
    [
        *BALANCES,
        *("surplus", "units"),
        "opening_ppb",  # What is left of it.
        *WORKINGS,
        # The rest are this year's workings.
        *(
            "gains",
            "contractual_share",
            "reserve_yield",
            "budget",
            "drawn",
            "ppb_change",
            "taxable",
        ),
        *("due", "uncovered", "payable", "marginal_sharing"),  # See `clauses.find_dues`.
        *("common_rate", "lifted_reserves", "lifted_interest", "withheld"),
        *("grown_units", "unit_profit", "corrected", "bond_gains", "bonds_kept"),
        *("equity_realised", "property_realised", "floating_realised"),
        *("equity_held", "property_held"),  # Before the last trades.
    ]
)

EUROS, UNITS = range(2)
"""The supports of a contract."""
CAUSES = (
    *("deaths", "maturities", "surrenders", "social_levies", "settlement"),
    *("expenses", "premiums", "switches"),
)
"""Of what leaves a support. They add up to the best estimate, so what comes in is negative."""
CASH_FLOWS = lanes_record([*CAUSES, "discretionary"])
SEGMENT = lanes_record(["opening_reserves", "closing_reserves", "bel", "fdb"])

UNIT_TERMS = np.dtype(
    [
        (name, float)
        for name in ("charge", "commission", "premium", "premium_term", "most_switched")
    ],
    align=True,
)
SALE = np.dtype([("year", int), ("point", int), ("euros", float), ("units", float)], align=True)


class Units(NamedTuple):
    """The unit funds of multi-support contracts."""

    terms: Records
    """[model point], or empty if no contract has units."""
    mix: Floats
    """[year - 1; equities, property]: their shares at the year's start."""


class Extras(NamedTuple):
    """The further passes over the model points that a book and its rules need."""

    units: bool
    sales: bool
    bonuses: bool
    leaver_rates: bool
    switches: bool
    legal_minimum: bool


class Basis(NamedTuple):
    """The same in every scenario."""

    contracts: Contracts
    assets: Opening
    units: Units
    sales: Records
    """The new business of a plan."""
    pooled_sharing: bool
    social_levies: float
    corporate_tax: float
    financial_sharing: float
    technical_sharing: float
    pdd_threshold: float
    tax_loss_allowance: float
    tax_loss_share: float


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
    segments: Records
    """[block, segment, support]"""
    flows: Records
    """[block, segment, support]: this year's."""
    deflated: Records
    """[year - 1, segment, support]: the flows times their deflators, over all blocks. It has no
    years unless the breakdown is wanted."""
