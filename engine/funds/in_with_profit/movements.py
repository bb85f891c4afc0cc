"""Policies leave, and those left pay their premiums."""

from __future__ import annotations

import numpy as np

from engine.components.ledger import clamp_decision
from engine.funds.in_with_profit.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def move_policies(
    policies: Records,
    books: Record,
    points: Records,
    fixed: Records,
    prices: Floats,
    basis: Basis,
    line: Record,
    year: int,
    last: bool,
) -> None:
    """Deaths and maturities, then surrenders. In the `last` year, all that are left surrender."""
    for s in lanes():
        books.covered[s] = books.surrendered[s] = books.at_risk[s] = 0.0
        books.terminal_bonuses[s] = books.guaranteed_benefits[s] = 0.0
        books.terminal_corrected[s] = books.lapses_corrected[s] = 0.0
        line.claims[s] = line.surrenders[s] = line.premiums[s] = line.expenses[s] = 0.0
        line.reserves[s] = line.sum_assured[s] = 0.0

    for index in range(len(points)):
        if not fixed[index].in_force:
            continue
        point, policy = points[index], policies[index]
        contract, terms = basis.contracts[index], basis.yearly[year - 1, index]
        assured, per_policy = contract.sum_assured, contract.count * basis.expense_per_policy
        guaranteed_claim = assured + contract.vested_bonus
        guaranteed_value = terms.basic_value + terms.bonus_value * contract.vested_bonus
        for s in lanes():
            lapse, wrong_lapse = clamp_decision(terms.lapses + policy.extra_lapse[s], 0.0, 1.0, 1.0)
            rate, wrong_rate = clamp_decision(policy.terminal_bonus[s], 0.0, np.inf, 1.0)
            in_force, benefit = point.in_force[s], assured + point.vested[s]
            claiming, staying = in_force * terms.claims, in_force * (1.0 - terms.claims)
            leaving = staying if last else staying * lapse
            left = staying - leaving

            terminal = claiming * benefit * rate
            claims = claiming * benefit + terminal
            surrenders = leaving * (terms.basic_value + terms.bonus_value * point.vested[s])
            premiums = left * terms.premium
            expenses = left * (terms.costs + per_policy * prices[s])
            transfer = terminal * books.share[s] / (1.0 - books.share[s])

            point.asset_share[s] += premiums - expenses - claims - surrenders - transfer
            point.in_force[s] = left
            line.claims[s] += claims
            line.surrenders[s] += surrenders
            line.premiums[s] -= premiums
            line.expenses[s] += expenses
            line.reserves[s] += left * point.reserve[s]
            line.sum_assured[s] += left * assured
            books.at_risk[s] += left * max(benefit - point.reserve[s], 0.0)
            books.covered[s] += staying * assured
            books.surrendered[s] += staying * lapse * assured
            books.terminal_bonuses[s] += terminal
            books.guaranteed_benefits[s] += claiming * guaranteed_claim + leaving * guaranteed_value
            books.lapses_corrected[s] += wrong_lapse
            books.terminal_corrected[s] += wrong_rate
