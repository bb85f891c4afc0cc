"""Lays an Italian book out in the arrays that its kernel takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.components.assets.portfolio import longest_term, open_portfolios
from engine.components.savings.movements import open_policies
from engine.components.vintages import VINTAGE, VINTAGES
from engine.funds.it_segregated.state import BOOKS, Basis, State
from engine.funds.it_segregated.vocabulary import VOCABULARY
from engine.funds.it_segregated.write_downs import lines_of, open_lots
from engine.funds.it_segregated.year import project
from engine.protocol.projector import CompiledProjector
from engine.scenarios.curves import Curve
from rulelang.backends.layout import aligned_zeros
from rulelang.backends.workspace import Workspace

if TYPE_CHECKING:
    from engine.funds.it_segregated.book import ItalianBook


class ItalianProjector(CompiledProjector):
    kernel = project
    basis: Basis

    def __init__(self, book: ItalianBook, curve: Curve, years: int) -> None:
        policies = book.policies
        contracts, self.fixed = policies.unfold(years, book.expenses, VOCABULARY, ["fondo_utili"])
        for name in ("sharing", "fondo_utili"):
            self.fixed[name] = policies[name]
        circolanti, immobilizzati = book.assets.opening(curve), book.immobilizzati.opening(curve)
        self.assets = circolanti.market_value + immobilizzati.market_value
        self.surplus = book.gaap_value - sum(book.liabilities.values())
        self.terms = max(longest_term(circolanti), longest_term(immobilizzati))
        self._book = book
        self.basis = Basis(
            contracts,
            circolanti._replace(market_value=self.assets),
            lines_of(book.assets.bonds, curve),
            immobilizzati,
            lag=book.returns.lag_months / 12,
            corporate_tax=float(book.law.corporate_tax),
        )

    def open(self, space: Workspace) -> State:
        book, basis, blocks = self._book, self.basis, space.blocks
        books, fondo = aligned_zeros((blocks,), BOOKS), aligned_zeros((blocks, VINTAGES), VINTAGE)
        books["surplus"] = self.surplus
        books["write_downs"] = book.write_downs + book.carried_write_downs
        books["carried_gains"], books["tax_losses"] = book.carried_gains, book.tax_losses
        last = book.returns.known
        books["last_return"] = last.get("fund_return", 0.0)
        books["last_fondo_utili_return"] = last.get("fondo_utili_return", 0.0)
        fondo["amount"] = book.fondo_utili[:, np.newaxis]
        years = len(basis.contracts.yearly)
        return State(
            books,
            fondo,
            *open_policies(book.policies, basis.contracts, books, space),
            open_portfolios(basis.circolanti, blocks, years),
            open_lots(blocks, years),
            open_portfolios(basis.immobilizzati, blocks, years),
        )
