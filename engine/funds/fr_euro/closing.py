"""The end of a year: payments, profit and tax; and the settlement when the fund closes."""

from __future__ import annotations

from engine.components.assets.portfolio import book_value, market_value
from engine.components.tax import charge_tax
from engine.components.vintages import all_vintages, empty_vintages
from engine.funds.fr_euro.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def pay(rules: Record, books: Record, held: Record, basis: Basis, line: Record) -> None:
    """Shareholders take the year's profit after tax, or make good its loss."""
    for s in lanes():
        earned = rules.financial_income[s] + books.gains[s] + books.net_loadings[s]
        profit = earned - books.credited[s] - books.ppb_change[s] - rules.fund_expenses[s]
        line.tax[s] = charge_tax(books, s, profit, basis.corporate_tax)
        line.dividends[s] = profit - line.tax[s]
        to_policyholders = line.benefits[s] + line.social_levies[s] + line.premiums[s]
        held.cash[s] -= to_policyholders + line.expenses[s] + line.tax[s] + line.dividends[s]
        line.expenses[s] += held.expenses[s]  # The portfolio has paid these already.


@part
def record_balances(
    books: Record, held: Record, ppb: Records, line: Record, active: Floats
) -> None:
    for s in lanes():
        line.open[s] = active[s]
        line.reserves[s] = books.closing_reserves[s]
        line.ppb[s] = all_vintages(ppb, s)
        line.capitalisation_reserve[s] = books.capitalisation_reserve[s]
        line.pre[s] = books.pre[s]
        line.assets[s] = market_value(held, s)
        line.unrealised_gains[s] = market_value(held, s) - book_value(held, s)


@part
def settle(
    rules: Record,
    books: Record,
    ppb: Records,
    basis: Basis,
    line: Record,
    s: int,
) -> None:
    """Close one scenario's fund. Policyholders get their reserves, the PPB and their share of
    gains; shareholders get the rest, and bear any loss.

    The shareholders' part is built from the liabilities, not as what the assets leave, so an
    error in the books shows as a leak.
    """
    hidden = line.unrealised_gains[s] + books.pre[s]
    line.final_reserves[s] = line.reserves[s] + line.ppb[s]
    line.final_gains[s] = rules.sharing[s] * max(hidden, 0.0)
    tax = charge_tax(books, s, hidden - line.final_gains[s], basis.corporate_tax)
    line.tax[s] += tax
    own_funds = books.surplus[s] + books.capitalisation_reserve[s]
    line.final_surplus[s] = own_funds + hidden - line.final_gains[s] - tax
    line.discretionary[s] += line.final_reserves[s] + line.final_gains[s] - books.guaranteed[s]

    books.surplus[s] = books.capitalisation_reserve[s] = books.pre[s] = 0.0
    empty_vintages(ppb, s)


@part
def book_trades(books: Record, held: Record) -> None:
    """R343-14: the capitalisation reserve takes bond gains, and losses while it lasts."""
    for s in lanes():
        reserve = books.capitalisation_reserve[s] + held.realised_on_bonds[s]
        books.capitalisation_reserve[s] = max(reserve, 0.0)
        books.carried_gains[s] = held.realised_on_others[s] + min(reserve, 0.0)
