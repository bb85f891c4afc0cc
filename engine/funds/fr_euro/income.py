"""The year's financial income, and the two provisions for equities and property that cut it."""

from __future__ import annotations

from engine.components.assets.orders import show_gross_gains
from engine.components.assets.portfolio import net_gain, ratio
from engine.components.assets.positions import Positions
from engine.funds.fr_euro.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def _impairment(before: float, loss: float, cost: float, threshold: float) -> float:
    """The PDD of one holding. A loss at the year's end stands for one that has lasted.

    It is written back only as the holding recovers.
    """
    return loss if loss > threshold * cost else min(before, loss)


@part
def _impair(
    lines: Records, market: Floats, book: Floats, losses: Floats, threshold: float, pdd: Floats
) -> None:
    """Set the PDD of a class: by line, or as one holding with these `losses`."""
    for s in lanes():
        pdd[s] = 0.0 if len(lines) else _impairment(pdd[s], losses[s], book[s], threshold)
    for line in lines:
        for s in lanes():
            loss = max(line.book[s] - line.share[s] * market[s], 0.0)
            line.pdd[s] = _impairment(line.pdd[s], loss, line.book[s], threshold)
            pdd[s] += line.pdd[s]


@part
def book_income(
    rules: Record, books: Record, held: Record, positions: Positions, basis: Basis
) -> None:
    show_gross_gains(rules, held, positions, rules.assets_market_value)
    for s in lanes():
        rules.pdd[s] = books.equity_pdd[s] + books.property_pdd[s]
    market, book, losses = held.equity_market, held.equity_book, rules.gross_equity_losses
    _impair(positions.equities, market, book, losses, basis.pdd_threshold, books.equity_pdd)
    market, book, losses = held.property_market, held.property_book, rules.gross_property_losses
    _impair(positions.real_estate, market, book, losses, basis.pdd_threshold, books.property_pdd)
    for s in lanes():
        # The PDD is no liability: it comes off the assets, so is in neither sum.
        theirs = rules.reserves[s] + rules.ppb[s] + rules.ppb_expiring[s]
        carried = books.carried_gains[s] + basis.corporate_tax * books.untaxed_bond_gains[s]
        others = books.capitalisation_reserve[s] + books.pre[s] + carried
        assets = theirs + others + books.surplus[s]
        rules.policyholder_share[s] = ratio(theirs, max(assets, theirs))

        equity_gains = net_gain(held.equity_market[s], held.equity_book[s], assets)
        property_gains = net_gain(held.property_market[s], held.property_book[s], assets)
        pdd = books.equity_pdd[s] + books.property_pdd[s]
        # R343-5: each year a third of the loss on their net book value, up to that loss.
        loss = max(-(equity_gains + property_gains + pdd), 0.0)
        pre = min(books.pre[s] + loss / 3.0, loss)

        rules.pre_change[s], rules.pdd_change[s] = pre - books.pre[s], pdd - rules.pdd[s]
        rules.carried_gains[s] = books.carried_gains[s]
        rules.investment_expenses[s] = held.expenses[s]
        income = held.income[s] - held.expenses[s] + books.carried_gains[s]
        income -= rules.pre_change[s] + rules.pdd_change[s]
        books.pre[s], books.carried_gains[s] = pre, 0.0

        rules.financial_income[s] = income
        rules.book_yield[s] = ratio(income, assets)
        rules.equity_gains[s] = max(equity_gains, 0.0)
        rules.property_gains[s] = max(property_gains, 0.0)
        rules.bond_gains[s] = net_gain(held.bond_market[s], held.bond_book[s], assets)
        rules.capitalisation_reserve[s] = books.capitalisation_reserve[s]
        rules.pre[s], rules.pdd[s] = pre, pdd
