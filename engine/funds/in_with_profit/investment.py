"""The fund's return at market value, and what it adds to the shared portfolio.

Corporate bonds follow the scenarios' index and are traded in full each year. The portfolio counts
them as cash, and this module adds what they earn beyond cash.
"""

from __future__ import annotations

import math

from engine.components.assets import orders
from engine.components.assets import zero_coupons as rolling
from engine.components.assets.portfolio import market_value, ratio
from engine.components.assets.positions import Positions
from engine.components.ledger import clamp_decision
from engine.funds.in_with_profit.state import Basis
from engine.scenarios.paths import Paths
from rulelang.arrays import Floats, Record
from rulelang.backends.jit import lanes, part


@part
def earn_on_corporates(
    books: Record, held: Record, basis: Basis, paths: Paths, block: int, year: int, line: Record
) -> None:
    for s in lanes():
        bought = books.corporate[s]
        growth = paths.corporate[year, block, s] / paths.corporate[year - 1, block, s]
        books.corporate[s] = bought * growth if bought != 0.0 else 0.0
        beyond_cash = books.corporate[s] - bought / paths.prices[year - 1, 1, block, s]
        line.trading_gains[s] += beyond_cash
        on_reserves = basis.expense_on_reserves * max(books.invested[s], 0.0)
        expenses = basis.assets.expenses * beyond_cash + on_reserves
        held.cash[s] += beyond_cash - expenses
        line.asset_expenses[s] = held.expenses[s] + expenses


@part
def credit_return(
    rules: Record, books: Record, held: Record, basis: Basis, paths: Paths, block: int, year: int
) -> None:
    """Asset share and support earn the same return: that of cash, if the fund holds nothing."""
    orders.show_allocation(rules, held, basis.assets)
    for s in lanes():
        worth = market_value(held, s)
        empty = min(books.invested[s], books.asset_share[s] + books.support[s]) <= 0.0
        growth = 1.0 / paths.prices[year - 1, 1, block, s] if empty else worth / books.invested[s]
        books.asset_share[s] *= growth
        books.support[s] *= growth
        spread = paths.credit_spread[year, block, s]
        rules.credit_spread[s] = 0.0 if math.isnan(spread) else spread
        rules.fund_return[s] = growth - 1.0
        rules.asset_share[s] = books.asset_share[s]
        rules.current_cash_weight[s] -= ratio(books.corporate[s], worth)
        rules.target_rate[s] = basis.target_rate
        rules.target_terminal_bonus[s] = basis.target_terminal_bonus


@part
def take_orders(
    rules: Record,
    books: Record,
    held: Record,
    positions: Positions,
    spreads: Floats,
    counts: Record,
    active: Floats,
) -> None:
    orders.take_orders(rules, held, positions, counts, active)
    rolling.take_order(rules, books, counts, active)
    for s in lanes():
        left = 1.0 - held.equity_weight[s] - held.property_weight[s] - held.cash_weight[s]
        most = 0.0 if math.isnan(spreads[s]) else max(left, 0.0)
        weight, wrong = clamp_decision(rules.corporate_weight[s], 0.0, most, 1.0)
        books.corporate_weight[s] = weight
        held.cash_weight[s] += weight
        counts.corporate_weight[s] += active[s] * wrong


@part
def trade(
    books: Record, held: Record, positions: Positions, prices: Floats, block: int, year: int
) -> None:
    rolling.reinvest(books, held, positions, prices, block, year)
    for s in lanes():
        books.corporate[s] = books.corporate_weight[s] * max(books.invested[s], 0.0)
