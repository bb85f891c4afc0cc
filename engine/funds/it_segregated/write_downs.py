"""Circolanti at the lower of cost and market, as local GAAP wants them.

A gain on one bond does not offset a loss on another, so here bonds cannot be pooled. But they are
sold only in proportion, and the fund holds just two kinds: one share of all its opening lines, and
what is left of each year's purchase at par. These are its *lots*. Lot 0 is the opening lines, with
that share as its `nominal`. Any other is tested as two bonds: its risk-free and corporate parts.
"""

from __future__ import annotations

from engine.components.assets.legs import NO_LEG, Legs
from engine.components.assets.portfolio import ratio
from engine.components.assets.positions import Positions
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part
from rulelang.backends.layout import aligned_zeros, lanes_record

_LOT = lanes_record(["nominal", "risk_free", "coupon_rate", "maturity"])
CORPORATE_PART = lanes_record(["nominal", "coupon"])
"""What 1 of a lot's nominal has in a sleeve, for a level of 1."""


def open_lots(blocks: int, years: int) -> Records:
    lots = aligned_zeros((blocks, years + 1), _LOT)
    lots["nominal"][:, 0] = 1.0
    return lots


@part
def price_groups(
    groups: Floats, positions: Positions, legs: Legs, prices: Floats, block: int, year: int
) -> None:
    """Set [group, term, lane]: the price of a group's payment of 1, and at term 0 its level."""
    for term in range(groups.shape[1]):
        for s in lanes():
            groups[0, term, s] = prices[year, term, block, s]
    for group in range(1, len(groups)):
        worth = groups[group]
        for term in range(len(worth)):
            for s in lanes():
                worth[term, s] = 0.0
        for index in range(len(positions.sleeves)):
            if legs.mixes[group, index]:
                sleeve, rungs = positions.sleeves[index], positions.rungs[index]
                _add_sleeve(worth, legs.mixes[group, index], sleeve, rungs, year)


@part
def _add_sleeve(worth: Floats, weight: float, sleeve: Record, rungs: Records, year: int) -> None:
    for s in lanes():
        worth[0, s] += weight * sleeve.level[s]
    for term in range(1, int(sleeve.last_year[0]) - year + 1):
        price = rungs[year + term].price
        for s in lanes():
            worth[term, s] += weight * sleeve.level[s] * price[s]


@part
def value_bonds(books: Record, lots: Records, legs: Legs, groups: Floats, year: int) -> None:
    """Set `books.bond_write_downs` on the opening lines and the risk-free purchases."""
    losses, value = books.bond_write_downs, books.line_value
    for s in lanes():
        losses[s] = 0.0
    for bond in range(len(legs.last_years)):
        if legs.last_years[bond] <= year:
            continue
        for s in lanes():
            value[s] = 0.0
        for leg in range(1 if legs.groups[bond, 1] == NO_LEG else 2):
            for term in range(1, legs.last_years[bond] - year + 1):
                flow, price = (
                    legs.flows[bond, leg, year + term],
                    groups[legs.groups[bond, leg], term],
                )
                for s in lanes():
                    value[s] += flow * price[s]
        cost, level, share = legs.book[bond, year], groups[legs.groups[bond, 0], 0], lots[0].nominal
        for s in lanes():
            losses[s] += share[s] * max(cost * level[s] - value[s], 0.0)

    for bought in range(1, year):
        lot = lots[bought]
        for s in lanes():
            value[s] = 0.0
        for term in range(1, _years_left(lot, year) + 1):
            price = groups[0, term]
            for s in lanes():
                value[s] += price[s] * _paid(lot.coupon_rate[s], 1.0, year + term, lot.maturity[s])
        for s in lanes():
            held = lot.nominal[s] * lot.risk_free[s] if lot.maturity[s] > year else 0.0
            losses[s] += held * max(1.0 - value[s], 0.0)


@part
def value_corporates(
    books: Record, lots: Records, parts: Records, positions: Positions, year: int
) -> None:
    """Add the write-downs on the corporate purchases. `parts` is by [lot, sleeve]."""
    loss = books.line_value
    for bought in range(1, year if parts.shape[1] else 0):
        lot = lots[bought]
        for s in lanes():
            loss[s] = 0.0
        for index in range(parts.shape[1]):
            own, level = parts[bought, index], positions.sleeves[index].level
            for s in lanes():
                loss[s] += level[s] * own.nominal[s] if lot.maturity[s] > year else 0.0
            for due in range(year + 1, year + _years_left(lot, year) + 1):
                price = positions.rungs[index, due].price
                for s in lanes():
                    loss[s] -= (
                        level[s]
                        * price[s]
                        * _paid(own.coupon[s], own.nominal[s], due, lot.maturity[s])
                    )
        for s in lanes():
            books.bond_write_downs[s] += lot.nominal[s] * max(loss[s], 0.0)


@part
def _years_left(lot: Record, year: int) -> int:
    longest = 0
    for s in lanes():
        longest = max(longest, int(lot.maturity[s]) - year)
    return longest


@part
def _paid(coupon: float, nominal: float, year: int, maturity: float) -> float:
    return (coupon if year <= maturity else 0.0) + (nominal if year == maturity else 0.0)


@part
def _add_losses(lines: Records, market: Floats, book: Floats, losses: Floats) -> None:
    for s in lanes():
        losses[s] += 0.0 if len(lines) else max(book[s] - market[s], 0.0)
    for line in lines:
        for s in lanes():
            losses[s] += max(line.book[s] - line.share[s] * market[s], 0.0)


@part
def value_pools(books: Record, held: Record, positions: Positions) -> None:
    """Set `books.pool_write_downs`: on each line of equities and property."""
    losses = books.pool_write_downs
    for s in lanes():
        losses[s] = 0.0
    _add_losses(positions.equities, held.equity_market, held.equity_book, losses)
    _add_losses(positions.real_estate, held.property_market, held.property_book, losses)


@part
def total(books: Record, s: int) -> float:
    return books.pool_write_downs[s] + books.bond_write_downs[s]  # type: ignore[no-any-return]


@part
def record_sale(books: Record, lots: Records, kept: Floats, year: int) -> None:
    for s in lanes():
        books.bond_write_downs[s] *= kept[s]
    for lot in lots[:year]:
        for s in lanes():
            lot.nominal[s] *= kept[s]


@part
def record_purchase(
    lot: Record, parts: Records, held: Record, positions: Positions, year: int
) -> None:
    for s in lanes():
        lot.nominal[s], lot.maturity[s] = held.bought[s], year + held.term[s]
        lot.risk_free[s] = 1.0 - held.corporate_share[s]
        lot.coupon_rate[s] = ratio(held.coupon[s], held.risk_free[s])
    for index in range(len(parts)):
        own, sleeve = parts[index], positions.sleeves[index]
        for s in lanes():
            own.nominal[s] = ratio(sleeve.bought[s], held.bought[s])
            own.coupon[s] = ratio(sleeve.coupon[s], held.bought[s])


@part
def empty_lots(lots: Records, s: int) -> None:
    for lot in lots:
        lot.nominal[s] = 0.0
