"""A fund without the year's new business, whose value is what it adds to that of the rest.

New business is the model points of less than a year's seniority. Its premiums bought a slice of the
fund's assets at market prices, so without it the fund is smaller by its reserves but has the same
unrealised gains. What it takes from those gains therefore counts against it.
"""

from __future__ import annotations

import numpy as np
from attrs import evolve

from engine.assets.holdings import Assets, Pool
from engine.embedded_value.capital import Friction, RunOff, with_capital_scaled
from engine.embedded_value.worth import with_mcev
from engine.fund import Fund
from engine.funds.book import Book
from engine.funds.model_points import ModelPoints
from engine.scenarios.curves import Curve
from engine.stresses.parts import parts, replaced
from rulelang.arrays import Flags, Integers
from rulelang.diagnostics import refusal

_ROUNDING = 1e-12


def new_points(book: Book) -> int:
    return sum(int(_is_new(points).sum()) for points in parts(book, ModelPoints))


def inseparable(fund: Fund) -> str:
    """Why the fund's new business cannot be told from the rest, if it cannot."""
    book, curve = fund.book, fund.scenarios.curve
    if not parts(book, ModelPoints):
        return f"the model `{fund.settings.model}` does not know when its policies were sold"
    if new_points(book) == len(book.policy_names):
        return "no model point has a `seniority` of a year or more, so none is in force before it"
    shares_assets = new_points(book) and parts(book, Assets)
    if shares_assets and surplus_of(in_force(book), curve) == surplus_of(book, curve):
        return "the fund's accounts do not say which of its assets the new policies brought"
    return ""


def without_new_business(fund: Fund) -> Fund:
    """Shareholders also get back what it cost to sell."""
    settings, curve, smaller = fund.settings.mcev, fund.scenarios.curve, fund
    if new_points(fund.book):
        book = balanced(in_force(fund.book), curve, surplus_of(fund.book, curve))
        smaller = evolve(fund, book=book)
        share = RunOff.of(smaller).outgo[0] / RunOff.of(fund).outgo[0]
        settings = with_capital_scaled(settings, share)
    saved = settings.year_ended.acquisition_expenses * (1 - Friction.of(fund).tax_rate)
    richer = evolve(settings, shareholder_assets=settings.shareholder_assets + saved)
    return with_mcev(smaller, richer)


def in_force(book: Book) -> Book:
    """With the same assets, but none of the new model points."""
    return replaced(book, ModelPoints, lambda points: _only(points, ~_is_new(points)))


def surplus_of(book: Book, curve: Curve) -> float:
    return book.projector(curve, 1).surplus


def balanced(book: Book, curve: Curve, surplus: float) -> Book:
    """With money put in or taken out, at market prices, until its own funds are `surplus`."""
    projector = book.projector(curve, 1)
    growth = (surplus - projector.surplus) / projector.assets
    if abs(growth) < _ROUNDING:
        return book
    return replaced(book, Assets, lambda assets: _grown(assets, curve, growth))


def _is_new(points: ModelPoints) -> Flags:
    return np.asarray(points.decrements.seniority == 0)


def _only(points: ModelPoints, kept: Flags) -> ModelPoints:
    decrements, position = points.decrements, np.cumsum(kept) - 1

    def renumbered(followers: Integers) -> Integers:
        return position[followers[kept[followers]]]

    return evolve(
        points,
        names=[name for name, keep in zip(points.names, kept, strict=True) if keep],
        columns={name: column[kept] for name, column in points.columns.items()},
        decrements=evolve(
            decrements,
            age=decrements.age[kept],
            seniority=decrements.seniority[kept],
            mortality=[(table, renumbered(who)) for table, who in decrements.mortality],
            lapses=[(table, renumbered(who)) for table, who in decrements.lapses],
        ),
    )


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
