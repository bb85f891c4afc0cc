"""A fund's assets in one block of scenarios: what they earn in a year, and how they are traded."""

from __future__ import annotations

from engine.components.assets import pool_lines, sleeves
from engine.components.assets.holdings import Opening
from engine.components.assets.positions import Positions
from engine.components.ledger import clamp_decision
from engine.scenarios.paths import Paths
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part
from rulelang.built_ins.decimals import TOLERANCE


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
def _price_bonds(
    ladder: Records, last: int, prices: Floats, block: int, year: int, values: Floats
) -> None:
    for s in lanes():
        values[s] = 0.0
    for term in range(1, last - year + 1):
        rung, price = ladder[year + term], prices[year, term, block]
        for s in lanes():
            values[s] += rung.flow[s] * price[s]


@part
def earn(
    held: Record,
    positions: Positions,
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
    ladder, due, last = positions.ladder, positions.ladder[year], int(held.last_year[0])
    _price_bonds(ladder, last, paths.prices, block, year - 1, held.opening_bond_market)
    _price_bonds(ladder, last, paths.prices, block, year, held.bond_market)
    if len(positions.sleeves):
        sleeves.earn(held, positions, paths.prices, paths.factors, block, year)
    pool_lines.pay_income(positions.equities, held.equity_income)
    pool_lines.pay_income(positions.real_estate, held.property_income)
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

        dividends, rents = equity * held.equity_income[s], real_estate * held.property_income[s]
        held.income[s] = (due.flow[s] - due.release[s]) + dividends + rents + (cash - held.cash[s])
        held.expenses[s] = opening.expenses * max(end, 0.0)
        held.equity_market[s] = equity - dividends
        held.property_market[s] = real_estate - rents
        held.bond_book[s] -= due.release[s]
        held.cash[s] = cash + due.flow[s] + dividends + rents - held.expenses[s]


@part
def realise_on_pools(
    held: Record, positions: Positions, equity: Floats, real_estate: Floats
) -> None:
    """These gains or losses, by selling and buying back."""
    order = held.sale_order
    pool_lines.realise(positions.equities, held.equity_market, held.equity_book, equity, order)
    pool_lines.realise(
        positions.real_estate, held.property_market, held.property_book, real_estate, order
    )


@part
def rebalance(held: Record, positions: Positions, prices: Floats, block: int, year: int) -> None:
    """Trade at market prices to the weights ordered. A fund worth nothing sells all it has."""
    trade_to_weights(held, positions, year)
    buy_at_par(held, positions, prices, block, year)


@part
def trade_to_weights(held: Record, positions: Positions, year: int) -> None:
    """All of `rebalance` but the choice of bonds: `held.bought` waits for `buy_at_par`."""
    kept, order = held.share_kept, held.sale_order
    for s in lanes():
        total = market_value(held, s)
        invested = max(total, 0.0)
        equity, real_estate = invested * held.equity_weight[s], invested * held.property_weight[s]
        bonds = max(invested - equity - real_estate - invested * held.cash_weight[s], 0.0)
        held.cash[s] = total - equity - real_estate - bonds
        held.equity_wanted[s], held.property_wanted[s] = equity, real_estate

        held.bond_book[s], held.realised_on_bonds[s] = pool_lines.traded(
            held.bond_market[s], held.bond_book[s], bonds
        )
        kept[s] = bonds / held.bond_market[s] if bonds < held.bond_market[s] else 1.0
        held.bought[s] = max(bonds - held.bond_market[s], 0.0)
        held.bond_market[s] = bonds
    scale_bonds(held, positions, kept, year)
    market, book, wanted = held.equity_market, held.equity_book, held.equity_wanted
    pool_lines.trade(positions.equities, market, book, wanted, order, held.realised_on_equity)
    market, book, wanted = held.property_market, held.property_book, held.property_wanted
    pool_lines.trade(positions.real_estate, market, book, wanted, order, held.realised_on_property)


@part
def realised_on_pools(held: Record, s: int) -> float:
    return held.realised_on_equity[s] + held.realised_on_property[s]  # type: ignore[no-any-return]


@part
def sell_bonds(held: Record, positions: Positions, year: int) -> None:
    """For cash, all but the `held.share_kept`. The model books the gain."""
    kept = held.share_kept
    for s in lanes():
        held.cash[s] += held.bond_market[s] * (1.0 - kept[s])
        held.bond_market[s] *= kept[s]
        held.bond_book[s] *= kept[s]
    scale_bonds(held, positions, kept, year)


@part
def scale_bonds(held: Record, positions: Positions, kept: Floats, year: int) -> None:
    """Bonds are sold in proportion, so the same share is `kept` of all that is still to come."""
    ladder, selling = positions.ladder, 0.0
    for s in lanes():
        selling += 1.0 - kept[s]
    if not selling:
        return
    sleeves.scale(positions.sleeves, positions.rungs, kept, year)
    for later in range(year + 1, int(held.last_year[0]) + 1):
        rung = ladder[later]
        for s in lanes():
            rung.flow[s] *= kept[s]
            rung.release[s] *= kept[s]


@part
def buy_at_par(held: Record, positions: Positions, prices: Floats, block: int, year: int) -> None:
    """Add bonds of nominal `held.bought` and term `held.term`, in the ratings ordered."""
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
        held.risk_free[s] = held.bought[s] * (1.0 - held.corporate_share[s])
        held.coupon[s] = held.risk_free[s] * (1.0 - final_price) / annuity[s]
    for s in lanes():
        held.last_year[s] = max(held.last_year[s], year + longest)
    sleeves.add_bond(positions.ladder, held.risk_free, held.coupon, held.term, year, longest)
    if len(positions.sleeves):
        sleeves.buy(held, positions, prices, block, year, longest)


@part
def hand_over(held: Record, positions: Positions, s: int) -> None:
    """Empty the portfolio of one scenario, whose fund has been settled."""
    held.equity_market[s] = held.equity_book[s] = 0.0
    held.property_market[s] = held.property_book[s] = 0.0
    held.bond_market[s] = held.bond_book[s] = held.cash[s] = 0.0
    for year in range(len(positions.ladder)):
        positions.ladder[year].flow[s] = positions.ladder[year].release[s] = 0.0
        for index in range(len(positions.rungs)):
            positions.rungs[index, year].flow[s] = positions.rungs[index, year].release[s] = 0.0
    for lines in (positions.equities, positions.real_estate):
        for line in lines:
            line.book[s] = 0.0
