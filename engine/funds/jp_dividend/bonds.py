"""Buy and hold: the purchase yield, new bonds at par, and sales in proportion.

Beside the shared ladder of cash flows runs one of face values. Each year ends with book assets
equal to book liabilities and own funds, so a shortfall of cash is met by selling that much *book*
value, and the gain or loss on the sale goes straight to shareholders. What is held therefore never
depends on market values.
"""

from __future__ import annotations

import math

import numpy as np

from engine.components.assets import orders, portfolio
from engine.components.assets.bonds import Bonds
from engine.components.assets.holdings import Opening
from engine.components.assets.portfolio import book_value, market_value, ratio
from engine.components.assets.positions import Positions
from engine.components.ledger import clamp_decision
from engine.funds.jp_dividend.vocabulary import BOND_TERMS
from engine.scenarios.paths import Paths
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


def opening_faces(bonds: Bonds) -> dict[str, Floats]:
    """The rows of `FACE`, by year of maturity."""
    terms, faces = bonds.terms, bonds.nominal * bonds.terms["index_ratio"]
    fixed_part = bonds.book_yield + bonds.is_floating * (terms["floating_margin"] - terms["coupon"])
    rows = {
        "value": 1.0,
        "yearly_yield": fixed_part,
        "floating": bonds.is_floating,
        "indexed": bonds.is_indexed * (1 + bonds.book_yield),
    }
    return {
        name: np.bincount(bonds.last_years, faces * row).astype(np.float64)
        for name, row in rows.items()
    }


@part
def cash_rate(paths: Paths, block: int, year: int, s: int) -> float:
    return 1.0 / paths.prices[year - 1, 1, block, s] - 1.0  # type: ignore[no-any-return]


@part
def earn(
    books: Record,
    held: Record,
    positions: Positions,
    faces: Records,
    opening: Opening,
    paths: Paths,
    block: int,
    year: int,
    line: Record,
) -> None:
    """Hold the assets for a year, and measure its yields. Without bonds they are that of cash."""
    for s in lanes():
        books.opening_book[s], books.opening_market[s] = book_value(held, s), market_value(held, s)
        books.face[s] = books.face_yield[s] = 0.0
    portfolio.earn(held, positions, opening, paths, block, year, line)
    for s in lanes():
        books.cash_rate[s], books.inflation[s] = (
            cash_rate(paths, block, year, s),
            math.expm1(held.price_rise[s]),
        )
    for later in range(year, min(year + paths.prices.shape[1], len(faces))):
        face = faces[later]
        for s in lanes():
            moving = face.floating[s] * books.cash_rate[s] + face.indexed[s] * books.inflation[s]
            books.face[s] += face.value[s]
            books.face_yield[s] += face.yearly_yield[s] + moving
    for s in lanes():
        cash, face_value = books.cash_rate[s], books.face[s]
        book, market = books.opening_book[s], books.opening_market[s]
        grown = market_value(held, s) + held.expenses[s]
        line.purchase_yield[s] = books.face_yield[s] / face_value if face_value else cash
        line.book_yield[s] = held.income[s] / book if book else cash
        line.total_return[s] = grown / market - 1.0 if market else cash


@part
def sell(
    books: Record, held: Record, positions: Positions, faces: Records, prices: Floats, year: int
) -> None:
    """Sell the same share of every bond, until cash is not negative or no bond is left."""
    kept = held.share_kept
    for s in lanes():
        book, short = held.bond_book[s], max(-held.cash[s], 0.0)
        sold = 1.0 if short > 0.0 and short >= book else ratio(short, book)
        books.realised[s] = sold * (held.bond_market[s] - book)
        held.cash[s] += sold * book
        kept[s] = 1.0 - sold
        held.bond_book[s] *= kept[s]
        held.bond_market[s] *= kept[s]
    portfolio.scale_bonds(held, positions, kept, year)
    for later in range(year + 1, min(year + prices.shape[1], len(faces))):
        face = faces[later]
        for s in lanes():
            face.value[s] *= kept[s]
            face.yearly_yield[s] *= kept[s]
            face.floating[s] *= kept[s]
            face.indexed[s] *= kept[s]


@part
def buy(
    rules: Record,
    books: Record,
    held: Record,
    positions: Positions,
    faces: Records,
    prices: Floats,
    block: int,
    year: int,
    counts: Record,
    active: Floats,
) -> None:
    """Spread the cash over bonds at par, in the proportions decided."""
    orders.take_corporate_orders(rules, held, positions, counts, active)
    weights = (
        rules.bond_weight_5,
        rules.bond_weight_10,
        rules.bond_weight_15,
        rules.bond_weight_20,
        rules.bond_weight_30,
        rules.bond_weight_40,
    )
    for s in lanes():
        total = short = 0.0
        for index in range(len(BOND_TERMS)):
            weight, wrong = clamp_decision(weights[index][s], 0.0, np.inf, 1.0)
            total, short = total + weight, max(short, wrong)
        counts.bond_weights[s] += active[s] * max(short, clamp_decision(total, 1.0, 1.0, 1.0)[1])
        books.weights[s], books.new_cash[s] = total, max(held.cash[s], 0.0)

    for index in range(len(BOND_TERMS)):
        term, wanted = BOND_TERMS[index], weights[index]
        face = faces[year + term]
        for s in lanes():
            bought = books.new_cash[s] * ratio(max(wanted[s], 0.0), books.weights[s])
            held.bought[s], held.term[s] = bought, term
            held.cash[s] -= bought
            held.bond_book[s] += bought
            held.bond_market[s] += bought
            face.value[s] += bought
        portfolio.buy_at_par(held, positions, prices, block, year)
        for s in lanes():  # At par the yield is the coupon.
            face.yearly_yield[s] += held.coupon[s] + held.corporate_coupon[s]
