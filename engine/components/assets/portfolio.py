"""A fund's assets in one block of scenarios: what they earn in a year, and how they are traded."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.components.assets.holdings import Opening
from engine.components.ledger import clamp_decision
from engine.components.vocabulary import LONGEST_PURCHASE
from engine.scenarios.paths import Paths
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part
from rulelang.backends.layout import aligned_zeros, lanes_record
from rulelang.built_ins.decimals import TOLERANCE

_HOLDINGS = lanes_record(
    [
        *("equity_market", "equity_book", "property_market", "property_book"),
        *("bond_market", "bond_book", "cash"),
        "income",  # This year's, at book value and before expenses.
        "expenses",
        "realised_on_bonds",  # By the latest trades.
        "realised_on_others",
        "realised_on_equity",  # A part of that.
        *("equity_weight", "property_weight", "cash_weight", "term"),  # The orders in force.
        "opening_bond_market",
        "share_kept",  # Of the bonds, by the latest sale.
        *("bought", "coupon"),  # The nominal of the latest purchase, and what it pays a year.
    ]
)
_RUNG = lanes_record(["flow", "release"])

CORRECTIONS = {
    "weights": "asset weights were negative or came to over 100%, and were brought within bounds",
    "bond_term": f"`bond_term` was made a whole number from 1 to {LONGEST_PURCHASE}",
}


class Portfolios(NamedTuple):
    holdings: Records
    """[block]"""
    ladder: Records
    """[block, year]: the cash that the bonds held will pay, and the book value that it releases."""


def longest_term(opening: Opening) -> int:
    return max(len(opening.flows) - 1, LONGEST_PURCHASE)


def open_portfolios(opening: Opening, blocks: int, years: int) -> Portfolios:
    holdings = aligned_zeros((blocks,), _HOLDINGS)
    for name in ("equity_market", "equity_book", "property_market", "property_book", "cash"):
        holdings[name] = getattr(opening, name)
    holdings["bond_book"] = opening.releases.sum()
    ladder = aligned_zeros((blocks, years + longest_term(opening) + 1), _RUNG)
    ladder["flow"][:, : len(opening.flows)] = opening.flows[:, np.newaxis]
    ladder["release"][:, : len(opening.flows)] = opening.releases[:, np.newaxis]
    return Portfolios(holdings, ladder)


@part
def market_value(held: Record, s: int) -> float:
    pools = held.equity_market[s] + held.property_market[s]
    return held.bond_market[s] + pools + held.cash[s]  # type: ignore[no-any-return]


@part
def book_value(held: Record, s: int) -> float:
    pools = held.equity_book[s] + held.property_book[s]
    return held.bond_book[s] + pools + held.cash[s]  # type: ignore[no-any-return]


@part
def ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom != 0.0 else 0.0


@part
def net_gain(market: float, book: float, assets: float) -> float:
    """Unrealised. It is 0 where only rounding is left, so that a rule can ask if there is any."""
    return market - book if abs(market - book) > TOLERANCE * assets else 0.0


@part
def clamp_gains(asked: float, gains: float, scale: float) -> tuple[float, float]:
    """What can be realised of an unrealised gain or loss, as `clamp_decision` gives it."""
    return clamp_decision(asked, min(gains, 0.0), max(gains, 0.0), scale)


@part
def _price_bonds(ladder: Records, prices: Floats, block: int, year: int, values: Floats) -> None:
    for s in lanes():
        values[s] = 0.0
    for term in range(1, min(prices.shape[1], len(ladder) - year)):
        rung, price = ladder[year + term], prices[year, term, block]
        for s in lanes():
            values[s] += rung.flow[s] * price[s]


@part
def earn(
    held: Record,
    ladder: Records,
    opening: Opening,
    paths: Paths,
    block: int,
    year: int,
    line: Record,
) -> None:
    """Hold the assets for a year: values move, and income comes in as cash.

    The discounted trading gain is summed from prices and holdings alone. It owes nothing to the
    accounts, which is what lets it test them.
    """
    _price_bonds(ladder, paths.prices, block, year - 1, held.opening_bond_market)
    _price_bonds(ladder, paths.prices, block, year, held.bond_market)
    due = ladder[year]
    for s in lanes():
        before, now = paths.deflator[year - 1, block, s], paths.deflator[year, block, s]
        equity = held.equity_market[s]
        if equity != 0.0:  # Scenario files need not have an index that the fund does not hold.
            equity *= paths.equity[year, block, s] / paths.equity[year - 1, block, s]
        real_estate = held.property_market[s]
        if real_estate != 0.0:
            real_estate *= paths.property[year, block, s] / paths.property[year - 1, block, s]
        cash = held.cash[s] / paths.prices[year - 1, 1, block, s]
        start = held.opening_bond_market[s] + held.equity_market[s]
        start = start + held.property_market[s] + held.cash[s]
        end = held.bond_market[s] + due.flow[s] + equity + real_estate + cash
        line.trading_gains[s] += end - start * before / now

        dividends, rents = equity * opening.equity_income, real_estate * opening.property_income
        held.income[s] = (due.flow[s] - due.release[s]) + dividends + rents + (cash - held.cash[s])
        held.expenses[s] = opening.expenses * max(end, 0.0)
        held.equity_market[s] = equity - dividends
        held.property_market[s] = real_estate - rents
        held.bond_book[s] -= due.release[s]
        held.cash[s] = cash + due.flow[s] + dividends + rents - held.expenses[s]


@part
def show_allocation(rules: Record, held: Record, opening: Opening) -> None:
    """Write the inputs of `allocation_inputs`."""
    for s in lanes():
        total = market_value(held, s)
        rules.assets_market_value[s] = total
        rules.current_equity_weight[s] = ratio(held.equity_market[s], total)
        rules.current_property_weight[s] = ratio(held.property_market[s], total)
        rules.current_cash_weight[s] = ratio(held.cash[s], total)
        rules.opening_equity_weight[s] = opening.equity_market / opening.market_value
        rules.opening_property_weight[s] = opening.property_market / opening.market_value
        rules.opening_cash_weight[s] = opening.cash / opening.market_value


@part
def take_orders(rules: Record, held: Record, counts: Record, active: Floats) -> None:
    """Read the decisions of `allocation_decisions`. The fund neither borrows nor sells short."""
    for s in lanes():
        equity, short_equity = clamp_decision(rules.equity_weight[s], 0.0, np.inf, 1.0)
        real_estate, short_real_estate = clamp_decision(rules.property_weight[s], 0.0, np.inf, 1.0)
        cash, short_cash = clamp_decision(rules.cash_weight[s], 0.0, np.inf, 1.0)
        total = equity + real_estate + cash
        _, borrowed = clamp_decision(total, 0.0, 1.0, 1.0)
        held.equity_weight[s] = equity / max(total, 1.0)
        held.property_weight[s] = real_estate / max(total, 1.0)
        held.cash_weight[s] = cash / max(total, 1.0)
        counts.weights[s] += active[s] * max(short_equity, short_real_estate, short_cash, borrowed)
        term, _ = clamp_decision(np.floor(rules.bond_term[s] + 0.5), 1.0, LONGEST_PURCHASE, 1.0)
        held.term[s] = term
        counts.bond_term[s] += active[s] * (term != rules.bond_term[s])


@part
def rebalance(held: Record, ladder: Records, prices: Floats, block: int, year: int) -> None:
    """Trade at market prices to the weights ordered. A fund worth nothing sells all it has."""
    trade_to_weights(held, ladder, prices, year)
    buy_at_par(held, ladder, prices, block, year)


@part
def trade_to_weights(held: Record, ladder: Records, prices: Floats, year: int) -> None:
    """All of `rebalance` but the choice of bonds: `held.bought` waits for `buy_at_par`."""
    kept = held.share_kept
    for s in lanes():
        total = market_value(held, s)
        invested = max(total, 0.0)
        equity, real_estate = invested * held.equity_weight[s], invested * held.property_weight[s]
        bonds = max(invested - equity - real_estate - invested * held.cash_weight[s], 0.0)
        held.cash[s] = total - equity - real_estate - bonds

        held.equity_book[s], on_equity = _trade(held.equity_market[s], held.equity_book[s], equity)
        held.property_book[s], on_real_estate = _trade(
            held.property_market[s], held.property_book[s], real_estate
        )
        held.bond_book[s], held.realised_on_bonds[s] = _trade(
            held.bond_market[s], held.bond_book[s], bonds
        )
        held.realised_on_others[s] = on_equity + on_real_estate
        held.realised_on_equity[s] = on_equity
        kept[s] = bonds / held.bond_market[s] if bonds < held.bond_market[s] else 1.0
        held.bought[s] = max(bonds - held.bond_market[s], 0.0)
        held.equity_market[s], held.property_market[s], held.bond_market[s] = (
            equity,
            real_estate,
            bonds,
        )
    scale_ladder(ladder, kept, prices, year)


@part
def sell_bonds(held: Record, ladder: Records, prices: Floats, year: int) -> None:
    """For cash, all but the `held.share_kept`. The model books the gain."""
    kept, selling = held.share_kept, 0.0
    for s in lanes():
        held.cash[s] += held.bond_market[s] * (1.0 - kept[s])
        held.bond_market[s] *= kept[s]
        held.bond_book[s] *= kept[s]
        selling += 1.0 - kept[s]
    if selling:
        scale_ladder(ladder, kept, prices, year)


@part
def scale_ladder(ladder: Records, kept: Floats, prices: Floats, year: int) -> None:
    """Bonds are sold in proportion, so the same share is `kept` of all that is still to come."""
    for later in range(year + 1, min(year + prices.shape[1], len(ladder))):
        rung = ladder[later]
        for s in lanes():
            rung.flow[s] *= kept[s]
            rung.release[s] *= kept[s]


@part
def _trade(market: float, book: float, wanted: float) -> tuple[float, float]:
    """The book value once a holding has the market value wanted, and the gain realised."""
    if wanted < market:
        left = book * (wanted / market)
        return left, (market - wanted) - (book - left)
    return book + (wanted - market), 0.0


@part
def buy_at_par(held: Record, ladder: Records, prices: Floats, block: int, year: int) -> None:
    """Add bonds of nominal `held.bought` and term `held.term`, which pay `held.coupon` a year."""
    longest, annuity = 0, held.coupon  # The row holds the annuity until that gives the coupon.
    for s in lanes():
        annuity[s] = 0.0
        longest = max(longest, int(held.term[s]))
    for term in range(1, longest + 1):
        price = prices[year, term, block]
        for s in lanes():
            annuity[s] += price[s] if term <= held.term[s] else 0.0
    for s in lanes():
        final_price = prices[year, int(held.term[s]), block, s]
        held.coupon[s] = held.bought[s] * (1.0 - final_price) / annuity[s]
    for term in range(1, longest + 1):
        rung = ladder[year + term]
        for s in lanes():
            repaid = held.bought[s] if term == held.term[s] else 0.0
            rung.flow[s] += repaid + (held.coupon[s] if term <= held.term[s] else 0.0)
            rung.release[s] += repaid


@part
def hand_over(held: Record, ladder: Records, s: int) -> None:
    """Empty the portfolio of one scenario, whose fund has been settled."""
    held.equity_market[s] = held.equity_book[s] = 0.0
    held.property_market[s] = held.property_book[s] = 0.0
    held.bond_market[s] = held.bond_book[s] = held.cash[s] = 0.0
    for year in range(len(ladder)):
        ladder[year].flow[s] = ladder[year].release[s] = 0.0
