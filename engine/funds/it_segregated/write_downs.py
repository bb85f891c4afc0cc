"""Circolanti at the lower of cost and market, as local GAAP wants them.

A gain on one bond does not offset a loss on another, so here bonds cannot be pooled. But they are
sold only in proportion, and the fund holds just two kinds: one share of all its opening lines, and
what is left of each year's purchase at par. These are its *lots*. Lot 0 is the opening lines, with
that share as its `nominal`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.components.assets.bonds import Bonds
from engine.components.assets.portfolio import ratio
from engine.scenarios.curves import Curve
from rulelang.arrays import Floats, Integers, Record, Records
from rulelang.backends.jit import lanes, part
from rulelang.backends.layout import aligned_zeros, lanes_record

_LOT = lanes_record(["nominal", "coupon_rate", "maturity"])


class Lines(NamedTuple):
    """The opening bonds."""

    flows: Floats
    """[bond, year]"""
    book: Floats
    """[bond, year]: the book value at the year's end."""
    maturity: Integers
    """[bond]: the year of its last payment."""


def lines_of(bonds: Bonds, curve: Curve) -> Lines:
    flows, releases = bonds.ladder(curve)
    book = bonds.book_values[:, np.newaxis] - releases.cumsum(axis=1)
    maturity = ((flows != 0) * np.arange(flows.shape[1])).max(axis=1)
    return Lines(flows, book, maturity)


def open_lots(blocks: int, years: int) -> Records:
    lots = aligned_zeros((blocks, years + 1), _LOT)
    lots["nominal"][:, 0] = 1.0
    return lots


@part
def value_bonds(
    books: Record, lots: Records, lines: Lines, prices: Floats, block: int, year: int
) -> None:
    """Set `books.bond_write_downs` at this year's prices."""
    losses, value = books.bond_write_downs, books.line_value
    for s in lanes():
        losses[s] = 0.0
    for bond in range(len(lines.maturity)):
        if lines.maturity[bond] <= year:
            continue
        for s in lanes():
            value[s] = 0.0
        for term in range(1, lines.maturity[bond] - year + 1):
            flow, price = lines.flows[bond, year + term], prices[year, term, block]
            for s in lanes():
                value[s] += flow * price[s]
        cost, share = lines.book[bond, year], lots[0].nominal
        for s in lanes():
            losses[s] += share[s] * max(cost - value[s], 0.0)

    for bought in range(1, year):
        lot, longest = lots[bought], 0
        for s in lanes():
            value[s] = 0.0
            longest = max(longest, int(lot.maturity[s]) - year)
        for term in range(1, longest + 1):
            price = prices[year, term, block]
            for s in lanes():
                coupon = lot.coupon_rate[s] if year + term <= lot.maturity[s] else 0.0
                value[s] += price[s] * (coupon + (1.0 if year + term == lot.maturity[s] else 0.0))
        for s in lanes():
            losses[s] += (
                lot.nominal[s] * max(1.0 - value[s], 0.0) if lot.maturity[s] > year else 0.0
            )


@part
def total(books: Record, held: Record, s: int) -> float:
    """Equities follow one index, and are tested as one holding. So is property."""
    on_equity = max(held.equity_book[s] - held.equity_market[s], 0.0)
    on_real_estate = max(held.property_book[s] - held.property_market[s], 0.0)
    return on_equity + on_real_estate + books.bond_write_downs[s]  # type: ignore[no-any-return]


@part
def record_sale(books: Record, lots: Records, kept: Floats, year: int) -> None:
    for s in lanes():
        books.bond_write_downs[s] *= kept[s]
    for lot in lots[:year]:
        for s in lanes():
            lot.nominal[s] *= kept[s]


@part
def record_purchase(lot: Record, held: Record, coupons: Floats, year: int) -> None:
    for s in lanes():
        lot.nominal[s], lot.maturity[s] = held.bought[s], year + held.term[s]
        lot.coupon_rate[s] = ratio(coupons[s], held.bought[s])


@part
def empty_lots(lots: Records, s: int) -> None:
    for lot in lots:
        lot.nominal[s] = 0.0
