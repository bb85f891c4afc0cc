"""The memory in which a kernel keeps a portfolio, for each block of scenarios."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.components.vocabulary import LONGEST_TERM
from engine.scenarios.grades import RATINGS
from engine.scenarios.paths import MOST_YEARS
from rulelang.arrays import Floats, Records
from rulelang.backends.jit import part
from rulelang.backends.layout import lanes_record

HOLDINGS = lanes_record(
    [
        *("equity_market", "equity_book", "property_market", "property_book"),
        *("bond_market", "bond_book", "cash"),
        *("equity_income", "property_income"),  # The shares of their values that they pay out.
        "income",  # This year's, at book value and before expenses.
        "expenses",
        *(
            "realised_on_bonds",
            "realised_on_equity",
            "realised_on_property",
        ),  # By the latest trades.
        *("equity_weight", "property_weight", "cash_weight", "term"),  # The orders in force.
        *("corporate_share", "sale_order"),
        "opening_bond_market",
        "last_year",  # In which the ladder pays, in any scenario of the block.
        "share_kept",  # Of the bonds, by the latest sale.
        *("bought", "risk_free"),  # The nominal of the latest purchase, and a part of it.
        *("coupon", "corporate_coupon"),  # What that part and the rest pay a year.
        *("elapsed", "credit", "price_rise"),  # This year's `Paths.factors`.
        *("equity_wanted", "property_wanted"),
    ]
)
RUNG = lanes_record(["flow", "release"])

CLAIM = np.dtype(
    [
        ("on_deposit", bool),
        ("floats", bool),  # Whether it is a part of floating bonds.
        ("is_bought", bool),  # Whether it is a part of the corporate bonds that a fund can buy.
        ("weights", float, (len(RATINGS),)),  # Its part in those of each rating.
        ("forward", float, (MOST_YEARS + LONGEST_TERM + 1,)),
    ],
    align=True,
)
SLEEVE = lanes_record(
    [
        "level",
        "last_year",  # In which it pays.
        *("market", "book"),  # As last added up.
        *("annuity", "redemption"),  # Prices, for the term of the latest purchase.
        *("bought", "coupon"),  # Its part in that purchase, for a level of 1.
    ]
)
PRICED_RUNG = lanes_record(["flow", "release", "price"])
ORDER = lanes_record(["share", "coupon_rate", "annuity"])
LINE = lanes_record(
    [
        "share",  # Of its class's market value.
        *("book", "income", "pdd"),
        "sold",  # The share of it that the latest trade took.
        "ranked",  # The line whose rate of gain has this place, lowest first.
    ]
)


class Portfolios(NamedTuple):
    """The first axis is the block, but in the last two."""

    holdings: Records
    """The totals by class, the orders in force and the year's workings."""
    ladder: Records
    """[block, year]: what fixed bonds free of random losses will pay, and the book value that it
    releases. This year's rung also has what the sleeves have paid and released."""
    sleeves: Records
    """[block, sleeve]: all other bonds, as holdings of one kind of claim."""
    rungs: Records
    """[block, sleeve, year]: as `ladder`, for a level of 1, and with the claim's latest price."""
    orders: Records
    """[block, credit quality step]"""
    equities: Records
    real_estate: Records
    """[block, line]. There are no lines in a class that is one holding."""
    claims: Records
    """[sleeve]"""
    surprises: Floats
    """[sleeve, ...], as in `Claims`."""


class Positions(NamedTuple):
    """The `Portfolios` of one block, but for its holdings."""

    ladder: Records
    sleeves: Records
    rungs: Records
    orders: Records
    equities: Records
    real_estate: Records
    claims: Records
    surprises: Floats


@part
def positions_in(each: Portfolios, block: int) -> Positions:
    return Positions(
        each.ladder[block],
        each.sleeves[block],
        each.rungs[block],
        each.orders[block],
        each.equities[block],
        each.real_estate[block],
        each.claims,
        each.surprises,
    )
