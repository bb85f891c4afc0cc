"""Policies leave with their terminal bonus, and those that stay pay their premiums."""

from __future__ import annotations

import numpy as np

from engine.components.assets.portfolio import ratio
from engine.components.ledger import clamp_decision
from engine.funds.uk_unitised.asset_shares import allocation_rate
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def open_claims(rules: Record, books: Record, counts: Record, active: Floats) -> None:
    for s in lanes():
        books.mortality_scale[s], wrong = clamp_decision(rules.mortality_scale[s], 0.0, np.inf, 1.0)
        counts.scales[s] += active[s] * wrong
        books.units[s] = books.asset_shares[s] = books.policies[s] = 0.0
        books.units_surrendered[s] = books.units_maturing[s] = books.bonus_maturing[s] = 0.0
        books.guaranteed_benefits[s] = books.adjusted[s] = 0.0
        books.terminals_corrected[s] = books.adjusters_corrected[s] = 0.0
        books.lapses_corrected[s] = 0.0


@part
def pay_claims(
    policies: Records, books: Record, points: Records, fixed: Records, terms: Records, line: Record
) -> None:
    """Deaths, then maturities, then surrenders and partial surrenders.

    The estate takes the asset shares that they release, and pays the claims and the shareholders'
    share of their bonus. On a surrender, that bonus is what the adjuster leaves of it.
    """
    for index in range(len(points)):
        if not fixed[index].in_force:
            continue
        policy, point, contract = policies[index], points[index], terms[index]
        base_lapse, guarantee = fixed[index].base_lapse, fixed[index].guarantee
        matures = 1.0 if fixed[index].years_left == 0.0 else 0.0
        death, kept = contract.death, 1.0 - contract.withdrawal
        for s in lanes():
            bonus, no_bonus = clamp_decision(policy.terminal_bonus[s], 0.0, np.inf, 1.0)
            adjuster, no_adjuster = clamp_decision(
                policy.market_value_adjuster[s], 0.0, 1 + bonus, 1.0
            )
            lapse, no_lapse = clamp_decision(base_lapse + policy.extra_lapse[s], 0.0, 1.0, 1.0)
            books.terminals_corrected[s] += no_bonus
            books.adjusters_corrected[s] += no_adjuster
            books.lapses_corrected[s] += no_lapse

            # The end of the mortality table is the end, whatever the scale.
            dying = min(death * books.mortality_scale[s], 1.0) if death < 1.0 else 1.0
            maturing = (1.0 - dying) * matures
            staying = 1.0 - dying - maturing
            persisting = staying * (1.0 - lapse)
            remaining = persisting * kept
            surrendering = staying - remaining

            units, asset_share = policy.claim_units[s], policy.claim_asset_share[s]
            floor = point.guaranteed[s] * (1.0 + guarantee)
            full = units * (1.0 + bonus)
            adjusted = full - units * adjuster
            claiming = dying + maturing
            cost = units * bonus * claiming + max(adjusted - units, 0.0) * surrendering
            paid = full * claiming + adjusted * surrendering + books.transfer_rate[s] * cost

            line.deaths[s] += full * dying
            line.maturities[s] += full * maturing
            line.surrenders[s] += adjusted * surrendering
            line.cost_of_bonus[s] += cost
            books.estate[s] += asset_share * (1.0 - remaining) - paid
            books.guaranteed_benefits[s] += floor * claiming + min(floor, adjusted) * surrendering
            books.units_surrendered[s] += units * surrendering
            books.units_maturing[s] += units * maturing
            books.bonus_maturing[s] += units * maturing * bonus
            books.adjusted[s] += units * adjuster * staying
            point.units[s] = units * remaining
            point.asset_share[s] = asset_share * remaining
            point.guaranteed[s] = floor * remaining
            point.in_force[s] *= persisting


@part
def take_premiums(
    books: Record, points: Records, fixed: Records, terms: Records, line: Record
) -> None:
    """The estate keeps the initial charge, and pays the commission."""
    for index in range(len(points)):
        if not fixed[index].in_force:
            continue
        point, contract = points[index], terms[index]
        premium, loading, count = contract.premium, contract.loading, contract.count
        commission_rate = contract.premium_commission
        for s in lanes():
            paid_in = premium * point.in_force[s]
            allocated = paid_in * allocation_rate(books, s, loading)
            commission = paid_in * commission_rate * books.expense_scale[s]
            point.units[s] += allocated
            point.asset_share[s] += allocated
            point.guaranteed[s] += allocated
            line.premiums[s] -= paid_in
            line.commissions[s] += commission
            books.estate[s] += paid_in - allocated - commission
            books.units[s] += point.units[s]
            books.asset_shares[s] += point.asset_share[s]
            books.policies[s] += count * point.in_force[s]


@part
def record_claims(
    rules: Record, books: Record, line: Record, counts: Record, active: Floats
) -> None:
    for s in lanes():
        line.lapse_rate[s] = ratio(books.units_surrendered[s], rules.units[s] + books.bonus[s])
        line.terminal_bonus[s] = ratio(books.bonus_maturing[s], books.units_maturing[s])
        line.adjuster_applied[s] = books.adjusted[s] > 0.0
        counts.terminal_bonus[s] += active[s] * (books.terminals_corrected[s] != 0.0)
        counts.market_value_adjuster[s] += active[s] * (books.adjusters_corrected[s] != 0.0)
        counts.extra_lapse[s] += active[s] * (books.lapses_corrected[s] != 0.0)
