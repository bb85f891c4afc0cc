"""Lays a Japanese book out in the arrays that its kernel takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.components.assets.opening import OpeningPortfolio
from engine.components.ledger import Ledger
from engine.funds.jp_dividend.bonds import opening_faces
from engine.funds.jp_dividend.schedule import unfold
from engine.funds.jp_dividend.state import BOOKS, FACE, POINT, Basis, State
from engine.funds.jp_dividend.year import project
from engine.funds.jp_dividend.yields import MARK_TERM, STORED
from engine.protocol.projector import CompiledProjector
from engine.scenarios.curves import Curve
from engine.scenarios.paths import Paths
from rulelang.backends.layout import aligned_zeros
from rulelang.backends.workspace import Workspace

if TYPE_CHECKING:
    from engine.funds.jp_dividend.book import JapaneseBook


class JapaneseProjector(CompiledProjector):
    kernel = project
    basis: Basis

    def __init__(self, book: JapaneseBook, curve: Curve, years: int) -> None:
        if book.yields:
            book.yields.require_years(years)
        schedule, self.fixed = unfold(book.policies, book.participation, book.reserves, years)
        self._portfolio = OpeningPortfolio(book.assets, curve, years)
        opening = self._portfolio.figures
        self.assets = opening.market_value
        self.surplus = book.assets.book_value - sum(book.liabilities.values())
        self.terms = MARK_TERM if book.yields else self._portfolio.terms
        self._book = book
        self._faces = opening_faces(book.assets.bonds)
        self.basis = Basis(
            schedule,
            opening,
            expense_per_policy=float(book.expenses.per_policy),
            expense_on_reserves=float(book.expenses.on_reserves),
            corporate_tax=float(book.corporate_tax),
            liability_only=book.yields is not None,
        )

    def open(self, space: Workspace) -> State:
        book, blocks, (schedule, opening, *_) = self._book, space.blocks, self.basis
        years, points = schedule.shape
        portfolios = self._portfolio.open(blocks)
        state = State(
            aligned_zeros((blocks,), BOOKS),
            aligned_zeros((blocks, points), POINT),
            portfolios,
            aligned_zeros(portfolios.ladder.shape, FACE),
            book.yields.in_blocks(space.first_number or 0, space.scenarios, years)
            if book.yields
            else aligned_zeros((blocks, 0), STORED),
        )
        portfolios.holdings["bond_market"] = opening.market_value - opening.cash
        for name, by_year in self._faces.items():
            state.faces[name][:, : len(by_year)] = by_year[:, np.newaxis]

        excess = book.policies["excess_interest"]
        reserves = schedule["reserve"][0] + excess
        state.books["surplus"], state.books["tax_losses"] = self.surplus, book.tax_losses
        state.books["reserves"] = reserves.sum()
        state.points["in_force"], state.points["excess"] = 1.0, excess[:, np.newaxis]
        shown = space.named_frame.policy
        shown["reserve"] = reserves[:, np.newaxis]
        shown["accrued_dividends"] = book.policies["accrued_dividends"][:, np.newaxis]
        return state

    def advance(
        self, state: State, paths: Paths, space: Workspace, ledger: Ledger, first: int, last: int
    ) -> None:
        if yields := self._book.yields:
            number = space.first_number or 0
            yields.require_paths(state.stored, paths, number, slice(first - 1, last))
        super().advance(state, paths, space, ledger, first, last)
