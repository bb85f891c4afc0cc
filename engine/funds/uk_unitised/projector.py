"""Lays a unitised with-profit book out in the arrays that its kernel takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.components.assets.opening import OpeningPortfolio
from engine.funds.uk_unitised.state import BOOKS, POINT, Basis, State
from engine.funds.uk_unitised.year import project
from engine.protocol.projector import CompiledProjector
from engine.scenarios.curves import Curve
from rulelang.backends.layout import aligned_zeros
from rulelang.backends.workspace import Workspace

if TYPE_CHECKING:
    from engine.funds.uk_unitised.book import UnitisedBook


class UnitisedProjector(CompiledProjector):
    kernel = project
    basis: Basis

    def __init__(self, book: UnitisedBook, curve: Curve, years: int) -> None:
        terms, self.fixed = book.policies.unfold(years)
        self._portfolio = OpeningPortfolio(book.assets, curve, years)
        opening = self._portfolio.figures
        self.assets = opening.market_value
        self.surplus = 0.0  # The estate is not the shareholders' money.
        self.terms = self._portfolio.terms
        self._policies = book.policies
        self._asset_shares = book.policies["asset_share"] * book.revaluation(self.assets)
        self.basis = Basis(
            terms,
            opening,
            expense_per_policy=float(book.expenses.per_policy),
            expense_on_units=float(book.expenses.on_reserves),
            extra_inflation=float(book.expenses.extra_inflation),
            non_unit_reserve=float(book.non_unit_reserve),
            shareholder_limit=float(book.law.shareholder_limit),
        )

    def open(self, space: Workspace) -> State:
        units, blocks = self._policies["units"], space.blocks
        state = State(
            aligned_zeros((blocks,), BOOKS),
            aligned_zeros((blocks, len(units)), POINT),
            self._portfolio.open(blocks),
        )
        state.books["invested"] = self.assets
        state.books["asset_shares"] = self._asset_shares.sum()
        state.books["estate"] = self.assets - self._asset_shares.sum()
        state.books["policies"] = self._policies["count"].sum()
        state.points["in_force"] = 1.0
        state.points["asset_share"] = self._asset_shares[:, np.newaxis]
        state.points["units"] = state.points["guaranteed"] = units[:, np.newaxis]
        return state
