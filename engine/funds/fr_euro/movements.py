"""The loops over model points, where a projection spends most of its time."""

from __future__ import annotations

from engine.funds.fr_euro.state import Basis
from engine.funds.ledger import corrected
from rulelang.arrays import Record, Records
from rulelang.backends.jit import lanes, part
from rulelang.backends.simd import POINTS_AHEAD, prefetch


@part
def show_served_rates(policies: Records, fixed: Records, yearly: Records, tariffs: Records) -> None:
    for index in range(len(policies)):
        if fixed[index].in_force:
            policy, tariff = policies[index], tariffs[yearly[index].tariff]
            prefetch(policies[min(index + POINTS_AHEAD, len(policies) - 1)].served_rate, 0)
            for s in lanes():
                policy.served_rate[s] = tariff.rate[s]


@part
def move_policies(
    policies: Records,
    points: Records,
    fixed: Records,
    yearly: Records,
    tariffs: Records,
    books: Record,
    basis: Basis,
) -> None:
    """Add interest; pay deaths and maturities, then surrenders; take premiums from those left."""
    for s in lanes():
        books.benefits[s] = books.surrenders[s] = books.guaranteed_benefits[s] = 0.0
        books.policies[s] = books.lapses_corrected[s] = 0.0
    for tariff in tariffs:
        for s in lanes():
            tariff.reserve[s] = tariff.premiums[s] = 0.0

    for index in range(len(policies)):
        if not fixed[index].in_force:
            continue
        policy, point, terms = policies[index], points[index], yearly[index]
        ahead = min(index + POINTS_AHEAD, len(policies) - 1)
        prefetch(policies[ahead].reserve, 0)
        prefetch(policies[ahead].extra_lapse, 0)
        tariff, next_tariff = tariffs[terms.tariff], tariffs[terms.next_tariff]
        base_lapse, guarantee = fixed[index].base_lapse, fixed[index].guarantee
        staying, kept, premium, count = terms.staying, terms.kept, terms.premium, terms.count
        invested = 1.0 - basis.contracts.tariffs[terms.tariff].loading
        guaranteed_levy = basis.social_levies * max(guarantee, 0.0)
        guaranteed_growth = 1.0 + guarantee - guaranteed_levy
        for s in lanes():
            lapse, wrong = corrected(base_lapse + policy.extra_lapse[s], 0.0, 1.0, 1.0)
            persisting = staying * (1.0 - lapse)
            remaining = persisting * kept
            in_force = point.in_force[s] * persisting
            paid_in = premium * in_force
            grown = policy.reserve[s] * tariff.growth[s]
            reserve = grown * remaining + paid_in * invested
            floor = point.guaranteed[s]
            leaving = 1.0 - remaining

            books.lapses_corrected[s] += wrong
            books.benefits[s] += grown * leaving
            books.surrenders[s] += grown * (staying - remaining)
            books.guaranteed_benefits[s] += floor * (guaranteed_levy + guaranteed_growth * leaving)
            books.policies[s] += count * in_force
            tariff.premiums[s] += paid_in
            next_tariff.reserve[s] += reserve
            policy.reserve[s] = reserve
            point.in_force[s] = in_force
            point.guaranteed[s] = floor * guaranteed_growth * remaining + paid_in * invested
