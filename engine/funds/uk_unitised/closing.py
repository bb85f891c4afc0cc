"""The end of a year: payments; and the settlement when the fund closes."""

from __future__ import annotations

from engine.components.assets.portfolio import market_value
from engine.components.ledger import clamp_decision
from engine.funds.uk_unitised.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def take_orders(rules: Record, books: Record, counts: Record, active: Floats) -> None:
    for s in lanes():
        books.closing_distribution[s], wrong = clamp_decision(
            rules.closing_distribution[s], 0.0, 1.0, 1.0
        )
        counts.closing_distribution[s] += active[s] * wrong


@part
def pay(books: Record, held: Record, basis: Basis, line: Record, active: Floats) -> None:
    for s in lanes():
        benefits = line.deaths[s] + line.surrenders[s] + line.maturities[s]
        line.dividends[s] = books.transfer_rate[s] * line.cost_of_bonus[s]
        line.discretionary[s] = benefits - books.guaranteed_benefits[s]
        held.cash[s] -= benefits + line.premiums[s] + line.commissions[s] + line.dividends[s]

        line.open[s] = active[s]
        line.units[s] = books.units[s]
        line.asset_shares[s] = books.asset_shares[s]
        line.estate[s] = books.estate[s]
        line.reserves[s] = books.units[s] * (1.0 + basis.non_unit_reserve)
        line.assets[s] = market_value(held, s)


@part
def settle(books: Record, points: Records, line: Record, s: int) -> None:
    """Close one scenario's fund. Each policy left gets its units, and the terminal bonus that its
    asset share supports. Shareholders get what the rules leave of the estate, or bear a deficit."""
    share, estate = books.transfer_rate[s], books.estate[s]
    bonus = guaranteed = 0.0
    for point in points:
        excess = point.asset_share[s] - point.units[s]
        bonus += max(excess, 0.0) / (1.0 + share)
        estate += min(excess, 0.0)
        guaranteed += point.guaranteed[s]
        point.units[s] = point.asset_share[s] = point.guaranteed[s] = point.in_force[s] = 0.0
    distributed = books.closing_distribution[s] * max(estate, 0.0)
    line.final_benefits[s] = books.units[s] + bonus + distributed
    line.final_surplus[s] = estate - distributed
    line.cost_of_bonus[s] += bonus
    line.dividends[s] += share * bonus
    line.discretionary[s] += line.final_benefits[s] - guaranteed
    books.estate[s] = books.asset_shares[s] = books.units[s] = books.policies[s] = 0.0
