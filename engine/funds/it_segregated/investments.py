"""The fund's two portfolios: circolanti, which it trades, and immobilizzati, which it keeps.

Both carry the segregated fund's book values, which only amortisation and trades move. Local GAAP
is those values less `write_downs`, so the two sets of books cannot drift apart. Throughout, `held`
and `positions` are the circolanti, and `durable` and `durables` the immobilizzati.
"""

from __future__ import annotations

from engine.components.assets import orders, pool_lines, portfolio
from engine.components.assets.portfolio import (
    book_value,
    clamp_gains,
    market_value,
    net_gain,
    ratio,
)
from engine.components.assets.positions import Positions
from engine.components.ledger import clamp_decision
from engine.funds.it_segregated import write_downs
from engine.funds.it_segregated.state import Basis
from engine.scenarios.paths import Paths
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def earn(
    rules: Record,
    held: Record,
    positions: Positions,
    durable: Record,
    durables: Positions,
    basis: Basis,
    paths: Paths,
    block: int,
    year: int,
    line: Record,
) -> None:
    """Money moves only at year ends, so the opening book value is also the year's average."""
    for s in lanes():
        rules.fund_book_value[s] = book_value(held, s) + durable.bond_book[s]
    portfolio.earn(held, positions, basis.circolanti, paths, block, year, line)
    portfolio.earn(durable, durables, basis.immobilizzati, paths, block, year, line)
    for s in lanes():
        rules.ordinary_income[s] = held.income[s] + durable.income[s]
        held.expenses[s] += durable.expenses[s]
        held.cash[s] += durable.cash[s]
        durable.cash[s] = 0.0


@part
def show_assets(
    rules: Record, books: Record, held: Record, positions: Positions, durable: Record, basis: Basis
) -> None:
    orders.show_allocation(rules, held, basis.circolanti)
    orders.show_gross_gains(rules, held, positions, rules.fund_book_value)
    write_downs.value_pools(books, held, positions)
    for s in lanes():
        total = rules.assets_market_value[s] + durable.bond_market[s]
        tradable = ratio(rules.assets_market_value[s], total)
        rules.assets_market_value[s] = total
        rules.current_equity_weight[s] *= tradable
        rules.current_property_weight[s] *= tradable
        rules.current_cash_weight[s] *= tradable
        rules.current_immobilizzati_weight[s] = ratio(durable.bond_market[s], total)

        rules.equity_gains[s] = net_gain(held.equity_market[s], held.equity_book[s], total)
        rules.property_gains[s] = net_gain(held.property_market[s], held.property_book[s], total)
        rules.bond_gains[s] = net_gain(held.bond_market[s], held.bond_book[s], total)
        rules.immobilizzati_gains[s] = net_gain(durable.bond_market[s], durable.bond_book[s], total)
        rules.rebalancing_gains[s] = books.carried_gains[s]
        rules.write_downs[s] = write_downs.total(books, s)
        income = rules.ordinary_income[s] + books.carried_gains[s]
        rules.gaap_income[s] = income - (rules.write_downs[s] - books.write_downs[s])


@part
def _sell(market: Floats, book: Floats, cash: Floats, s: int, share: float) -> float:
    """Turn a share of a holding into cash, and give the gain realised."""
    proceeds, cost = share * market[s], share * book[s]
    market[s] -= proceeds
    book[s] -= cost
    cash[s] += proceeds
    return proceeds - cost  # type: ignore[no-any-return]


@part
def _sell_for_gains(
    lines: Records, market: Floats, book: Floats, gains: Floats, held: Record
) -> None:
    """Turn enough of the equities or the property into cash to realise these gains or losses."""
    if not len(lines):
        for s in lanes():
            _sell(market, book, held.cash, s, ratio(gains[s], market[s] - book[s]))
        return
    pool_lines.choose(lines, market, book, gains, held.sale_order, True)
    for s in lanes():
        held.cash[s] += market[s]
    pool_lines.sell_chosen(lines, market, book)
    for s in lanes():
        held.cash[s] -= market[s]


@part
def realise(
    rules: Record,
    books: Record,
    held: Record,
    positions: Positions,
    lots: Records,
    year: int,
    counts: Record,
    active: Floats,
) -> None:
    """Sell circolanti for the gains or losses ordered. The cash is reinvested with the rest."""
    orders.take_gains(rules, held, counts, active)
    kept, equity, real_estate = held.share_kept, held.realised_on_equity, held.realised_on_property
    _sell_for_gains(positions.equities, held.equity_market, held.equity_book, equity, held)
    _sell_for_gains(
        positions.real_estate, held.property_market, held.property_book, real_estate, held
    )
    for s in lanes():
        gains, scale = rules.bond_gains[s], rules.fund_book_value[s]
        wanted, wrong = clamp_gains(rules.realise_bond_gains[s], gains, scale)
        counts.realise_bond_gains[s] += active[s] * wrong
        bonds = _sell(held.bond_market, held.bond_book, held.cash, s, ratio(wanted, gains))
        kept[s] = 1.0 - ratio(wanted, gains)
        rules.realised_gains[s] = rules.rebalancing_gains[s] + (equity[s] + real_estate[s] + bonds)
    portfolio.scale_bonds(held, positions, kept, year)
    write_downs.record_sale(books, lots, kept, year)
    write_downs.value_pools(books, held, positions)


@part
def raise_cash(
    books: Record,
    held: Record,
    durable: Record,
    durables: Positions,
    year: int,
    counts: Record,
    active: Floats,
) -> None:
    """Sell immobilizzati for whatever all the circolanti cannot pay."""
    kept = durable.share_kept
    for s in lanes():
        overdrawn, whole = max(-market_value(held, s), 0.0), durable.bond_market[s]
        sold = ratio(min(overdrawn, whole), whole)
        counts.immobilizzati_sold[s] += active[s] * clamp_decision(0.0, sold, 1.0, 1.0)[1]
        books.carried_gains[s] = _sell(durable.bond_market, durable.bond_book, held.cash, s, sold)
        kept[s] = 1.0 - sold
    portfolio.scale_bonds(durable, durables, kept, year)


@part
def rebalance(
    books: Record,
    held: Record,
    positions: Positions,
    lots: Records,
    durable: Record,
    year: int,
    counts: Record,
    active: Floats,
) -> None:
    """Trade circolanti towards the weights ordered, which are shares of the whole fund."""
    for s in lanes():
        tradable = max(market_value(held, s), 0.0)
        total = tradable + durable.bond_market[s]
        wanted = total * (held.equity_weight[s] + held.property_weight[s] + held.cash_weight[s])
        counts.immobilizzati_kept[s] += active[s] * clamp_decision(wanted, 0.0, tradable, total)[1]
        scale = ratio(total, max(tradable, wanted))
        held.equity_weight[s] *= scale
        held.property_weight[s] *= scale
        held.cash_weight[s] *= scale
    portfolio.trade_to_weights(held, positions, year)
    write_downs.record_sale(books, lots, held.share_kept, year)
    write_downs.value_pools(books, held, positions)
    for s in lanes():
        books.carried_gains[s] += held.realised_on_bonds[s] + portfolio.realised_on_pools(held, s)


@part
def class_purchases(
    rules: Record,
    held: Record,
    positions: Positions,
    durable: Record,
    durables: Positions,
    counts: Record,
    active: Floats,
) -> None:
    """Move the share ordered of the bonds about to be bought to the immobilizzati."""
    for s in lanes():
        share, wrong = clamp_decision(rules.immobilizzati_share[s], 0.0, 1.0, 1.0)
        counts.immobilizzati_share[s] += active[s] * wrong
        bought = durable.bought[s] = share * held.bought[s]
        durable.term[s], durable.corporate_share[s] = held.term[s], held.corporate_share[s]
        durable.bond_market[s] += bought
        durable.bond_book[s] += bought
        held.bought[s] -= bought
        held.bond_market[s] -= bought
        held.bond_book[s] -= bought
    for step in range(len(positions.orders)):
        for s in lanes():
            durables.orders[step].share[s] = positions.orders[step].share[s]
