"""Lays a cliquet book out in the arrays that its kernel takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from engine.components.assets.opening import OpeningPortfolio
from engine.funds.cliquet.state import BOOKS, Basis, State
from engine.funds.cliquet.vocabulary import VOCABULARY
from engine.funds.cliquet.year import project
from engine.protocol.projector import CompiledProjector
from engine.scenarios.curves import Curve
from rulelang.backends.layout import aligned_zeros, fixed_inputs
from rulelang.backends.workspace import Workspace

if TYPE_CHECKING:
    from engine.funds.cliquet.book import CliquetBook


class CliquetProjector(CompiledProjector):
    kernel = project
    basis: Basis

    def __init__(self, book: CliquetBook, curve: Curve, years: int) -> None:
        self._portfolio = OpeningPortfolio(book.assets, curve, years)
        opening = self._portfolio.figures
        self.assets = opening.market_value
        self.surplus = 0.0  # The policyholder paid the loading, and has first call on it.
        self.terms = max(self._portfolio.terms, years - 1)
        self.fixed = fixed_inputs(VOCABULARY, years, 1)
        self._account, self._retained = book.account, book.assets.book_value - book.account
        self.basis = Basis(opening, float(book.premium), float(years), float(book.volatility))

    def open(self, space: Workspace) -> State:
        books = aligned_zeros((space.blocks,), BOOKS)
        books["account"] = books["guaranteed"] = self._account
        books["retained"], books["invested"] = self._retained, self.assets
        return State(books, self._portfolio.open(space.blocks))
