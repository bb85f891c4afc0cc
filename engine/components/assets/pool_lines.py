"""Equities or property line by line. Each part takes the rows of one class, and its `lines`.

All lines follow the class's index, and differ in their cost and their income. Purchases are spread
over them in proportion. So are sales, unless `order` is above 0, for the highest rate of gain
first, or below 0, for the lowest. A class with no lines is one holding.
"""

from __future__ import annotations

import math

from rulelang.arrays import Floats, Records
from rulelang.backends.jit import lanes, part
from rulelang.backends.layout import LANES
from rulelang.built_ins.decimals import TOLERANCE

_SAME_RATE = 1e-9


@part
def _gain(market: float, book: float) -> float:
    return market - book if abs(market - book) > TOLERANCE * market else 0.0


@part
def pay_income(lines: Records, rate: Floats) -> None:
    """Set the share of its value that the class pays out. Lines that pay more shrink."""
    if len(lines):
        for s in lanes():
            rate[s] = 0.0
    for line in lines:
        for s in lanes():
            rate[s] += line.share[s] * line.income[s]
    for line in lines:
        for s in lanes():
            line.share[s] *= (1.0 - line.income[s]) / (1.0 - rate[s])


@part
def split_gains(lines: Records, market: Floats, gains: Floats, losses: Floats) -> None:
    """Turn the class's net `gains` into those of the lines with a gain, and the others' losses."""
    whole = 0.0 if len(lines) else 1.0
    for s in lanes():
        gains[s], losses[s] = whole * max(gains[s], 0.0), whole * max(-gains[s], 0.0)
    for line in lines:
        for s in lanes():
            gain = _gain(line.share[s] * market[s], line.book[s])
            gains[s] += max(gain, 0.0)
            losses[s] += max(-gain, 0.0)


@part
def _rank(lines: Records, s: int, order: float) -> None:
    """By insertion, since the ranks are nearly those of the last trade.

    Lines that were bought back together have one rate of gain, but for rounding. Of those, the
    first in the table is the first to be sold.
    """
    for place in range(1, len(lines)):
        moved, at = int(lines[place].ranked[s]), place
        ours = _cost(lines[moved].book[s], lines[moved].share[s])
        while at > 0:
            other = int(lines[at - 1].ranked[s])
            theirs = _cost(lines[other].book[s], lines[other].share[s])
            is_tie = abs(ours - theirs) <= _SAME_RATE * min(ours, theirs)
            if (other - moved) * order > 0.0 if is_tie else theirs >= ours:
                break
            lines[at].ranked[s] = other
            at -= 1
        lines[at].ranked[s] = moved


@part
def _cost(book: float, share: float) -> float:
    return book / share if share else math.inf


@part
def choose(
    lines: Records, market: Floats, book: Floats, amount: Floats, order: Floats, of_gains: bool
) -> None:
    """Set what is `sold` of each line, for proceeds or for a gain of `amount`."""
    for line in lines:
        for s in lanes():
            whole = market[s] - book[s] if of_gains else market[s]
            line.sold[s] = min(amount[s] / whole, 1.0) if amount[s] else 0.0
    for s in range(LANES):
        if not (order[s] and amount[s]) or (amount[s] >= market[s] and not of_gains):
            continue
        _rank(lines, s, order[s])
        left = amount[s]
        for place in range(len(lines)):
            line = lines[int(lines[len(lines) - 1 - place if order[s] > 0.0 else place].ranked[s])]
            size = line.share[s] * market[s]
            size = _gain(size, line.book[s]) if of_gains else size
            needed = max(left / size, 0.0) if size else 0.0
            line.sold[s] = 1.0 if needed > 1.0 - TOLERANCE else needed
            if needed:
                left = left - size if needed > 1.0 + TOLERANCE else 0.0


@part
def realise(lines: Records, market: Floats, book: Floats, gains: Floats, order: Floats) -> None:
    """Sell enough for these gains or losses, and buy it back at once."""
    if len(lines):
        choose(lines, market, book, gains, order, True)
    for line in lines:
        for s in lanes():
            line.book[s] += line.sold[s] * (line.share[s] * market[s] - line.book[s])
    for s in lanes():
        book[s] += gains[s]


@part
def sell_chosen(lines: Records, market: Floats, book: Floats) -> None:
    """Take what is `sold` out of the class. One that is sold whole keeps its lines' shares."""
    for s in range(LANES):
        left = cost = 0.0
        for line in lines:
            line.book[s] *= 1.0 - line.sold[s]
            cost += line.book[s]
            left += line.share[s] * (1.0 - line.sold[s])
        for line in lines:
            line.share[s] *= (1.0 - line.sold[s]) / left if left else 1.0
        market[s], book[s] = market[s] * left, cost


@part
def traded(market: float, book: float, wanted: float) -> tuple[float, float]:
    """The book value once a holding has the market value wanted, and the gain realised."""
    if wanted < market:
        left = book * (wanted / market)
        return left, (market - wanted) - (book - left)
    return book + (wanted - market), 0.0


@part
def trade(
    lines: Records, market: Floats, book: Floats, wanted: Floats, order: Floats, realised: Floats
) -> None:
    """Buy or sell until the class has the market value wanted."""
    if len(lines):
        proceeds = realised  # Until they have chosen the lines.
        for s in lanes():
            proceeds[s] = max(market[s] - wanted[s], 0.0)
        choose(lines, market, book, proceeds, order, False)
        for s in lanes():
            realised[s] = 0.0
        for line in lines:
            for s in lanes():
                realised[s] += line.sold[s] * (line.share[s] * market[s] - line.book[s])
                line.book[s] += line.share[s] * max(wanted[s] - market[s], 0.0)
        sell_chosen(lines, market, book)
    else:
        for s in lanes():
            book[s], realised[s] = traded(market[s], book[s], wanted[s])
    for s in lanes():
        market[s] = wanted[s]
