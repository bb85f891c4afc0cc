"""The local GAAP accounts: the year's profit and tax, and the settlement when the fund closes."""

from __future__ import annotations

from engine.components.assets.portfolio import book_value, market_value, ratio
from engine.components.tax import charge_tax
from engine.components.vintages import add_up, empty_vintages
from engine.funds.it_segregated import write_downs
from engine.funds.it_segregated.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def pay(rules: Record, books: Record, held: Record, basis: Basis, line: Record) -> None:
    """Shareholders take the year's profit after tax, or make good its loss.

    They also pay in any opening deficit, since the fund's assets must cover its reserves.
    """
    for s in lanes():
        written_down = write_downs.total(books, s)
        income = rules.ordinary_income[s] + rules.realised_gains[s]
        income -= written_down - books.write_downs[s]
        books.write_downs[s] = written_down
        line.gaap_return[s] = ratio(income, rules.fund_book_value[s])

        theirs = books.credited[s] + line.gains_set_aside[s] - line.fondo_utili_release[s]
        expenses = rules.fund_expenses[s] + held.expenses[s]
        profit = income + books.net_loadings[s] - theirs - expenses
        line.tax[s] = charge_tax(books, s, profit, basis.corporate_tax)
        deficit = max(-books.surplus[s], 0.0)
        books.surplus[s] += deficit
        line.dividends[s] = profit - line.tax[s] - deficit
        to_policyholders = line.benefits[s] + line.premiums[s]
        held.cash[s] -= to_policyholders + line.expenses[s] + line.tax[s] + line.dividends[s]
        line.expenses[s] += held.expenses[s]  # The portfolios have paid these already.


@part
def record_balances(
    books: Record, held: Record, durable: Record, fondo: Records, line: Record, active: Floats
) -> None:
    add_up(fondo, line.fondo_utili)
    for s in lanes():
        line.open[s] = active[s]
        line.reserves[s] = books.closing_reserves[s]
        line.immobilizzati[s] = durable.bond_book[s]
        line.write_downs[s] = books.write_downs[s]
        line.assets[s] = market_value(held, s) + durable.bond_market[s]
        line.segregated_assets[s] = book_value(held, s) + durable.bond_book[s]
        line.gaap_assets[s] = line.segregated_assets[s] - books.write_downs[s]
        line.unrealised_gains[s] = line.assets[s] - line.segregated_assets[s]


@part
def settle(
    rules: Record, books: Record, fondo: Records, basis: Basis, line: Record, s: int
) -> None:
    """Close one scenario's fund. Policyholders share the gain over the fund's books, while tax
    falls on what is left of the gain over local GAAP.

    The shareholders' part does not come from what the assets leave, so an error shows as a leak.
    """
    sharing = rules.sharing[s] * books.policyholder_share[s]
    line.final_reserves[s] = line.reserves[s] + line.fondo_utili[s]
    line.final_gains[s] = sharing * max(line.unrealised_gains[s], 0.0)
    profit = line.unrealised_gains[s] + books.write_downs[s] - line.final_gains[s]
    tax = charge_tax(books, s, profit, basis.corporate_tax)
    line.tax[s] += tax
    line.final_surplus[s] = books.surplus[s] + profit - tax
    line.discretionary[s] += line.final_reserves[s] + line.final_gains[s] - books.guaranteed[s]

    books.surplus[s] = books.write_downs[s] = 0.0
    empty_vintages(fondo, s)
