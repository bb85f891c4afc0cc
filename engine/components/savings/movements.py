"""A year of savings contracts: their totals by tariff, and the loops over model points, where a
projection spends most of its time.

Between `total_contracts` and `move_policies`, the model sets each tariff's `rate` and `growth`,
and the books' `credited` and `levies`. Its books have the rows of `WORKINGS`.
"""

from __future__ import annotations

import numpy as np

from engine.components.assets.portfolio import ratio
from engine.components.ledger import clamp_decision
from engine.components.savings.policies import Contracts, Policies
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part
from rulelang.backends.layout import aligned_zeros, lanes_record
from rulelang.backends.simd import POINTS_AHEAD, prefetch
from rulelang.backends.workspace import Workspace

WORKINGS = (
    "policies",  # In force. The rest are this year's alone.
    *("charges", "credited", "levies", "net_loadings", "closing_reserves", "guaranteed"),
    *("surrenders", "lapses_corrected"),
)
POINT = lanes_record(
    [
        "in_force",  # The share of its opening policies.
        "guaranteed",  # What its reserve would be at the guaranteed rate alone.
    ]
)
_TARIFF = lanes_record(
    [
        *("reserve", "policies"),  # The rest are this year's alone.
        *("rate", "growth", "levies", "premiums", "guaranteed_benefits"),
        *("benefits", "surrenders", "maturities"),  # The last two are parts of the first.
    ]
)


def open_policies(
    policies: Policies, contracts: Contracts, books: Records, space: Workspace
) -> tuple[Records, Records]:
    """[block, model point] and [block, tariff]. Reserves go in the frame, where rules read them."""
    reserves, frame = policies["reserve"], space.named_frame
    points = aligned_zeros((space.blocks, len(reserves)), POINT)
    tariffs = aligned_zeros((space.blocks, len(contracts.tariffs)), _TARIFF)
    sold = np.where(policies.decrements.entry, 0.0, 1.0)
    counts = policies["count"] * frame.fixed["in_force"][0] * sold
    books["policies"] = counts.sum()
    points["in_force"] = sold[:, np.newaxis]
    points["guaranteed"] = frame.policy["reserve"] = reserves[:, np.newaxis]
    tariffs["reserve"], tariffs["policies"] = (by_tariff(contracts, x) for x in (reserves, counts))
    return points, tariffs


def by_tariff(contracts: Contracts, amounts: Floats) -> Floats:
    """The opening totals of some amounts by model point, as [tariff, 1]."""
    totals = np.bincount(contracts.yearly["tariff"][0], amounts, len(contracts.tariffs))
    return totals.astype(np.float64)[:, np.newaxis]


@part
def unit_cost(contracts: Contracts, price_index: float) -> float:
    """Of running one policy. Scenario files need not have prices if it is nothing."""
    return contracts.expense_per_policy * price_index if contracts.expense_per_policy else 0.0


@part
def lapse_rate(base_lapse: float, policy: Record, s: int) -> tuple[float, float]:
    """With 1 if it had to be corrected."""
    return clamp_decision(base_lapse + policy.extra_lapse[s], 0.0, 1.0, 1.0)


@part
def total_contracts(
    rules: Record, books: Record, tariffs: Records, contracts: Contracts, price_index: Floats
) -> None:
    """Sum the reserves, and the guarantees, charges and expenses that go with them."""
    for s in lanes():
        rules.reserves[s] = rules.guaranteed_interest[s] = rules.sharing[s] = books.charges[s] = 0.0
        rules.fund_expenses[s] = unit_cost(contracts, price_index[s]) * books.policies[s]
    for index in range(len(tariffs)):
        rates, reserve = contracts.tariffs[index], tariffs[index].reserve
        guarantee, sharing, charge = rates.guarantee, rates.sharing, rates.charge
        cost = rates.commission + contracts.expense_on_reserves
        for s in lanes():
            rules.reserves[s] += reserve[s]
            rules.guaranteed_interest[s] += reserve[s] * guarantee
            rules.sharing[s] += reserve[s] * sharing
            rules.fund_expenses[s] += reserve[s] * cost
            books.charges[s] += reserve[s] * charge
    for s in lanes():
        rules.sharing[s] = ratio(rules.sharing[s], rules.reserves[s])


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
    contracts: Contracts,
    levy: float,
) -> None:
    """Add interest; pay deaths and maturities, then surrenders; take premiums from those left."""
    for s in lanes():
        books.lapses_corrected[s] = 0.0
    for tariff in tariffs:
        for s in lanes():
            tariff.reserve[s] = tariff.policies[s] = tariff.premiums[s] = 0.0
            tariff.benefits[s] = tariff.surrenders[s] = tariff.maturities[s] = 0.0
            tariff.guaranteed_benefits[s] = 0.0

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
        guaranteed_levy = levy * max(guarantee, 0.0)
        guaranteed_growth = 1.0 + guarantee - guaranteed_levy
        if terms.maturing:
            for s in lanes():
                tariff.maturities[s] += policy.reserve[s] * tariff.growth[s] * terms.maturing
        for s in lanes():
            lapse, wrong = lapse_rate(base_lapse, policy, s)
            persisting = staying * (1.0 - lapse)
            remaining = persisting * kept
            in_force = point.in_force[s] * persisting
            grown = policy.reserve[s] * tariff.growth[s]
            reserve = grown * remaining
            floor = point.guaranteed[s]
            leaving = 1.0 - remaining

            books.lapses_corrected[s] += wrong
            tariff.benefits[s] += grown * leaving
            tariff.surrenders[s] += grown * (staying - remaining)
            tariff.guaranteed_benefits[s] += floor * (guaranteed_levy + guaranteed_growth * leaving)
            next_tariff.policies[s] += count * in_force
            next_tariff.reserve[s] += reserve
            policy.reserve[s] = reserve
            point.in_force[s] = in_force
            point.guaranteed[s] = floor * guaranteed_growth * remaining
        if premium:
            invested = 1.0 - contracts.tariffs[terms.tariff].loading
            for s in lanes():
                paid_in = premium * point.in_force[s]
                tariff.premiums[s] += paid_in
                next_tariff.reserve[s] += paid_in * invested
                policy.reserve[s] += paid_in * invested
                point.guaranteed[s] += paid_in * invested


@part
def record_movements(
    rules: Record,
    books: Record,
    tariffs: Records,
    contracts: Contracts,
    line: Record,
    counts: Record,
    active: Floats,
) -> None:
    for s in lanes():
        books.net_loadings[s] = books.closing_reserves[s] = 0.0
        books.policies[s] = books.surrenders[s] = 0.0
        line.expenses[s] += rules.fund_expenses[s]
        line.discretionary[s] += books.levies[s]
        counts.extra_lapse[s] += active[s] * (books.lapses_corrected[s] != 0.0)
    for index in range(len(tariffs)):
        rates, tariff = contracts.tariffs[index], tariffs[index]
        loading, commission = rates.loading, rates.premium_commission
        for s in lanes():
            line.benefits[s] += tariff.benefits[s]
            line.discretionary[s] += tariff.benefits[s] - tariff.guaranteed_benefits[s]
            line.premiums[s] -= tariff.premiums[s]
            line.expenses[s] += tariff.premiums[s] * commission
            books.net_loadings[s] += tariff.premiums[s] * (loading - commission)
            books.closing_reserves[s] += tariff.reserve[s]
            books.policies[s] += tariff.policies[s]
            books.surrenders[s] += tariff.surrenders[s]
    for s in lanes():
        grown = rules.reserves[s] + books.credited[s] - books.levies[s]
        line.lapse_rate[s] = ratio(books.surrenders[s], grown)


@part
def total_guaranteed(books: Record, points: Records) -> None:
    for point in points:
        for s in lanes():
            books.guaranteed[s] += point.guaranteed[s]
