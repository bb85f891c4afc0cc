"""The year of every plain product. All money moves at its end.

The insurer holds the prudential reserve and no more: shareholders take what is left each year, or
make good what is missing. Outside unit funds that money is cash.

A run projects what is expected, so its `bel` has no risk margin. The rules decide the margins all
the same, and a book's `Loading` says which of them a projection acts on.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from engine.components.ledger import Ledger
from engine.funds.plain.year import Exits, Year, ratio, total
from engine.protocol.projector import Projector
from engine.scenarios.curves import Curve
from engine.scenarios.paths import Paths
from rulelang.arrays import Flags, Floats
from rulelang.backends.layout import ACTIVE_ROW, LANES
from rulelang.backends.workspace import Workspace

if TYPE_CHECKING:
    from engine.funds.plain.book import PlainBook


class State(NamedTuple):
    in_force: Floats
    """The share of each model point."""
    expense_level: Floats
    """Of expenses per policy, 1 at the valuation date."""
    account: Any


class PlainProjector(Projector):
    def __init__(self, book: PlainBook, curve: Curve, years: int) -> None:
        policies, self._book, self._contract = book.policies, book, book.contract()
        self.assets, self.surplus, self.terms = book.assets.market_value(curve), book.own_funds, 1
        self.fixed = policies.fixed_inputs(
            book.vocabulary, policies["count"] > 0, policies.staying(years)
        )
        self.fixed["base_mortality"] = policies.decrements.death_rates(years)
        years_left = policies["term"] - np.arange(1, years + 1)[:, np.newaxis]
        self._ends = (years_left <= 0)[..., np.newaxis]
        self._reserves = np.pad(book.reserves[: years + 1], ((0, years), (0, 0)))[..., np.newaxis]
        self._count = policies["count"][:, np.newaxis]

    def open(self, space: Workspace) -> State:
        shape = (space.blocks, len(self._count), LANES)
        return State(np.ones(shape) * (self._count > 0), np.ones(shape), self._contract.open(shape))

    def advance(
        self, state: State, paths: Paths, space: Workspace, ledger: Ledger, first: int, last: int
    ) -> None:
        rules, contract = space.named_frame, self._contract
        for number in range(first, last + 1):
            if not (active := space.active).any():
                return
            line, counts = ledger.lines[:, number - 1], ledger.corrections
            line["open"], line["trading_gains"] = active, 0.0
            reserves = self._reserves[number - 1] + contract.units(state.account)
            year = Year(number, paths, rules, line, counts, active, state.in_force, reserves)

            # The rules see the policies, and set lapses, charges and margins.
            year.show(count=self._count)
            contract.show(state.account, year)
            space.run_stage(0, number)
            space.end_year(number)

            # Some leave, and the others pay or are paid.
            exits = self._exits(year)
            outgo = contract.pay(state.account, year, exits)
            line["expenses"] = self._expenses(state, year, exits)

            is_open = self._close(state, year, exits, outgo + line["expenses"])
            rules.own[:, ACTIVE_ROW] = active & is_open

    def _margin(self, year: Year, name: str, risk: str) -> Floats | float:
        margin, loading = year.decided(name), self._book.loading
        return margin * loading.begun(year.number, len(margin)) if risk in loading.risks else 0.0

    def _exits(self, year: Year) -> Exits:
        """Deaths and lapses are both spread evenly over the year, so each forestalls the other."""
        fixed = self.fixed[year.number - 1, :, np.newaxis]
        expected, lapses = fixed["base_mortality"], np.zeros(())
        loaded = expected * (1 + self._margin(year, "mortality_margin", "mortality"))
        deaths = np.where(expected == 1, 1.0, np.minimum(loaded, 1.0))
        if "lapses" in self._book.risks:
            base = fixed["base_lapse"]
            lapses = base + year.decided("extra_lapse", (-base, 1 - base))
            lapses = np.minimum(lapses * (1 + self._margin(year, "lapse_margin", "lapses")), 1.0)
            policies = year.in_force * self._count
            year.line["lapse_rate"] = ratio(total(policies * lapses), total(policies))
        return Exits(
            year.in_force * deaths * (1 - lapses / 2),
            year.in_force * lapses * (1 - deaths / 2),
            year.in_force * (1 - deaths) * (1 - lapses),
        )

    def _expenses(self, state: State, year: Year, exits: Exits) -> Floats:
        expenses = self._book.expenses
        faster = self._margin(year, "inflation_margin", "expenses")
        if expenses.per_policy:
            state.expense_level[:] *= year.rise(year.paths.price_index) + faster
        amounts = exits.surviving * (self._count * expenses.per_policy) * state.expense_level
        amounts += year.in_force * year.reserves * expenses.on_reserves
        return total(amounts * (1 + self._margin(year, "expense_margin", "expenses")))

    def _close(self, state: State, year: Year, exits: Exits, outgo: Floats) -> Flags:
        """Set up the new reserve, and pay out the profit. Gives where the fund is still open."""
        line, own_funds = year.line, self._book.own_funds
        cash = total(year.in_force * self._reserves[year.number - 1]) + own_funds
        year.hold(cash[:, np.newaxis], year.cash_growth)

        staying = np.where(self._ends[year.number - 1], 0.0, exits.surviving)
        non_unit = total(staying * self._reserves[year.number])
        reserves = non_unit + total(staying * self._contract.units(state.account))
        if year.number == len(self.fixed):
            line["final_reserves"], outgo = reserves, outgo + non_unit
            staying, non_unit, reserves = 0 * staying, 0 * non_unit, 0 * reserves
        state.in_force[:] = staying

        is_open = staying.any(axis=1)
        line["policies"], line["reserves"] = total(staying * self._count), reserves
        line["non_unit_reserves"], line["net_outgo"] = non_unit, outgo
        grown = cash * year.cash_growth[:, 0]
        line["dividends"] = grown - outgo - non_unit - own_funds * is_open
        return np.asarray(is_open)
