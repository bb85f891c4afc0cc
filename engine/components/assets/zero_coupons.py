"""Trading in a fund that is kept at market value, and may roll its bonds into new zeros.

Its books have the rows of `WORKINGS`.
"""

from __future__ import annotations

from engine.components.assets.portfolio import (
    buy_at_par,
    market_value,
    scale_bonds,
    trade_to_weights,
)
from engine.components.assets.positions import Positions
from engine.components.ledger import clamp_decision
from rulelang.arrays import Floats, Record
from rulelang.backends.jit import lanes, part

WORKINGS = (
    "invested",  # The market value of the assets after the latest trades.
    *("bonds_rolled", "bonds_kept"),
)
CORRECTIONS = {"bonds_rolled": "`bonds_rolled` was kept between 0% and 100%"}


@part
def take_order(rules: Record, books: Record, counts: Record, active: Floats) -> None:
    for s in lanes():
        books.bonds_rolled[s], wrong = clamp_decision(rules.bonds_rolled[s], 0.0, 1.0, 1.0)
        counts.bonds_rolled[s] += active[s] * wrong


@part
def reinvest(
    books: Record, held: Record, positions: Positions, prices: Floats, block: int, year: int
) -> None:
    """Trade to the weights ordered, with the share `bonds_rolled` of the bonds in new zeros."""
    trade_to_weights(held, positions, year)
    for s in lanes():
        books.bonds_kept[s] = 1.0 - books.bonds_rolled[s]
        held.bought[s] *= books.bonds_kept[s]
    scale_bonds(held, positions, books.bonds_kept, year)
    buy_at_par(held, positions, prices, block, year)
    for s in lanes():
        term, rolled = int(held.term[s]), books.bonds_rolled[s] * held.bond_market[s]
        positions.ladder[year + term].flow[s] += rolled / prices[year, term, block, s]
        positions.ladder[year + term].release[s] += rolled
        held.bond_book[s] = held.bond_book[s] * books.bonds_kept[s] + rolled
        books.invested[s] = market_value(held, s)
