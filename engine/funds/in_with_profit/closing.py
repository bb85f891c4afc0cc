"""The end of a year: transfers, shareholders' support, and the settlement of a fund that closes.

The fund always holds its asset share plus the support. Both are rolled forward from the return and
the flows, never read off the assets, so an error in the books shows as a leak.
"""

from __future__ import annotations

from engine.components.assets.portfolio import market_value, ratio
from engine.funds.in_with_profit.state import Basis
from rulelang.arrays import Floats, Record
from rulelang.backends.jit import lanes, part


@part
def distribute(books: Record, basis: Basis, line: Record) -> None:
    """Shareholders' transfer goes with the cost of bonus. Once no policy is left, any asset share
    is a last bonus, shared in the same way."""
    for s in lanes():
        for_shareholders = books.share[s] / (1.0 - books.share[s])
        cost = line.cost_of_bonus[s] + books.terminal_bonuses[s]
        benefits = line.claims[s] + line.surrenders[s] + line.cash_bonuses[s]
        left = books.asset_share[s] - benefits - for_shareholders * cost
        residue = max(left, 0.0) if line.sum_assured[s] == 0.0 else 0.0

        books.asset_share[s] = left - residue
        line.final_bonus[s] = residue * (1.0 - books.share[s])
        line.cost_of_bonus[s] = cost + line.final_bonus[s]
        transfer = for_shareholders * line.cost_of_bonus[s]
        line.tax[s] = basis.corporate_tax * transfer
        line.dividends[s] = transfer - line.tax[s]
        line.discretionary[s] = benefits + line.final_bonus[s] - books.guaranteed_benefits[s]


@part
def cover_reserves(books: Record, line: Record) -> None:
    """Shareholders hold in the fund what the asset share lacks of the reserves, and no more.

    What they still hold when the last policy has left is lost: it is the cost of the guarantees.
    """
    for s in lanes():
        needed = max(line.reserves[s] - books.asset_share[s], 0.0)
        line.support[s] = books.support[s] - needed
        line.asset_share[s] = books.asset_share[s]
        line.support_held[s] = books.support[s] = needed
        line.support_lost[s] = needed if line.sum_assured[s] == 0.0 else 0.0


@part
def pay(books: Record, held: Record, line: Record) -> None:
    """The year's flows are paid. Then next year's premiums come in, less their costs."""
    for s in lanes():
        benefits = line.claims[s] + line.surrenders[s] + line.cash_bonuses[s] + line.final_bonus[s]
        held.cash[s] -= benefits + line.tax[s] + line.dividends[s] + line.support[s]
        line.assets[s] = market_value(held, s)
        held.cash[s] -= line.premiums[s] + line.expenses[s]
        books.asset_share[s] -= line.premiums[s] + line.expenses[s]


@part
def record(books: Record, basis: Basis, line: Record, counts: Record, active: Floats) -> None:
    for s in lanes():
        terminal = books.terminal_bonuses[s]
        line.open[s] = active[s]
        line.terminal_bonus[s] = ratio(terminal, line.claims[s] - terminal)
        line.lapse_rate[s] = ratio(books.surrendered[s], books.covered[s])
        on_reserves = basis.margin_on_reserves * line.reserves[s]
        line.solvency_margin[s] = on_reserves + basis.margin_on_risk * books.at_risk[s]
        counts.extra_lapse[s] += active[s] * (books.lapses_corrected[s] != 0.0)
        counts.terminal_bonus[s] += active[s] * (books.terminal_corrected[s] != 0.0)
