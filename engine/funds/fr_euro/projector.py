"""Lays a French book out in the arrays that its kernel takes."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from engine.components.assets.opening import OpeningPortfolio
from engine.components.ledger import Ledger
from engine.components.savings.movements import open_policies
from engine.components.vintages import VINTAGE
from engine.funds.fr_euro.policies import FrenchPolicies
from engine.funds.fr_euro.state import (
    BOOKS,
    CASH_FLOWS,
    SALE,
    SEGMENT,
    UNIT_TERMS,
    Basis,
    Extras,
    State,
    Units,
)
from engine.funds.fr_euro.vocabulary import VOCABULARY
from engine.funds.fr_euro.year import project
from engine.protocol.projector import Breakdown, Projector
from engine.scenarios.curves import Curve
from engine.scenarios.paths import Paths
from rulelang.analysis.program import Program
from rulelang.arrays import Records
from rulelang.backends.layout import LANES, aligned_zeros
from rulelang.backends.workspace import Workspace

if TYPE_CHECKING:
    from engine.funds.fr_euro.book import FrenchBook

_LAW = (
    *("social_levies", "corporate_tax", "financial_sharing", "technical_sharing"),
    *("pdd_threshold", "tax_loss_allowance", "tax_loss_share"),
)
_ABOVE_ANY_GUARANTEE = 1.0


class FrenchProjector(Projector):
    _is_detailed = False

    def __init__(self, book: FrenchBook, curve: Curve, years: int) -> None:
        policies, (labels, segment) = book.policies, book.segments
        contracts, self.fixed = policies.with_columns(
            segment_index=segment.astype(np.float64),
            technical_rate=np.nan_to_num(policies["technical_rate"], nan=_ABOVE_ANY_GUARANTEE),
        ).unfold(years, book.expenses, VOCABULARY, ["technical_rate", "segment_index"])
        if book.units:
            contracts.yearly["premium"] *= 1 - policies.or_zero("premium_to_units")

        self._portfolio = OpeningPortfolio(book.assets, curve, years)
        opening = self._portfolio.figures
        price = book.units.price(curve) if book.units else 0.0
        self._units = price * policies.or_zero("unit_reserve")
        self.assets = opening.market_value + float(self._units.sum())
        self.surplus = book.assets.book_value - sum(book.liabilities.values())
        self.terms = self._portfolio.terms
        self._book = book
        self._parts = len(labels), 2 if book.units else 1
        self._basis = Basis(
            contracts,
            opening,
            _units(book, curve, years),
            _sales(policies, book.sales),
            pooled_sharing=book.pooled_sharing,
            **{name: float(getattr(book.law, name)) for name in _LAW},
        )

    def open(self, space: Workspace) -> State:
        book, blocks, contracts = self._book, space.blocks, self._basis.contracts
        books, ppb = (
            aligned_zeros((blocks,), BOOKS),
            aligned_zeros((blocks, len(book.ppb)), VINTAGE),
        )
        for name, amount in book.balances.items():
            books[name] = amount
        books["surplus"], books["opening_ppb"] = self.surplus, book.ppb.sum()
        ppb["amount"] = book.ppb[:, np.newaxis]
        if book.units:
            books["units"] = self._units.sum()
            space.named_frame.policy["unit_reserve"] = self._units[:, np.newaxis]
        years, portfolios = len(contracts.yearly), self._portfolio.open(blocks)
        for lines, pdd in zip(
            (portfolios.equities, portfolios.real_estate), book.pdd_by_line, strict=True
        ):
            lines["pdd"] = pdd[:, np.newaxis]
        return State(
            books,
            ppb,
            *open_policies(book.policies, contracts, books, space),
            portfolios,
            aligned_zeros((blocks, *self._parts), SEGMENT),
            aligned_zeros((blocks, *self._parts), CASH_FLOWS),
            aligned_zeros((years * self._is_detailed, *self._parts), CASH_FLOWS),
        )

    def advance(
        self, state: State, paths: Paths, space: Workspace, ledger: Ledger, first: int, last: int
    ) -> None:
        frame = space.named_frame
        is_lean = "bonus_rate" not in (frame.policy.dtype.names or ())
        extras = None if is_lean else self._extras(space.program)
        project(self._basis, extras, state, paths, frame, ledger, first, last)

    def _extras(self, program: Program) -> Extras:
        taken = program.taken
        return Extras(
            units=len(self._basis.units.terms) > 0,
            sales=len(self._basis.sales) > 0,
            bonuses="bonus_rate" in taken,
            leaver_rates="leaver_rate" in taken,
            switches="switch_rate" in taken,
            legal_minimum="legal_minimum" in program.inputs,
        )

    def is_lean(self, program: Program) -> bool:
        return not any(self._extras(program))

    def in_detail(self) -> Projector:
        detailed = copy(self)
        detailed._is_detailed = True
        return detailed

    def breakdown(self, state: State, scenarios: int) -> Breakdown:
        """[BEL or FDB, segment, support; scenario], and [year - 1, segment, support, cause]."""
        if not self._is_detailed:
            return super().breakdown(state, scenarios)
        values = np.moveaxis(np.stack([state.segments["bel"], state.segments["fdb"]]), 1, 3)
        flows = state.deflated.view(np.float64).reshape(*state.deflated.shape, -1, LANES)
        return Breakdown(values.reshape(-1, len(state.books) * LANES)[:, :scenarios], flows.sum(-1))


def _units(book: FrenchBook, curve: Curve, years: int) -> Units:
    if book.units is None:
        return Units(np.zeros(0, UNIT_TERMS), np.zeros((0, 2)))
    policies, terms = book.policies, np.zeros(len(book.policy_names), UNIT_TERMS)
    terms["charge"] = policies.or_zero("unit_charge")
    terms["commission"] = policies.or_zero("unit_commission")
    terms["premium"] = policies["premium"] * policies.or_zero("premium_to_units")
    terms["premium_term"], terms["most_switched"] = policies["premium_term"], policies.multi_support
    return Units(terms, book.units.yearly_mix(curve, years))


def _sales(policies: FrenchPolicies, planned: FrenchPolicies | None) -> Records:
    """None but in a plan, whose `policies` end with those that are `planned`."""
    points = np.flatnonzero(policies.decrements.entry)
    sales = np.zeros(len(points), SALE)
    if planned and len(points):
        sales["year"], sales["point"] = planned.decrements.entry, points
        sales["euros"], sales["units"] = planned["reserve"], planned.or_zero("unit_reserve")
    return np.sort(sales, order="year")
