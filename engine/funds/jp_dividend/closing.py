"""The end of a year: payments, profit and tax; and the settlement when the fund closes."""

from __future__ import annotations

from engine.components.assets.portfolio import book_value, market_value, ratio
from engine.components.tax import charge_tax
from rulelang.arrays import Floats, Record
from rulelang.backends.jit import lanes, part


@part
def pay(held: Record, line: Record) -> None:
    """Cash pays policyholders, expenses and the profit left after dividends, or receives a loss."""
    for s in lanes():
        to_policyholders = line.benefits[s] + line.policy_dividends[s] + line.premiums[s]
        held.cash[s] -= to_policyholders + line.expenses[s] + line.profit[s] - line.dividend_cost[s]
        line.expenses[s] += held.expenses[s]  # The portfolio has paid these already.


@part
def distribute(books: Record, line: Record, tax_rate: float) -> None:
    """That profit, with the gain on any sale, is split between tax and shareholders."""
    for s in lanes():
        profit = line.profit[s] - line.dividend_cost[s] + books.realised[s]
        line.tax[s] = charge_tax(books, s, profit, tax_rate)
        line.dividends[s] = profit - line.tax[s]


@part
def record_balances(
    rules: Record, books: Record, held: Record, line: Record, active: Floats
) -> None:
    for s in lanes():
        line.open[s] = active[s]
        line.served_rate[s] = ratio(books.interest[s] + line.dividend_cost[s], rules.reserves[s])
        line.realised_return[s] = ratio(books.realised[s], books.opening_book[s])
        line.assets[s] = market_value(held, s)
        line.unrealised_gains[s] = market_value(held, s) - book_value(held, s)


@part
def settle(books: Record, line: Record, s: int, tax_rate: float) -> None:
    """Close one scenario's fund. Policyholders get their reserves and accrued dividends.

    Shareholders get their own funds and the unrealised gain or loss. That is built from the
    liabilities, not as what the assets leave, so an error in the books shows as a leak.
    """
    line.final_reserves[s] = line.reserves[s] + line.dividend_reserve[s]
    line.discretionary[s] += line.final_reserves[s] - books.vested[s]
    tax = charge_tax(books, s, line.unrealised_gains[s], tax_rate)
    line.tax[s] += tax
    line.final_surplus[s] = books.surplus[s] + line.unrealised_gains[s] - tax
