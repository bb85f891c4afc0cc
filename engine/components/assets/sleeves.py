"""Bonds whose payments depend on the scenario: those that float, are indexed or may default.

They are held as `Claims`, with a sleeve for each kind. Indexation and losses move a sleeve's level
and leave its rungs alone, so a year's work depends on the number of ratings and not of bonds. Book
values move with the level, which makes indexation and losses part of the year's income.
"""

from __future__ import annotations

from engine.components.assets.positions import Positions
from engine.scenarios.claims import CREDIT, ELAPSED, PRICE_RISE
from engine.scenarios.exponential import exp
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def _multiples(held: Record, expected: float, surprise: Floats, values: Floats) -> None:
    one, linear, square, rise = expected + surprise[0], surprise[1], surprise[2], surprise[3]
    for s in lanes():
        credit = held.credit[s]
        values[s] = exp(one + (linear + square * credit) * credit + rise * held.price_rise[s])


@part
def _price(
    held: Record,
    claim: Record,
    surprises: Floats,
    rungs: Records,
    zeros: Floats,
    block: int,
    year: int,
    first: int,
    last: int,
) -> None:
    """The claims due in the years `first` to `last`. `zeros` are this year's prices."""
    for due in range(first, last + 1):
        price, zero = rungs[due].price, zeros[due - year - claim.on_deposit, block]
        expected = claim.forward[due] - claim.forward[year]
        _multiples(held, expected, surprises[int(held.elapsed[0]), due - year], price)
        for s in lanes():
            price[s] *= zero[s]


@part
def _add_up(sleeve: Record, rungs: Records, year: int) -> None:
    """Its values once that year's payments are made, at its latest prices."""
    for s in lanes():
        sleeve.market[s] = sleeve.book[s] = 0.0
    for due in range(year + 1, int(sleeve.last_year[0]) + 1):
        rung = rungs[due]
        for s in lanes():
            sleeve.market[s] += sleeve.level[s] * rung.flow[s] * rung.price[s]
            sleeve.book[s] += sleeve.level[s] * rung.release[s]


@part
def earn(
    held: Record, positions: Positions, prices: Floats, factors: Floats, block: int, year: int
) -> None:
    """Add their opening and closing values to those of the bonds, and what they pay and release to
    the ladder's rung for this year."""
    due, cash = positions.ladder[year], prices[year - 1, 1, block]
    for s in lanes():
        held.elapsed[s], held.credit[s] = (
            factors[year, ELAPSED, block, s],
            factors[year, CREDIT, block, s],
        )
        held.price_rise[s] = factors[year, PRICE_RISE, block, s]
    for index in range(len(positions.sleeves)):
        sleeve, rungs = positions.sleeves[index], positions.rungs[index]
        claim, surprises, last = (
            positions.claims[index],
            positions.surprises[index],
            int(sleeve.last_year[0]),
        )
        if last < year:
            continue
        _add_up(sleeve, rungs, year - 1)
        paid, expected = rungs[year], claim.forward[year] - claim.forward[year - 1]
        growth = paid.price  # Which is needed no more.
        _multiples(held, expected, surprises[int(held.elapsed[0]), 0], growth)
        for s in lanes():
            held.opening_bond_market[s] += sleeve.market[s]
            due.release[s] += sleeve.book[s]
            sleeve.level[s] *= growth[s]
            due.flow[s] += sleeve.level[s] * paid.flow[s] / (cash[s] if claim.on_deposit else 1.0)
        _price(held, claim, surprises, rungs, prices[year], block, year, year + 1, last)
        _add_up(sleeve, rungs, year)
        for s in lanes():
            held.bond_market[s] += sleeve.market[s]
            due.release[s] -= sleeve.book[s]


@part
def scale(sleeves: Records, rungs: Records, kept: Floats, year: int) -> None:
    for index in range(len(sleeves)):
        for due in range(year + 1, int(sleeves[index].last_year[0]) + 1):
            rung = rungs[index, due]
            for s in lanes():
                rung.flow[s] *= kept[s]
                rung.release[s] *= kept[s]


@part
def add_floating_gains(positions: Positions, year: int, sign: float, total: Floats) -> None:
    """Add the unrealised gain on floating bonds to `total`, or with a `sign` of -1 take it off."""
    for index in range(len(positions.sleeves)):
        if positions.claims[index].floats:
            sleeve = positions.sleeves[index]
            _add_up(sleeve, positions.rungs[index], year)
            for s in lanes():
                total[s] += sign * (sleeve.market[s] - sleeve.book[s])


@part
def buy(
    held: Record, positions: Positions, prices: Floats, block: int, year: int, longest: int
) -> None:
    """The corporate part of `held.bought`: for each rating ordered, a bond at par."""
    sleeves, claims, modes, buying = positions.sleeves, positions.claims, 0, 0.0
    while modes < len(claims) and claims[modes].is_bought:
        sleeve = sleeves[modes]
        for s in lanes():
            sleeve.bought[s] = sleeve.coupon[s] = sleeve.annuity[s] = sleeve.redemption[s] = 0.0
        modes += 1
    for s in lanes():
        held.corporate_coupon[s] = 0.0
        buying += held.bought[s] * held.corporate_share[s]
    if not buying:
        return

    for mode in range(modes):
        sleeve, rungs = sleeves[mode], positions.rungs[mode]
        priced, last = max(int(sleeve.last_year[0]), year), year + longest
        _price(
            held,
            claims[mode],
            positions.surprises[mode],
            rungs,
            prices[year],
            block,
            year,
            priced + 1,
            last,
        )
        for s in lanes():
            sleeve.last_year[s] = max(priced, last)
        for term in range(1, longest + 1):
            price = rungs[year + term].price
            for s in lanes():
                sleeve.annuity[s] += price[s] if term <= held.term[s] else 0.0
                sleeve.redemption[s] += price[s] if term == held.term[s] else 0.0
    for step in range(len(positions.orders)):
        _buy_rating(held, positions.orders[step], sleeves[:modes], claims, step)
    for mode in range(modes):
        sleeve = sleeves[mode]
        add_bond(positions.rungs[mode], sleeve.bought, sleeve.coupon, held.term, year, longest)


@part
def _buy_rating(held: Record, order: Record, sleeves: Records, claims: Records, step: int) -> None:
    for s in lanes():
        order.annuity[s], order.coupon_rate[s] = 0.0, 1.0
    for mode in range(len(sleeves)):
        sleeve, weight = sleeves[mode], claims[mode].weights[step]
        for s in lanes():
            order.annuity[s] += weight * sleeve.annuity[s]
            order.coupon_rate[s] -= weight * sleeve.redemption[s]
    for s in lanes():
        order.coupon_rate[s] = order.coupon_rate[s] / order.annuity[s] if order.share[s] else 0.0
        held.corporate_coupon[s] += held.bought[s] * order.share[s] * order.coupon_rate[s]
    for mode in range(len(sleeves)):
        sleeve, weight = sleeves[mode], claims[mode].weights[step]
        for s in lanes():
            nominal = held.bought[s] * order.share[s] * weight / sleeve.level[s]
            sleeve.bought[s] += nominal
            sleeve.coupon[s] += nominal * order.coupon_rate[s]


@part
def add_bond(
    rungs: Records, nominal: Floats, coupon: Floats, terms: Floats, year: int, longest: int
) -> None:
    """One bought at par, to a sleeve or to the plain ladder."""
    for term in range(1, longest + 1):
        rung = rungs[year + term]
        for s in lanes():
            repaid = nominal[s] if term == terms[s] else 0.0
            rung.flow[s] += repaid + (coupon[s] if term <= terms[s] else 0.0)
            rung.release[s] += repaid
