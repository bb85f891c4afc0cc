"""The bonus rate that leaves no final surplus.

At a yearly rate b, the policies are worth what is guaranteed already, net of premiums, plus

    cost(b) = linear b + square b² + Σ (compound[j] + compound_terminal[j] b) ((1 + b)^(j+1) - 1)

for the bonuses still to come, j years ahead, and shareholders take a fixed multiple of that cost.
One pass over the model points gives the coefficients, so the search does not grow with their
number. No coefficient is negative: the cost is convex, and Newton's method comes down to the root
from where its tangent at 0 meets the money available.
"""

from __future__ import annotations

from engine.components.ledger import any_open, clamp_decision
from engine.funds.in_with_profit.state import Basis
from engine.funds.in_with_profit.vocabulary import HIGHEST_BONUS
from engine.scenarios.paths import Paths
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part

_MOST_STEPS = 100
_SMALLEST_STEP = 1e-15


@part
def take_basis(rules: Record, books: Record, counts: Record, active: Floats) -> None:
    for s in lanes():
        books.premium[s], premium = clamp_decision(rules.expected_premium[s], -0.2, 0.5, 1.0)
        books.inflation[s], inflation = clamp_decision(rules.expected_inflation[s], -0.2, 0.5, 1.0)
        books.terminal_multiple[s], multiple = clamp_decision(
            rules.terminal_multiple[s], 0.0, 1e3, 1.0
        )
        books.future_share[s], share = clamp_decision(rules.future_share[s], 0.0, 0.5, 1.0)
        counts.basis[s] += active[s] * max(premium, inflation, multiple, share)


@part
def look_ahead(
    books: Record, outlook: Records, basis: Basis, paths: Paths, block: int, year: int
) -> None:
    """Returns and prices as they are expected now, from this year's curve alone."""
    now, indexed = outlook[0], basis.expense_per_policy != 0.0
    for s in lanes():
        now.discount[s] = 1.0
        now.prices[s] = paths.price_index[year, block, s] if indexed else 1.0
    for ahead in range(1, len(outlook)):
        before, then = outlook[ahead - 1], outlook[ahead]
        for s in lanes():
            forward = paths.prices[year, ahead - 1, block, s] / paths.prices[year, ahead, block, s]
            growth = (forward + books.premium[s]) * (1.0 - basis.assets.expenses)
            rate = growth - basis.expense_on_reserves - 1.0
            then.discount[s] = before.discount[s] / (1.0 + rate)
            then.prudent_discount[s] = 1.0 / (1.0 + rate + basis.interest_margin * abs(rate))
            then.prices[s] = before.prices[s] * (1.0 + books.inflation[s])


@part
def value_policies(
    books: Record, points: Records, outlook: Records, fixed: Records, basis: Basis, year: int
) -> None:
    """The coefficients, from this year's claims on, at the structural rates of death and lapse."""
    for s in lanes():
        books.guaranteed[s] = books.linear[s] = books.square[s] = 0.0
    for then in outlook:
        for s in lanes():
            then.compound[s] = then.compound_terminal[s] = 0.0

    for index in range(len(points)):
        if not fixed[index].in_force:
            continue
        point, contract, left = points[index], basis.contracts[index], 1.0
        assured, compound = contract.sum_assured, contract.compound
        for ahead in range(int(contract.term) - year + 1):
            terms, then = basis.yearly[year - 1 + ahead, index], outlook[ahead]
            claims, surrenders = left * terms.claims, left * (1.0 - terms.claims) * terms.lapses
            cash, simple = left * contract.cash * assured, contract.simple * assured * (ahead + 1)
            left -= claims + surrenders
            on_bonus = claims + surrenders * terms.bonus_value
            basic = claims * assured + surrenders * terms.basic_value
            basic += left * (terms.costs - terms.premium)
            expenses = left * contract.count * basis.expense_per_policy
            for s in lanes():
                weight, vested = point.in_force[s] * then.discount[s], point.vested[s]
                terminal = weight * claims * books.terminal_multiple[s]
                benefit = assured + vested
                due = basic + on_bonus * vested + expenses * then.prices[s]
                books.guaranteed[s] += weight * due
                books.linear[s] += weight * (on_bonus * simple + cash) + terminal * benefit
                books.square[s] += terminal * simple
                then.compound[s] += weight * on_bonus * benefit * compound
                then.compound_terminal[s] += terminal * benefit * compound


@part
def _cost_at(rate: Floats, books: Record, outlook: Records) -> None:
    """Fills `books.cost`, and its derivative `books.slope`."""
    for s in lanes():
        books.cost[s] = (books.linear[s] + books.square[s] * rate[s]) * rate[s]
        books.slope[s] = books.linear[s] + 2.0 * books.square[s] * rate[s]
        books.growth[s] = 1.0
    for ahead in range(len(outlook)):
        then = outlook[ahead]
        for s in lanes():
            weight = then.compound[s] + then.compound_terminal[s] * rate[s]
            grown = books.growth[s] * (1.0 + rate[s])
            books.cost[s] += weight * (grown - 1.0)
            books.slope[s] += weight * (ahead + 1) * books.growth[s]
            books.slope[s] += then.compound_terminal[s] * (grown - 1.0)
            books.growth[s] = grown


@part
def solve(rules: Record, books: Record, outlook: Records) -> None:
    """A scenario stops when its own step is small, so its result owes nothing to the others."""
    _cost_at(books.bonus_rate, books, outlook)
    for s in lanes():
        rules.bonus_reserve[s] = books.guaranteed[s] + books.cost[s] / (1.0 - books.future_share[s])
        books.trial[s], books.searching[s] = 0.0, 1.0

    for step in range(_MOST_STEPS):
        _cost_at(books.trial, books, outlook)
        for s in lanes():
            available = (books.asset_share[s] - books.guaranteed[s]) * (1.0 - books.future_share[s])
            tangent = books.trial[s] + (available - books.cost[s]) / books.slope[s]
            better, _ = clamp_decision(tangent, 0.0, HIGHEST_BONUS, 1.0)
            moves = step == 0 or books.trial[s] - better > _SMALLEST_STEP
            books.searching[s] = books.searching[s] if moves else 0.0
            books.trial[s] = better if books.searching[s] else books.trial[s]
        if not any_open(books.searching):
            break
    for s in lanes():
        rules.supportable_rate[s] = books.trial[s]
