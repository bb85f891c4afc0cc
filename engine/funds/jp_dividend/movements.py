"""Interest, deaths, maturities and surrenders, and the sources of profit that they make."""

from __future__ import annotations

import numpy as np

from engine.components.assets.portfolio import ratio
from engine.components.ledger import clamp_decision
from engine.funds.jp_dividend.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def open_year(
    rules: Record, books: Record, basis: Basis, price_index: Floats, line: Record
) -> None:
    unit = basis.expense_per_policy
    for s in lanes():
        rules.reserves[s] = books.reserves[s]
        rules.purchase_yield[s] = line.purchase_yield[s]
        rules.book_yield[s] = line.book_yield[s]
        rules.total_return[s] = line.total_return[s]
        books.per_policy[s] = unit * price_index[s] if unit else 0.0
        books.guaranteed_interest[s] = books.interest[s] = 0.0
        books.terminal[s] = books.surrendered[s] = 0.0
        books.rates_corrected[s] = books.lapses_corrected[s] = 0.0


@part
def move_policies(
    policies: Records,
    points: Records,
    fixed: Records,
    schedule: Records,
    books: Record,
    basis: Basis,
    line: Record,
) -> None:
    """Credit interest; pay deaths and maturities, then surrenders."""
    on_reserves = basis.expense_on_reserves
    for index in range(len(policies)):
        if not fixed[index].in_force:
            continue
        policy, point, terms = policies[index], points[index], schedule[index]
        guarantee, sensitive = fixed[index].guarantee, fixed[index].interest_sensitive
        base_lapse, highest = fixed[index].base_lapse, np.inf if sensitive else guarantee
        count, commission, loading = terms.count, terms.commission, terms.loading
        terminal, death_strain, vested = terms.terminal, terms.death_strain, terms.vested
        staying, kept, share = terms.staying, terms.kept, terms.surrender_share
        mortality_gain, cash_value = terms.mortality_gain, max(terminal, 0.0)
        for s in lanes():
            in_force, reserve = point.in_force[s], policy.reserve[s]
            rate, wrong = clamp_decision(policy.credited_rate[s], guarantee, highest, 1.0)
            books.rates_corrected[s] += wrong * sensitive * in_force
            excess = point.excess[s] * (1.0 + guarantee) + reserve * (rate - guarantee)
            books.guaranteed_interest[s] += reserve * guarantee
            books.interest[s] += reserve * rate

            lapse, wrong = clamp_decision(base_lapse + policy.extra_lapse[s], 0.0, 1.0, 1.0)
            books.lapses_corrected[s] += wrong * in_force
            remaining = staying * (1.0 - lapse) * kept
            lapsed, ended = staying - remaining, 1.0 - staying
            held = in_force * terminal + excess
            surrenders = lapsed * share * (in_force * cash_value + excess)
            line.benefits[s] += ended * held + in_force * death_strain + surrenders
            line.discretionary[s] += (ended + lapsed * share) * (excess - in_force * vested)
            books.terminal[s] += held
            books.surrendered[s] += lapsed * held

            expenses = in_force * (count * books.per_policy[s] + commission) + on_reserves * reserve
            policy.mortality_gain[s] = in_force * mortality_gain
            policy.expense_gain[s] = in_force * loading - expenses
            line.expenses[s] += expenses
            line.mortality_gain[s] += policy.mortality_gain[s]
            line.expense_gain[s] += policy.expense_gain[s]
            line.surrender_gain[s] += lapsed * held - surrenders
            point.excess[s], point.remaining[s] = excess * remaining, remaining


@part
def show_profit(
    rules: Record, books: Record, held: Record, line: Record, counts: Record, active: Floats
) -> None:
    """Profit is the sum of its sources and not what the cash leaves, so the leak tests them."""
    for s in lanes():
        line.interest_gain[s] = held.income[s] - held.expenses[s] - books.interest[s]
        others = line.mortality_gain[s] + line.expense_gain[s] + line.surrender_gain[s]
        rules.profit[s] = line.profit[s] = line.interest_gain[s] + others
        rules.interest_gain[s] = line.interest_gain[s]
        rules.mortality_gain[s] = line.mortality_gain[s]
        rules.expense_gain[s] = line.expense_gain[s]
        rules.surrender_gain[s] = line.surrender_gain[s]
        line.negative_spread[s] = line.interest_gain[s] < 0.0
        line.guaranteed_rate[s] = ratio(books.guaranteed_interest[s], rules.reserves[s])
        line.lapse_rate[s] = ratio(books.surrendered[s], books.terminal[s])
        counts.credited_rate[s] += active[s] * (books.rates_corrected[s] != 0.0)
        counts.extra_lapse[s] += active[s] * (books.lapses_corrected[s] != 0.0)


@part
def renew_policies(
    policies: Records,
    points: Records,
    fixed: Records,
    schedule: Records,
    books: Record,
    line: Record,
) -> None:
    """Those who remain pay next year's premium, which is held in full until that year's end."""
    for s in lanes():
        books.reserves[s] = books.in_force[s] = books.vested[s] = 0.0
    for index in range(len(policies)):
        if not fixed[index].in_force:
            continue
        policy, point, terms = policies[index], points[index], schedule[index]
        premium, reserve = terms.next_premium, terms.next_reserve
        terminal, vested = terms.terminal, terms.vested
        for s in lanes():
            in_force = point.in_force[s] = point.in_force[s] * point.remaining[s]
            policy.reserve[s] = in_force * reserve + point.excess[s]
            books.reserves[s] += policy.reserve[s]
            books.in_force[s] += in_force
            books.vested[s] += in_force * (terminal + premium + vested)
            line.premiums[s] -= in_force * premium
            line.reserves[s] += in_force * (terminal + premium) + point.excess[s]
