"""Declaring the yearly bonus: its cost and the reserves, both on the basis with margins."""

from __future__ import annotations

import numpy as np

from engine.components.ledger import ROUNDING, clamp_decision
from engine.funds.in_with_profit.state import Basis
from engine.funds.in_with_profit.vocabulary import HIGHEST_BONUS
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def declare(
    rules: Record, books: Record, basis: Basis, line: Record, counts: Record, active: Floats
) -> None:
    for s in lanes():
        rate, wrong_rate = clamp_decision(rules.bonus_rate[s], 0.0, HIGHEST_BONUS, 1.0)
        books.share[s], wrong_share = clamp_decision(
            rules.shareholder_share[s], 0.0, basis.shareholder_limit, 1.0
        )
        books.reserved_rate[s], yearly = clamp_decision(
            rules.reserved_bonus_rate[s], 0.0, HIGHEST_BONUS, 1.0
        )
        books.reserved_terminal[s], terminal = clamp_decision(
            rules.reserved_terminal_bonus[s], 0.0, np.inf, 1.0
        )
        counts.bonus_rate[s] += active[s] * wrong_rate
        counts.shareholder_share[s] += active[s] * wrong_share
        counts.basis[s] += active[s] * max(yearly, terminal)
        books.bonus_rate[s] = rules.served_rate[s] = line.served_rate[s] = rate
        line.target_missed[s] = 1.0 if rate < basis.target_rate - ROUNDING else 0.0
        line.supportable_rate[s] = rules.supportable_rate[s]
        line.fund_return[s] = rules.fund_return[s]
        line.cash_bonuses[s] = line.cost_of_bonus[s] = 0.0


@part
def _value_backwards(books: Record, outlook: Records, basis: Basis, index: int, year: int) -> None:
    """One model point at this year's end, after its claims and before its premium.

    Its gross-premium value is `books.basic` plus `books.on_bonus` for each unit of vested bonus.
    `books.unit_cost` is the value of such a unit if no bonus ever follows.
    """
    contract = basis.contracts[index]
    assured, cash, compound = contract.sum_assured, contract.cash, contract.compound
    expenses = contract.count * basis.expense_per_policy * (1.0 + basis.expense_margin)
    for s in lanes():
        books.basic[s] = books.on_bonus[s] = books.unit_cost[s] = 0.0
    for ahead in range(int(contract.term) - year, 0, -1):
        terms, start = basis.yearly[year - 1 + ahead, index], basis.yearly[year - 2 + ahead, index]
        claims = terms.prudent_claims
        surrenders = (1.0 - claims) * terms.prudent_lapses
        left = 1.0 - claims - surrenders
        basic_value, bonus_value = surrenders * terms.basic_value, surrenders * terms.bonus_value
        outgo, then, before = (
            start.prudent_costs - start.premium,
            outlook[ahead],
            outlook[ahead - 1],
        )
        for s in lanes():
            discount, rate = then.prudent_discount[s], books.reserved_rate[s]
            paid = claims * (1.0 + books.reserved_terminal[s])
            unit = paid + bonus_value + left * books.on_bonus[s]
            bonus = rate * assured * (cash + (1.0 - cash) * unit)
            benefits = paid * assured + basic_value + bonus + left * books.basic[s]
            books.basic[s] = discount * benefits + outgo + expenses * before.prices[s]
            books.on_bonus[s] = discount * unit * (1.0 + rate * compound)
            books.unit_cost[s] = discount * (claims + bonus_value + left * books.unit_cost[s])


@part
def vest(
    rules: Record,
    policies: Records,
    books: Record,
    points: Records,
    outlook: Records,
    fixed: Records,
    basis: Basis,
    line: Record,
    year: int,
) -> None:
    """Every policy in force during the year gets its bonus, whether or not it now leaves."""
    for index in range(len(points)):
        if not fixed[index].in_force:
            continue
        _value_backwards(books, outlook, basis, index, year)
        point, policy = points[index], policies[index]
        contract, terms = basis.contracts[index], basis.yearly[year - 1, index]
        assured, in_cash, compound = contract.sum_assured, contract.cash, contract.compound
        surrenders = (1.0 - terms.prudent_claims) * terms.prudent_lapses
        left = 1.0 - terms.prudent_claims - surrenders
        paid_now = terms.prudent_claims + surrenders * terms.bonus_value
        for s in lanes():
            in_force = point.in_force[s]
            bonus = books.bonus_rate[s] * (assured + compound * point.vested[s])
            cash, added = in_force * bonus * in_cash, bonus * (1.0 - in_cash)
            cost = cash + in_force * added * (paid_now + left * books.unit_cost[s])
            transfer = cost * books.share[s] / (1.0 - books.share[s])
            vested = point.vested[s] + added
            surrender_value = terms.basic_value + terms.bonus_value * vested
            asset_share = point.asset_share[s] * (1.0 + rules.fund_return[s]) - cash - transfer

            line.cash_bonuses[s] += cash
            line.cost_of_bonus[s] += cost
            point.vested[s] = vested
            point.reserve[s] = max(books.basic[s] + books.on_bonus[s] * vested, surrender_value)
            point.asset_share[s] = policy.asset_share[s] = asset_share
            policy.benefit[s] = in_force * (assured + vested)
