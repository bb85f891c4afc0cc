"""The end of a year: the result, the rules' provisions, tax and the dividend; and settlement.

Profit is worked out from its sources and cash from the payments, and shareholders are settled from
the liabilities. An error in any of them therefore shows as a leak.
"""

from __future__ import annotations

import numpy as np

from engine.components.assets.portfolio import book_value, market_value, ratio
from engine.components.ledger import clamp_decision
from engine.components.tax import charge_capped_tax
from engine.funds.participating.state import Basis, State
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.frame import Frame
from rulelang.backends.jit import lanes, part


@part
def record_movements(rules: Record, books: Record, line: Record) -> None:
    for s in lanes():
        line.financial_income[s] = rules.financial_income[s] + rules.realised_gains[s]
        # In the order of the vocabulary's identity, so that a surplus near 0 has the same bits.
        earned = line.financial_income[s] + rules.risk_result[s] + rules.expense_result[s]
        left = earned - rules.interest_credited[s] - rules.cash_bonuses[s]
        rules.gross_surplus[s] = left - rules.terminal_bonuses[s] - rules.surrender_adjustments[s]

        line.deaths[s], line.maturities[s] = rules.death_benefits[s], rules.maturity_benefits[s]
        line.surrenders[s], line.premiums[s] = rules.surrender_benefits[s], -rules.premiums[s]
        line.cash_bonuses[s] = rules.cash_bonuses[s]
        line.terminal_bonuses[s] = rules.terminal_bonuses[s]
        line.served_rate[s], line.reserves[s] = rules.served_rate[s], rules.closing_reserves[s]
        line.reserves_change[s] = rules.closing_reserves[s] - rules.reserves[s]
        grown = rules.reserves[s] + rules.interest_credited[s] - line.social_levies[s]
        line.lapse_rate[s] = ratio(books.surrendered[s], grown)
        line.profit_before_tax[s] = rules.gross_surplus[s]


@part
def _add_over_points(total: Floats, rows: Floats, row: int, fixed: Records) -> None:
    for index in range(len(rows)):
        if fixed[index].in_force:
            for s in lanes():
                total[s] += rows[index, row, s]


@part
def book_provisions(
    state: State, frame: Frame, block: int, fixed: Records, line: Record, series: Floats
) -> None:
    """A rise in a provision is a charge, and so is what it pays to leavers.

    `series` are the ledger's rows for them, as `accounts.with_provisions` lists them.
    """
    books, by_point = state.books[block], frame.own_policy[block]
    for s in lanes():
        books.for_policyholders[s] = books.for_shareholders[s] = 0.0
    for index in range(len(state.bookings)):
        booking, balance = state.bookings[index], state.provisions[block, index]
        closing, change = series[2 * index], series[2 * index + 1]
        owed = books.for_policyholders if booking.for_policyholders else books.for_shareholders
        if booking.per_policy:
            _add_over_points(closing, by_point, booking.closing, fixed)
            if booking.for_policyholders:
                _add_over_points(line.provisions_paid, by_point, booking.leaving, fixed)
        else:
            for s in lanes():
                closing[s] = frame.own[block, booking.closing, s]
        for s in lanes():
            change[s], balance[s] = closing[s] - balance[s], closing[s]
            line.profit_before_tax[s] -= change[s]
            owed[s] += closing[s]
    for s in lanes():
        line.profit_before_tax[s] -= line.provisions_paid[s]


@part
def pay(rules: Record, books: Record, held: Record, basis: Basis, line: Record) -> None:
    """Everyone but the shareholders."""
    for s in lanes():
        books.taxable[s] = line.profit_before_tax[s] + rules.tax_adjustment[s]
        line.tax[s] = charge_capped_tax(books, s, books.taxable[s], basis, 0.0)
        rules.profit[s] = line.profit[s] = line.profit_before_tax[s] - line.tax[s]

        benefits = line.deaths[s] + line.maturities[s] + line.surrenders[s]
        benefits += line.cash_bonuses[s] + line.provisions_paid[s] + line.social_levies[s]
        line.discretionary[s] = benefits - books.guaranteed_paid[s]
        held.cash[s] -= benefits + line.premiums[s] + line.expenses[s] + line.tax[s]
        rules.closing_assets[s], rules.closing_bonds[s] = market_value(held, s), held.bond_market[s]
        line.unrealised_gains[s] = market_value(held, s) - book_value(held, s)
        rules.unrealised_gains[s] = (
            rules.equity_gains[s] + rules.property_gains[s] + rules.bond_gains[s]
        ) - rules.realised_gains[s]


@part
def pay_dividend(rules: Record, books: Record, held: Record, line: Record, active: Floats) -> None:
    for s in lanes():
        dividend = line.dividends[s] = rules.dividend[s]
        line.capital_put_in[s] = max(-dividend, 0.0)
        held.cash[s] -= dividend
        books.own_funds[s] += rules.profit[s] - dividend
        line.own_funds[s], line.assets[s] = books.own_funds[s], market_value(held, s)
        line.open[s] = active[s]


@part
def settle(
    rules: Record, books: Record, basis: Basis, line: Record, counts: Record, s: int
) -> None:
    """Close one scenario's fund. Provisions go to their owners. Shareholders bear any loss."""
    bonus, wrong = clamp_decision(rules.final_bonus[s], 0.0, np.inf, abs(line.assets[s]))
    counts.final_bonus[s] += wrong
    line.final_reserves[s], line.final_bonus[s] = line.reserves[s], bonus
    line.final_provisions[s] = books.for_policyholders[s]
    line.discretionary[s] += line.reserves[s] + books.for_policyholders[s] + bonus
    line.discretionary[s] -= books.guaranteed[s]

    released = books.for_shareholders[s] + line.unrealised_gains[s] - bonus
    taxable = released + rules.final_tax_adjustment[s]
    tax = charge_capped_tax(books, s, taxable, basis, books.taxable[s])
    line.tax[s] += tax
    line.final_surplus[s] = books.own_funds[s] + released - tax
