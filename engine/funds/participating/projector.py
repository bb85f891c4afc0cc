"""Lays a participating book out in the arrays that its kernel takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from attrs import asdict

from engine.components.assets.opening import OpeningPortfolio
from engine.components.ledger import Ledger
from engine.components.savings.movements import POINT
from engine.funds.participating.state import BOOKING, BOOKS, Basis, State
from engine.funds.participating.vocabulary import LOOK_AHEAD, VOCABULARY
from engine.funds.participating.year import project
from engine.protocol.projector import Projector
from engine.scenarios.curves import Curve
from engine.scenarios.paths import Paths
from rulelang.arrays import Records
from rulelang.backends.layout import LANES, aligned_zeros
from rulelang.backends.workspace import Workspace

if TYPE_CHECKING:
    from engine.funds.participating.book import ParticipatingBook

_LAST_AGE = 120


class ParticipatingProjector(Projector):
    def __init__(self, book: ParticipatingBook, curve: Curve, years: int) -> None:
        policies, uses = book.policies, book.uses
        on_the_curve = uses.guaranteed_market_value or uses.liability_duration
        ahead = LOOK_AHEAD * (on_the_curve or uses.guaranteed_value)
        contracts, fixed = policies.unfold(years + ahead, book.expenses, VOCABULARY)
        fixed["sharing"] = policies["sharing"]
        for_life = np.maximum(_LAST_AGE - 1 - fixed["age"], 0)
        fixed["years_left"] = np.where(np.isnan(policies["term"]), for_life, fixed["years_left"])

        self._portfolio = OpeningPortfolio(book.assets, curve, years)
        opening = self._portfolio.figures
        self.fixed, self.assets = fixed[:years], opening.market_value
        self.surplus = book.assets.book_value - sum(book.liabilities.values())
        self.terms = max(self._portfolio.terms, LOOK_AHEAD * on_the_curve)
        self._book = book
        self._basis = Basis(
            contracts,
            fixed,
            policies["sum_assured"],
            policies.cover_prices(years if policies["sum_assured"].any() else 1),
            opening,
            uses,
            years,
            book.at_market_value,
            **{name: float(figure) for name, figure in asdict(book.law).items()},
        )

    def open(self, space: Workspace) -> State:
        book, blocks, policies = self._book, space.blocks, self._book.policies
        books = aligned_zeros((blocks,), BOOKS)
        books["own_funds"], books["tax_losses"] = self.surplus, book.openings.tax_losses
        books["assets"], books["market_value"] = book.assets.book_value, self.assets
        books["policies"] = policies["count"][policies.in_force].sum()
        for kind, gains in asdict(book.carried_gains).items():
            books[f"carried_{kind}_gains"] = gains

        points = aligned_zeros((blocks, len(policies.names)), POINT)
        points["in_force"] = 1.0
        reserves = policies["reserve"][:, np.newaxis]
        points["guaranteed"] = space.named_frame.policy["closing_reserve"] = reserves

        provisions = aligned_zeros((blocks, len(book.provisions), LANES))
        provisions[:] = np.reshape([book.opening_of(name) for name in book.provisions], (-1, 1))
        return State(
            books,
            points,
            self._portfolio.open(blocks),
            _bookings(space),
            provisions,
            aligned_zeros((LOOK_AHEAD + 1, LANES)),
        )

    def advance(
        self, state: State, paths: Paths, space: Workspace, ledger: Ledger, first: int, last: int
    ) -> None:
        lines = ledger.lines.view(np.float64).reshape(*ledger.lines.shape, -1, LANES)
        frame = space.named_frame
        project(self._basis, state, paths, frame, lines, ledger.corrections, first, last)


def _bookings(space: Workspace) -> Records:
    rows = [
        (
            each.per_policy,
            each.owner == "policyholders",
            space.layout.slots[each.closing].row,
            space.layout.slots[each.leaving].row if each.per_policy else -1,
        )
        for each in space.program.provisions.values()
    ]
    return np.array(rows, BOOKING)
