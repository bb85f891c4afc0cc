"""Warnings about bonds whose figures do not go together, each with its likely cause."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from engine.components.assets.bond_terms import warn_of_rows
from engine.components.assets.bonds import Bonds
from engine.components.assets.schedules import Schedule
from engine.files.tables import InputTable
from engine.scenarios.claims import market_of
from engine.scenarios.curves import Curve
from engine.scenarios.grades import RATINGS
from engine.scenarios.ratings import credit_step
from rulelang.arrays import Flags, Floats, Records
from rulelang.diagnostics import Log

_USUAL_SPREADS, _HIGH_YIELD = (-0.015, 0.05), 0.2
_SPECULATIVE = range(RATINGS.index("BB"), len(RATINGS))
_ROUNDING = 0.005
"""Of a price. Near maturity it moves a yield too much to judge by."""
_BOOK_APART = 4

PRICE_AS_FRACTION = (
    "`price` is per 100, and Excel stores 101.25% as 1.0125: give the table "
    "`scale = { price = 100 }`"
)
_RISKY = "if the issuer is risky, give its `rating`"
_NEAR_MATURITY = (
    "it is about to mature: if it is ex-coupon, or its values are clean, give `accrued`"
)
_IN_PER_CENT = f'a coupon in per cent needs `percent = ["coupon"]`; {_RISKY}'
_NEAR_PAR = "it is priced near par: if its coupon floats, give its `coupon_type`"
_DEAR = (
    "it is dear: if it is linked to inflation, give its `coupon_type`; is the coupon that of a "
    "whole year, and the currency that of the curve?"
)


def doubt_values(table: InputTable, bonds: Bonds, curve: Curve, log: Log) -> None:
    """A spread that the table gives is believed."""
    market = bonds.market_values(curve)
    odd = ~_is_usual(bonds, market, curve) & np.isnan(table["spread"])
    for rows, cause in _causes(table, bonds, market):
        if (found := odd & rows).any():
            spread, coupon = bonds.spread[found][0], table["coupon"][found][0]
            message = f"this bond has a spread of {spread:.1%} over the curve"
            warn_of_rows(table, found, None, f"{message}, on a coupon of {coupon:.2%}", log, cause)
        odd &= ~rows
    if bonds.is_indexed.any() and (fault := market_of(curve).pricing.indexation_fault):
        message = f"this bond is priced on today's forward inflation in every year, as {fault}"
        note = "it may then earn more or less than cash: see the run's `leakage`"
        warn_of_rows(table, bonds.is_indexed, "coupon_type", message, log, note)
    times = bonds.book_values / market
    if (odd := np.abs(np.log(times)) > np.log(_BOOK_APART)).any():
        message = f"this bond's book value is {times[odd][0]:.2f} times its market value"
        warn_of_rows(
            table, odd, None, message, log, "are both for the whole line, and in one unit?"
        )


def _is_usual(bonds: Bonds, market: Floats, curve: Curve) -> Flags:
    names, which = np.unique(bonds.ratings, return_inverse=True)
    is_risky = np.array([credit_step(name) in _SPECULATIVE for name in names.tolist()])[which]
    (low, high), payments, rates = (
        _USUAL_SPREADS,
        bonds.promised(curve),
        bonds.payments.rates(curve),
    )
    dearest = payments.value(rates, np.full(len(market), low))
    cheapest = payments.value(rates, np.where(is_risky, _HIGH_YIELD, high))
    return np.asarray(
        (cheapest * (1 - _ROUNDING) <= market) & (market <= dearest * (1 + _ROUNDING))
    )


def _causes(table: InputTable, bonds: Bonds, market: Floats) -> Iterator[tuple[Flags, str]]:
    """Each with the bonds that it could explain, the likeliest first."""
    terms, is_dear = bonds.terms, bonds.spread < 0
    coupon, is_untyped = terms["coupon"], not table.has("coupon_type")
    price = market / (bonds.nominal * terms["index_ratio"])
    yield table["price"] < 2, PRICE_AS_FRACTION
    yield terms["term"] < 0.25, _NEAR_MATURITY
    yield ~is_dear & (coupon >= 0.05) & (price > 0.6), _IN_PER_CENT
    yield is_dear & (coupon > 0) & (coupon < 0.001), "the coupon looks 100 times too small"
    yield is_untyped & (np.abs(price - 1) < 0.04), _NEAR_PAR
    yield is_untyped & is_dear, _DEAR
    yield bonds.is_indexed, "is its `index_ratio` right, and its `nominal` before indexation?"
    yield np.ones(len(market), bool), f"check its price, nominal, coupon and maturity; {_RISKY}"


def doubt_accrued(
    table: InputTable, schedule: Schedule, stated: Floats, terms: Records, log: Log
) -> None:
    """`stated` is on a nominal of 1. A bond may be new or ex-coupon, but not most of a table."""
    coupon = terms["coupon"] * terms["index_ratio"] / terms["frequency"]
    given = ~np.isnan(stated) & (coupon != 0)
    periods, usual = (each / np.where(given, coupon, 1) for each in (stated, schedule.accrued))
    differs = given & (np.abs(periods - usual) > 0.1)
    is_ex_coupon = (periods < 0) & (periods >= -0.1 * terms["frequency"])
    odd = differs & ~is_ex_coupon & ((periods > usual) | (periods < 0.02 * usual))
    if differs.sum() >= max(3, given.sum() / 2):
        odd = differs
    if odd.any():
        found, expected = periods[odd][0], usual[odd][0]
        warn_of_rows(
            table,
            odd,
            "accrued",
            f"this is {found:.1%} of a coupon, where the bond's dates give {expected:.1%}",
            log,
            "it is believed, and changes the next coupon; an empty cell leaves it to the dates",
            "it is an amount for the whole line: check that, the `frequency` and the `coupon`",
        )
