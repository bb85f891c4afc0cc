"""Lays an Italian book out in the arrays that its kernel takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.components.assets.opening import OpeningPortfolio
from engine.components.savings.movements import open_policies
from engine.components.vintages import VINTAGE, VINTAGES
from engine.funds.it_segregated.state import BOOKS, Basis, State
from engine.funds.it_segregated.vocabulary import VOCABULARY
from engine.funds.it_segregated.write_downs import CORPORATE_PART, open_lots
from engine.funds.it_segregated.year import project
from engine.protocol.projector import CompiledProjector
from engine.scenarios.curves import Curve
from rulelang.backends.layout import LANES, aligned_zeros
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
        self._circolanti = OpeningPortfolio(book.assets, curve, years)
        self._immobilizzati = OpeningPortfolio(book.immobilizzati, curve, years)
        circolanti, immobilizzati = self._circolanti.figures, self._immobilizzati.figures
        self.assets = circolanti.market_value + immobilizzati.market_value
        self.surplus = book.gaap_value - sum(book.liabilities.values())
        self.terms = max(self._circolanti.terms, self._immobilizzati.terms)
        self._book = book
        self.basis = Basis(
            contracts,
            circolanti._replace(market_value=self.assets),
            self._circolanti.legs,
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
        years, circolanti = len(basis.contracts.yearly), self._circolanti.open(blocks)
        return State(
            books,
            fondo,
            *open_policies(book.policies, basis.contracts, books, space),
            circolanti,
            open_lots(blocks, years),
            aligned_zeros(
                (blocks, years + 1, int(circolanti.claims["is_bought"].sum())), CORPORATE_PART
            ),
            aligned_zeros((blocks, len(basis.legs.mixes), self.terms + 1, LANES)),
            self._immobilizzati.open(blocks),
        )
