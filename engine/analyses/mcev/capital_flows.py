"""Puts money into a fund, or takes it out, at market prices and in its present mix of assets."""

from __future__ import annotations

from attrs import evolve

from engine.components.assets.holdings import Assets, Pool
from engine.protocol.book import Book
from engine.scenarios.curves import Curve
from engine.valuation.parts import replaced
from rulelang.diagnostics import refusal

_ROUNDING = 1e-12
_AGREEMENT = 1e-9
"""Both are shares of the assets."""


def surplus_of(book: Book, curve: Curve) -> float:
    return book.projector(curve, 1).surplus


def with_money(book: Book, curve: Curve, amount: float) -> Book | None:
    """Own funds change by `amount`, and unrealised gains stay as they are.

    None for a model that would take the money for an investment return, and share it out.
    """
    before = book.projector(curve, 1)
    growth = amount / before.assets
    if abs(growth) < _ROUNDING:
        return book
    grown = replaced(book, Assets, lambda assets: _grown(assets, curve, growth))
    gained = surplus_of(grown, curve) - before.surplus
    return grown if abs(gained - amount) < _AGREEMENT * before.assets else None


def _grown(assets: Assets, curve: Curve, growth: float) -> Assets:
    """Each holding's market value grows in proportion, and its book value by the same amount."""

    def pool(held: Pool) -> Pool:
        bought = held.market_value * growth
        return Pool(held.market_value + bought, held.book_value + bought, held.income)

    bonds = assets.bonds
    payments = evolve(bonds.payments, amount=bonds.payments.amount * (1 + growth))
    book_values = bonds.book_values + bonds.market_values(curve) * growth
    if (book_values <= 0).any() or growth <= -1:
        message = f"the policies differ by {-growth:.0%} of the assets, which is too much to sell"
        raise refusal(message)
    return evolve(
        assets,
        bonds=evolve(
            bonds,
            payments=payments,
            nominal=bonds.nominal * (1 + growth),
            book_yield=payments.spread_for(book_values, 0.0),
        ),
        equities=pool(assets.equities),
        estate=pool(assets.estate),
        cash=assets.cash * (1 + growth),
    )
