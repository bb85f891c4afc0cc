"""Lays an Indian book out in the arrays that its kernel takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.funds.in_with_profit.credit_index import opening_with_index
from engine.funds.in_with_profit.state import BOOKS, CONTRACT, OUTLOOK, POINT, YEARLY, Basis, State
from engine.funds.in_with_profit.vocabulary import VOCABULARY
from engine.funds.in_with_profit.year import project
from engine.protocol.projector import CompiledProjector
from engine.scenarios.curves import Curve
from rulelang.arrays import Records
from rulelang.backends.layout import aligned_zeros
from rulelang.backends.workspace import Workspace

if TYPE_CHECKING:
    from engine.funds.in_with_profit.book import IndianBook


class IndianProjector(CompiledProjector):
    kernel = project
    basis: Basis

    def __init__(self, book: IndianBook, curve: Curve, years: int) -> None:
        policies, law = book.policies, book.law
        self._portfolio, self._corporate = opening_with_index(
            book.assets, book.on_credit_index, curve, years
        )
        opening = self._portfolio.figures
        self.assets = opening.market_value
        moved = self.assets / book.stated_assets
        self._asset_shares = moved * policies["asset_share"]
        self._pooled = float(self._asset_shares.sum() + moved * book.estate)
        self._opening_rate = book.bonus.opening_rate
        self.surplus = self.assets - self._pooled
        self.terms = max(self._portfolio.terms, policies.longest_term)

        assured = policies["sum_assured"] > 0
        self.fixed = policies.fixed_inputs(VOCABULARY, assured, policies.staying(years))
        contracts = np.zeros(len(assured), CONTRACT)
        for name in CONTRACT.names or ():
            contracts[name] = policies[name]
        self.basis = Basis(
            contracts,
            _yearly_terms(book),
            opening,
            target_rate=float(book.bonus.target),
            target_terminal_bonus=float(book.bonus.target_terminal),
            expense_per_policy=float(book.expenses.per_policy),
            expense_on_reserves=float(book.expenses.on_reserves),
            interest_margin=float(book.margins.interest),
            expense_margin=float(book.margins.expenses),
            shareholder_limit=float(law.shareholder_limit),
            corporate_tax=float(law.corporate_tax),
            margin_on_reserves=float(law.margin_on_reserves),
            margin_on_risk=float(law.margin_on_risk),
        )

    def open(self, space: Workspace) -> State:
        basis, blocks = self.basis, space.blocks
        state = State(
            aligned_zeros((blocks,), BOOKS),
            aligned_zeros((blocks, len(basis.contracts)), POINT),
            aligned_zeros((blocks, len(basis.yearly)), OUTLOOK),
            self._portfolio.open(blocks),
        )
        state.books["asset_share"], state.books["support"] = self._pooled, self.surplus
        state.books["bonus_rate"], state.books["invested"] = self._opening_rate, self.assets
        state.books["corporate"] = self._corporate
        state.portfolios.holdings["cash"] += self._corporate
        state.points["in_force"] = 1.0
        state.points["asset_share"] = self._asset_shares[:, np.newaxis]
        state.points["vested"] = basis.contracts["vested_bonus"][:, np.newaxis]
        return state


def _yearly_terms(book: IndianBook) -> Records:
    policies, margins, years = book.policies, book.margins, book.policies.longest_term
    claims, lapses = 1 - policies.staying(years), policies.decrements.lapse_rates(years)
    premiums, commissions = policies.premiums(years), policies.commissions(book.costs, years)
    renewal = book.renewal.on_reserves * premiums

    yearly = np.zeros(claims.shape, YEARLY)
    yearly["claims"], yearly["lapses"] = claims, lapses
    prudent_deaths = np.minimum(claims * (1 + margins.mortality), 1.0)
    yearly["prudent_claims"] = np.where(claims == 1, 1.0, prudent_deaths)
    yearly["prudent_lapses"] = np.minimum(lapses * (1 + margins.lapses), 1.0)
    yearly["basic_value"], yearly["bonus_value"] = book.surrender
    yearly["premium"], yearly["costs"] = premiums, commissions + renewal
    yearly["prudent_costs"] = commissions + renewal * (1 + margins.expenses)
    return yearly
