"""A year of the policies: interest, death cover, leavers and premiums.

Rules may read `policy.reserve` until the year ends, so these work on `policy.closing_reserve`.
"""

from __future__ import annotations

import numpy as np

from engine.components.assets.portfolio import ratio
from engine.components.ledger import clamp_decision, count_corrected
from engine.components.savings.movements import lapse_rate, unit_cost
from engine.funds.participating.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part
from rulelang.backends.simd import POINTS_AHEAD, prefetch


@part
def open_year(
    rules: Record,
    books: Record,
    policies: Records,
    points: Records,
    basis: Basis,
    year: int,
    price_index: Floats,
) -> None:
    """Bring the reserves forward, with the guarantees and expenses that go with them."""
    contracts, fixed = basis.contracts, basis.fixed[year - 1]
    for s in lanes():
        rules.reserves[s] = rules.guaranteed_interest[s] = 0.0
        rules.fund_expenses[s] = unit_cost(contracts, price_index[s]) * books.policies[s]
    for index in range(len(policies)):
        if not fixed[index].in_force:
            continue
        policy, terms = policies[index], contracts.yearly[year - 1, index]
        ahead = policies[min(index + POINTS_AHEAD, len(policies) - 1)]
        prefetch(ahead.reserve, 0)
        prefetch(ahead.closing_reserve, 0)
        guarantee, count = fixed[index].guarantee, terms.count
        cost = contracts.tariffs[terms.tariff].commission + contracts.expense_on_reserves
        for s in lanes():
            reserve = policy.reserve[s] = policy.closing_reserve[s]
            rules.reserves[s] += reserve
            rules.guaranteed_interest[s] += reserve * guarantee
            rules.fund_expenses[s] += reserve * cost
        if basis.uses.policy_count:
            for s in lanes():
                policy.count[s] = count * points[index].in_force[s]


@part
def credit(
    rules: Record,
    books: Record,
    policies: Records,
    fixed: Records,
    basis: Basis,
    counts: Record,
    active: Floats,
) -> None:
    """Give each model point its rate, and any cash bonus."""
    for s in lanes():
        rules.interest_credited[s] = rules.cash_bonuses[s] = books.bonuses_corrected[s] = 0.0
    for index in range(len(policies)):
        if not fixed[index].in_force:
            continue
        policy, guarantee = policies[index], fixed[index].guarantee
        ahead = policies[min(index + POINTS_AHEAD, len(policies) - 1)]
        prefetch(ahead.reserve, 0)
        prefetch(ahead.credited_rate, 0)
        prefetch(ahead.served_rate, 0)
        for s in lanes():
            rate = policy.served_rate[s] = max(policy.credited_rate[s], guarantee)
            rules.interest_credited[s] += policy.reserve[s] * rate
        if basis.uses.cash_bonus:
            for s in lanes():
                bonus, wrong = clamp_decision(policy.cash_bonus[s], 0.0, np.inf, policy.reserve[s])
                rules.cash_bonuses[s] += bonus
                books.bonuses_corrected[s] += wrong
    for s in lanes():
        rules.served_rate[s] = ratio(rules.interest_credited[s], rules.reserves[s])
    count_corrected(books.bonuses_corrected, counts.cash_bonus, active)


@part
def _add_interest(
    books: Record, policy: Record, point: Record, guarantee: float, levy: float, line: Record
) -> None:
    guaranteed_levy = levy * max(guarantee, 0.0)
    for s in lanes():
        rate, withheld = policy.served_rate[s], levy * max(policy.served_rate[s], 0.0)
        line.social_levies[s] += policy.reserve[s] * withheld
        policy.closing_reserve[s] = policy.reserve[s] * (1.0 + rate - withheld)
        books.guaranteed_paid[s] += point.guaranteed[s] * guaranteed_levy
        point.guaranteed[s] *= 1.0 + guarantee - guaranteed_levy


@part
def _cover(reserve: float, sum_assured: float, price: float, dying: float) -> tuple[float, float]:
    """The charge for death cover, and what deaths cost beyond the reserve that it leaves."""
    at_risk = max(sum_assured - reserve, 0.0)
    charge = min(price * at_risk, reserve)
    return charge, dying * (at_risk + charge)


@part
def _charge_for_cover(
    rules: Record,
    books: Record,
    policy: Record,
    point: Record,
    sum_assured: float,
    price: float,
    dying: float,
) -> None:
    for s in lanes():
        covered = sum_assured * point.in_force[s]
        charge, cost = _cover(policy.closing_reserve[s], covered, price, dying)
        policy.closing_reserve[s] -= charge
        policy.risk_result[s] = charge - cost
        rules.risk_result[s] += charge - cost
        rules.risk_charges[s] += charge
        rules.death_benefits[s] += cost
        charge, cost = _cover(point.guaranteed[s], covered, price, dying)
        point.guaranteed[s] -= charge
        books.guaranteed_paid[s] += cost


@part
def _adjust_leavers(
    rules: Record, books: Record, policy: Record, point: Record, terms: Record, base_lapse: float
) -> None:
    """What they get beyond their reserves, or short of them. A penalty cuts guarantees too."""
    staying, maturing, kept = terms.staying, terms.maturing, terms.kept
    for s in lanes():
        remaining = staying * (1.0 - lapse_rate(base_lapse, policy, s)[0]) * kept
        bonus, wrong = clamp_decision(policy.terminal_bonus[s], 0.0, np.inf, 1.0)
        books.bonuses_corrected[s] += wrong
        adjustment, wrong = clamp_decision(
            policy.surrender_adjustment[s], -1.0 - bonus, np.inf, 1.0
        )
        books.adjustments_corrected[s] += wrong

        reserve, surrendering = policy.closing_reserve[s], staying - remaining
        policy.exit_rate[s] = 1.0 - remaining
        rules.terminal_bonuses[s] += reserve * bonus * (1.0 - remaining)
        rules.surrender_adjustments[s] += reserve * adjustment * surrendering
        rules.death_benefits[s] += reserve * bonus * (1.0 - staying - maturing)
        rules.maturity_benefits[s] += reserve * bonus * maturing
        rules.surrender_benefits[s] += reserve * (bonus + adjustment) * surrendering
        books.guaranteed_paid[s] += (
            point.guaranteed[s] * min(bonus + adjustment, 0.0) * surrendering
        )


@part
def _pay_leavers(
    rules: Record, books: Record, policy: Record, point: Record, terms: Record, base_lapse: float
) -> None:
    """Deaths and maturities, then surrenders, then partial surrenders."""
    staying, maturing, kept, count = terms.staying, terms.maturing, terms.kept, terms.count
    if maturing:
        for s in lanes():
            rules.maturity_benefits[s] += policy.closing_reserve[s] * maturing
    for s in lanes():
        lapse, wrong = lapse_rate(base_lapse, policy, s)
        persisting = staying * (1.0 - lapse)
        remaining, reserve = persisting * kept, policy.closing_reserve[s]
        books.lapses_corrected[s] += wrong
        rules.death_benefits[s] += reserve * (1.0 - staying - maturing)
        books.surrendered[s] += reserve * (staying - remaining)
        books.guaranteed_paid[s] += point.guaranteed[s] * (1.0 - remaining)
        point.guaranteed[s] *= remaining
        point.in_force[s] *= persisting
        books.policies[s] += count * point.in_force[s]
        policy.closing_reserve[s] = reserve * remaining
        rules.closing_reserves[s] += reserve * remaining


@part
def _take_premiums(
    rules: Record, policy: Record, point: Record, premium: float, rates: Record, line: Record
) -> None:
    loading, commission = rates.loading, rates.premium_commission
    for s in lanes():
        paid_in = policy.premium[s] = premium * point.in_force[s]
        invested = paid_in * (1.0 - loading)
        policy.closing_reserve[s] += invested
        point.guaranteed[s] += invested
        rules.closing_reserves[s] += invested
        rules.premiums[s] += paid_in
        rules.loadings[s] += paid_in * loading
        rules.expense_result[s] += paid_in * (loading - commission)
        line.expenses[s] += paid_in * commission


@part
def move_policies(
    rules: Record,
    books: Record,
    policies: Records,
    points: Records,
    basis: Basis,
    year: int,
    line: Record,
    counts: Record,
    active: Floats,
) -> None:
    for s in lanes():
        rules.death_benefits[s] = rules.maturity_benefits[s] = rules.surrender_benefits[s] = 0.0
        rules.terminal_bonuses[s] = rules.surrender_adjustments[s] = rules.risk_result[s] = 0.0
        rules.premiums[s] = rules.loadings[s] = rules.closing_reserves[s] = 0.0
        rules.risk_charges[s] = rules.sum_at_risk[s] = 0.0
        books.policies[s] = books.guaranteed_paid[s] = books.surrendered[s] = 0.0
        rules.expense_result[s], line.expenses[s] = -rules.fund_expenses[s], rules.fund_expenses[s]
    for index in range(len(policies)):
        fixed, terms = basis.fixed[year - 1, index], basis.contracts.yearly[year - 1, index]
        if not fixed.in_force:
            continue
        policy, point = policies[index], points[index]
        ahead = policies[min(index + POINTS_AHEAD, len(policies) - 1)]
        prefetch(ahead.reserve, 0)
        prefetch(ahead.served_rate, 0)
        prefetch(ahead.closing_reserve, 0)
        prefetch(ahead.extra_lapse, 0)
        _add_interest(books, policy, point, fixed.guarantee, basis.social_levies, line)
        sum_assured = basis.sums_assured[index]
        if sum_assured:
            price, dying = basis.cover_prices[year - 1, index], 1.0 - terms.staying - terms.maturing
            _charge_for_cover(rules, books, policy, point, sum_assured, price, dying)
        if basis.uses.leavers:
            _adjust_leavers(rules, books, policy, point, terms, fixed.base_lapse)
        _pay_leavers(rules, books, policy, point, terms, fixed.base_lapse)
        if terms.premium or basis.uses.policy_premium:
            rates = basis.contracts.tariffs[terms.tariff]
            _take_premiums(rules, policy, point, terms.premium, rates, line)
        if sum_assured:
            for s in lanes():
                covered = sum_assured * point.in_force[s]
                rules.sum_at_risk[s] += max(covered - policy.closing_reserve[s], 0.0)
    for s in lanes():
        rules.surrender_benefits[s] += books.surrendered[s]
    count_corrected(books.lapses_corrected, counts.extra_lapse, active)
    count_corrected(books.bonuses_corrected, counts.terminal_bonus, active)
    count_corrected(books.adjustments_corrected, counts.surrender_adjustment, active)
