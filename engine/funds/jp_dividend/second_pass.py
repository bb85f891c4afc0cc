"""The assets of a liability-only run: a holding in the portfolio of the first pass.

No bond is projected. The book value earns the stored book yield and realises the stored gains; the
market value earns the stored total return. That is the return of a traded portfolio, so value is
conserved and the valuation is market-consistent whatever the policies are. On the policies of the
first pass, it is the first pass again.
"""

from __future__ import annotations

from engine.components.assets.portfolio import book_value, market_value
from engine.funds.jp_dividend.bonds import cash_rate
from engine.scenarios.paths import Paths
from rulelang.arrays import Floats, Record
from rulelang.backends.jit import lanes, part


@part
def earn(
    books: Record,
    held: Record,
    stored: Record,
    expense_rate: float,
    paths: Paths,
    block: int,
    year: int,
    line: Record,
    counts: Record,
    active: Floats,
) -> None:
    for s in lanes():
        known, cash = stored.known[s] != 0.0, cash_rate(paths, block, year, s)
        counts.yields[s] += active[s] * (1.0 - stored.known[s])
        line.purchase_yield[s] = stored.purchase_yield[s] if known else cash
        line.book_yield[s] = stored.book_yield[s] if known else cash
        line.total_return[s] = stored.total_return[s] if known else cash

        book, market = book_value(held, s), market_value(held, s)
        grown = market * (1.0 + line.total_return[s])
        before, now = paths.deflator[year - 1, block, s], paths.deflator[year, block, s]
        line.trading_gains[s] = grown - market * before / now
        books.opening_book[s] = book
        held.income[s] = book * line.book_yield[s]
        held.expenses[s] = expense_rate * max(grown, 0.0)
        held.bond_book[s], held.bond_market[s] = book + held.income[s], grown
        held.cash[s] = -held.expenses[s]


@part
def realise(books: Record, held: Record, stored: Record) -> None:
    for s in lanes():
        books.realised[s] = books.opening_book[s] * stored.realised_return[s]
        held.bond_market[s] -= books.realised[s]
