"""The assets in the accounts: the year's income, the gains that rules realise, and trades."""

from __future__ import annotations

from engine.components.assets import orders, portfolio
from engine.components.assets.portfolio import (
    book_value,
    clamp_gains,
    market_value,
    net_gain,
    ratio,
)
from engine.components.assets.positions import Positions
from engine.components.ledger import clamp_decision
from engine.funds.participating.state import Basis
from rulelang.arrays import Floats, Record
from rulelang.backends.jit import lanes, part


@part
def book_income(rules: Record, books: Record, held: Record, basis: Basis, line: Record) -> None:
    """Market accounts take every gain as income, a shock at the valuation date among them."""
    if basis.at_market_value:
        for s in lanes():
            held.income[s] += market_value(held, s) - book_value(held, s)
            held.equity_book[s], held.bond_book[s] = held.equity_market[s], held.bond_market[s]
            held.property_book[s] = held.property_market[s]
    for s in lanes():
        equity = rules.carried_equity_gains[s] = books.carried_equity_gains[s]
        real_estate = rules.carried_property_gains[s] = books.carried_property_gains[s]
        bonds = rules.carried_bond_gains[s] = books.carried_bond_gains[s]
        carried = equity + real_estate + bonds
        assets = rules.opening_assets[s] = books.assets[s] - carried
        income = rules.financial_income[s] = held.income[s] - held.expenses[s] + carried
        rules.fund_return[s] = line.fund_return[s] = ratio(income, max(assets, 0.0))
        earned = market_value(held, s) - books.market_value[s]
        rules.market_return[s] = ratio(earned, max(books.market_value[s], 0.0))
        rules.investment_expenses[s] = line.investment_expenses[s] = held.expenses[s]
        rules.own_funds[s], rules.tax_rate[s] = books.own_funds[s], basis.corporate_tax

        size = abs(assets)
        rules.equity_gains[s] = net_gain(held.equity_market[s], held.equity_book[s], size)
        rules.property_gains[s] = net_gain(held.property_market[s], held.property_book[s], size)
        rules.bond_gains[s] = net_gain(held.bond_market[s], held.bond_book[s], size)


@part
def show_duration(
    rules: Record, held: Record, positions: Positions, prices: Floats, block: int, year: int
) -> None:
    """By the years to each payment or, for one that floats, to the day when it is fixed."""
    duration, ladder = rules.bond_duration, positions.ladder
    for s in lanes():
        duration[s] = 0.0
    for term in range(1, int(held.last_year[0]) - year + 1):
        rung, price = ladder[year + term], prices[year, term, block]
        for s in lanes():
            duration[s] += term * rung.flow[s] * price[s]
    for index in range(len(positions.sleeves)):
        sleeve, shorter = positions.sleeves[index], positions.claims[index].on_deposit
        for term in range(1, int(sleeve.last_year[0]) - year + 1):
            rung = positions.rungs[index, year + term]
            for s in lanes():
                duration[s] += (term - shorter) * sleeve.level[s] * rung.flow[s] * rung.price[s]
    for s in lanes():
        duration[s] = ratio(duration[s], held.bond_market[s])


@part
def realise_gains(
    rules: Record, books: Record, held: Record, positions: Positions, counts: Record, active: Floats
) -> None:
    """Equities and property are bought back at once. Bonds are left for `sell_bonds`."""
    equity, real_estate = held.realised_on_equity, held.realised_on_property
    orders.take_gains(rules, held, counts, active)
    portfolio.realise_on_pools(held, positions, equity, real_estate)
    for s in lanes():
        scale = abs(rules.assets_market_value[s])
        gains = rules.bond_gains[s] if active[s] else 0.0
        bonds, wrong = clamp_gains(rules.realise_bond_gains[s], gains, scale)
        counts.realise_bond_gains[s] += active[s] * wrong

        held.share_kept[s] = books.bonds_kept[s] = 1.0 - ratio(bonds, gains)
        rules.realised_gains[s] = equity[s] + real_estate[s] + bonds


@part
def trade(
    rules: Record,
    books: Record,
    held: Record,
    positions: Positions,
    prices: Floats,
    block: int,
    year: int,
    counts: Record,
    active: Floats,
) -> None:
    """The year's accounts are closed, so what these trades realise is carried to the next."""
    for s in lanes():
        rolled, wrong = clamp_decision(rules.bonds_rolled[s], 0.0, 1.0, 1.0)
        counts.bonds_rolled[s] += active[s] * wrong
        held.share_kept[s] = 1.0 - rolled
        books.bonds_kept[s] *= 1.0 - rolled
        books.carried_bond_gains[s] = rolled * (held.bond_market[s] - held.bond_book[s])
    portfolio.sell_bonds(held, positions, year)
    portfolio.rebalance(held, positions, prices, block, year)
    for s in lanes():
        books.carried_bond_gains[s] += held.realised_on_bonds[s]
        books.carried_equity_gains[s] = held.realised_on_equity[s]
        books.carried_property_gains[s] = held.realised_on_property[s]
        books.assets[s], books.market_value[s] = book_value(held, s), market_value(held, s)
