"""Lays a French book out in the arrays that its kernel takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.components.assets.portfolio import longest_term, open_portfolios
from engine.components.savings.movements import open_policies
from engine.components.vintages import VINTAGE, VINTAGES
from engine.funds.fr_euro.state import BOOKS, Basis, State
from engine.funds.fr_euro.vocabulary import VOCABULARY
from engine.funds.fr_euro.year import project
from engine.protocol.projector import CompiledProjector
from engine.scenarios.curves import Curve
from rulelang.backends.layout import aligned_zeros
from rulelang.backends.workspace import Workspace

if TYPE_CHECKING:
    from engine.funds.fr_euro.book import FrenchBook


class FrenchProjector(CompiledProjector):
    kernel = project
    basis: Basis

    def __init__(self, book: FrenchBook, curve: Curve, years: int) -> None:
        contracts, self.fixed = book.policies.unfold(years, book.expenses, VOCABULARY)
        opening, law = book.assets.opening(curve), book.law
        self.assets = opening.market_value
        self.surplus = book.assets.book_value - sum(book.liabilities.values())
        self.terms = longest_term(opening)
        self._book = book
        self.basis = Basis(
            contracts,
            opening,
            social_levies=float(law.social_levies),
            corporate_tax=float(law.corporate_tax),
            financial_sharing=float(law.financial_sharing),
            technical_sharing=float(law.technical_sharing),
        )

    def open(self, space: Workspace) -> State:
        book, blocks, contracts = self._book, space.blocks, self.basis.contracts
        books, ppb = aligned_zeros((blocks,), BOOKS), aligned_zeros((blocks, VINTAGES), VINTAGE)
        for name in (
            "capitalisation_reserve",
            "pre",
            "carried_gains",
            "sharing_debit",
            "tax_losses",
        ):
            books[name] = getattr(book, name)
        books["surplus"] = self.surplus
        ppb["amount"] = book.ppb[:, np.newaxis]
        points, tariffs = open_policies(book.policies, contracts, books, space)
        portfolios = open_portfolios(self.basis.assets, blocks, len(contracts.yearly))
        return State(books, ppb, points, tariffs, portfolios)
