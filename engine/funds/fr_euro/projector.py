"""Lays a French book out in the arrays that its kernel takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.assets.portfolio import longest_term, open_portfolios
from engine.funds.book import Projector
from engine.funds.fr_euro.state import BOOKS, POINT, TARIFF, Basis, State
from engine.funds.fr_euro.year import project
from engine.funds.ledger import Ledger
from engine.funds.vintages import VINTAGE, VINTAGES
from engine.scenarios.curves import Curve
from engine.scenarios.paths import Paths
from rulelang.backends.layout import aligned_zeros
from rulelang.backends.workspace import Workspace

if TYPE_CHECKING:
    from engine.funds.fr_euro.book import FrenchBook


class FrenchProjector(Projector):
    def __init__(self, book: FrenchBook, curve: Curve, years: int) -> None:
        contracts, self.fixed = book.policies.unfold(years)
        opening, law = book.assets.opening(curve), book.law
        self.assets = opening.market_value
        self.surplus = book.assets.book_value - sum(book.liabilities.values())
        self.terms = longest_term(opening)
        self._book = book
        self._basis = Basis(
            contracts,
            opening,
            expense_per_policy=float(book.expenses.per_policy),
            expense_on_reserves=float(book.expenses.on_reserves),
            social_levies=float(law.social_levies),
            corporate_tax=float(law.corporate_tax),
            financial_sharing=float(law.financial_sharing),
            technical_sharing=float(law.technical_sharing),
        )

    def open(self, space: Workspace) -> State:
        book, blocks, (tariffs, yearly) = self._book, space.blocks, self._basis.contracts
        reserves = book.policies["reserve"]
        state = State(
            aligned_zeros((blocks,), BOOKS),
            aligned_zeros((blocks, VINTAGES), VINTAGE),
            aligned_zeros((blocks, len(reserves)), POINT),
            aligned_zeros((blocks, len(tariffs)), TARIFF),
            open_portfolios(self._basis.assets, blocks, len(yearly)),
        )
        for name in ("capitalisation_reserve", "pre", "sharing_debit", "tax_losses"):
            state.books[name] = getattr(book, name)
        state.books["surplus"] = self.surplus
        state.books["policies"] = (book.policies["count"] * self.fixed["in_force"][0]).sum()
        state.ppb["amount"] = book.ppb[:, np.newaxis]
        state.points["in_force"] = 1.0
        state.points["guaranteed"] = reserves[:, np.newaxis]
        space.named_frame.policy["reserve"] = reserves[:, np.newaxis]
        by_tariff = np.bincount(yearly["tariff"][0], reserves, len(tariffs))
        state.tariffs["reserve"] = by_tariff[:, np.newaxis]
        return state

    def advance(
        self, state: State, paths: Paths, space: Workspace, ledger: Ledger, first: int, last: int
    ) -> None:
        project(self._basis, state, paths, space.named_frame, ledger, first, last)
