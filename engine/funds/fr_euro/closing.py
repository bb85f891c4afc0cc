"""The end of a year: payments, profit and tax, then trades or the fund's settlement."""

from __future__ import annotations

from engine.components.assets import portfolio, sleeves
from engine.components.assets.portfolio import book_value, clamp_gains, market_value, ratio
from engine.components.assets.positions import Positions
from engine.components.tax import charge_capped_tax
from engine.components.vintages import add_up, empty_vintages
from engine.funds.fr_euro.funding import scale
from engine.funds.fr_euro.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def pay(rules: Record, books: Record, held: Record, basis: Basis, line: Record) -> None:
    """Shareholders take the year's profit after tax, or make good its loss.

    A343-3-1: what the capitalisation reserve took is taxed all the same, and the theoretical tax
    that it gave up goes to the non-technical result. CGI 209 I caps the use of past losses.
    """
    for s in lanes():
        earned = rules.financial_income[s] + books.gains[s] + books.net_loadings[s]
        profit = earned - books.credited[s] - books.ppb_change[s] - rules.fund_expenses[s]
        profit += books.unit_profit[s] + line.unit_charges[s]
        books.taxable[s] = profit + books.untaxed_bond_gains[s]
        profit += basis.corporate_tax * books.untaxed_bond_gains[s]
        line.tax[s] = charge_capped_tax(books, s, books.taxable[s], basis, 0.0)
        line.dividends[s] = profit - line.tax[s]

        to_policyholders = line.benefits[s] + line.social_levies[s] + line.premiums[s]
        held.cash[s] += books.grown_units[s] - books.units[s]  # From the units sold.
        held.cash[s] -= to_policyholders + line.expenses[s] + line.tax[s] + line.dividends[s]
        line.expenses[s] += held.expenses[s]  # The portfolio has paid these already.


@part
def record_balances(
    books: Record, held: Record, ppb: Records, line: Record, active: Floats
) -> None:
    add_up(ppb, line.ppb)
    for s in lanes():
        line.open[s] = active[s]
        line.reserves[s], line.unit_reserves[s] = books.closing_reserves[s], books.units[s]
        line.capitalisation_reserve[s] = books.capitalisation_reserve[s]
        line.pre[s], line.pdd[s] = books.pre[s], books.equity_pdd[s] + books.property_pdd[s]
        line.assets[s] = market_value(held, s) + books.units[s]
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
    """Close one scenario's fund. Policyholders get their reserves, their units, the PPB and their
    share of gains. Shareholders get the rest, with the capitalisation reserve (R351-2-1), and bear
    any loss.

    The shareholders' part is built from the liabilities, not as what the assets leave, so an
    error in the books shows as a leak.
    """
    hidden = line.unrealised_gains[s] + line.pre[s] + line.pdd[s]
    line.final_gains[s] = rules.sharing[s] * max(hidden, 0.0)
    euros = line.reserves[s] + line.ppb[s]
    line.final_reserves[s] = euros + books.units[s]
    line.discretionary[s] += euros + line.final_gains[s] - books.guaranteed[s]
    line.opening_ppb_paid[s] += books.opening_ppb[s]

    tax = charge_capped_tax(books, s, hidden - line.final_gains[s], basis, books.taxable[s])
    line.tax[s] += tax
    line.final_capitalisation_reserve[s] = books.capitalisation_reserve[s]
    own_funds = books.surplus[s] + books.capitalisation_reserve[s]
    line.final_surplus[s] = own_funds + hidden - line.final_gains[s] - tax

    books.surplus[s] = books.capitalisation_reserve[s] = books.pre[s] = 0.0
    empty_vintages(ppb, s)


@part
def trade(
    rules: Record,
    books: Record,
    held: Record,
    positions: Positions,
    basis: Basis,
    prices: Floats,
    block: int,
    year: int,
    counts: Record,
    active: Floats,
) -> None:
    """Sell the bonds whose gains the rules want realised, and go to the weights ordered."""
    for s in lanes():
        gains = rules.bond_gains[s] if active[s] else 0.0
        books.bond_gains[s], wrong = clamp_gains(
            rules.realise_bond_gains[s], gains, scale(rules, s)
        )
        counts.realise_bond_gains[s] += active[s] * wrong
        held.share_kept[s] = books.bonds_kept[s] = 1.0 - ratio(books.bond_gains[s], gains)
        books.floating_realised[s] = 0.0
        books.equity_held[s] = held.equity_market[s]
        books.property_held[s] = held.property_market[s]
    sleeves.add_floating_gains(positions, year, 1.0, books.floating_realised)
    portfolio.sell_bonds(held, positions, year)
    portfolio.rebalance(held, positions, prices, block, year)
    sleeves.add_floating_gains(positions, year, -1.0, books.floating_realised)

    # R343-14, A343-3-1: the capitalisation reserve takes bond gains, and losses up to its balance.
    # The theoretical tax on either then moves it the other way. Floating bonds stay outside it.
    for s in lanes():
        realised = books.bond_gains[s] + held.realised_on_bonds[s]
        eligible = realised - books.floating_realised[s]
        taken = books.untaxed_bond_gains[s] = max(eligible, -books.capitalisation_reserve[s])
        books.capitalisation_reserve[s] += taken * (1.0 - basis.corporate_tax)
        books.carried_gains[s] = portfolio.realised_on_pools(held, s) + (realised - taken)
    before, after = books.equity_held, held.equity_market
    _release_pdd(positions.equities, before, after, books.equity_pdd, books.carried_gains)
    before, after = books.property_held, held.property_market
    _release_pdd(positions.real_estate, before, after, books.property_pdd, books.carried_gains)


@part
def _release_pdd(lines: Records, before: Floats, after: Floats, pdd: Floats, gains: Floats) -> None:
    """What is sold takes its PDD with it, which adds to the gain on the sale."""
    for s in lanes():
        sold = 1.0 - after[s] / before[s] if after[s] < before[s] and not len(lines) else 0.0
        gains[s] += sold * pdd[s]
        pdd[s] -= sold * pdd[s]
    for line in lines:
        for s in lanes():
            released = line.sold[s] * line.pdd[s]
            gains[s] += released
            line.pdd[s] -= released
            pdd[s] = max(pdd[s] - released, 0.0)
