"""Asset shares earn the fund's return, take their part of the estate, and pay fees."""

from __future__ import annotations

import numpy as np

from engine.components.assets.portfolio import market_value, ratio
from engine.components.ledger import clamp_decision
from engine.funds.uk_unitised.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def show_return(rules: Record, books: Record, held: Record, one_year: Floats, line: Record) -> None:
    """`one_year` is last year's price of a one-year bond, which a fund with no assets earns."""
    for s in lanes():
        invested = books.invested[s]
        growth = market_value(held, s) / invested if invested != 0.0 else 1.0 / one_year[s]
        books.growth[s] = growth
        books.estate[s] *= growth
        rules.estate[s] = books.estate[s]
        rules.asset_shares[s] = books.asset_shares[s] * growth
        rules.fund_return[s] = line.fund_return[s] = growth - 1.0


@part
def distribute_estate(
    rules: Record, books: Record, line: Record, counts: Record, active: Floats
) -> None:
    """It joins the year's growth, so that one pass over the model points credits both."""
    for s in lanes():
        shares, estate = rules.asset_shares[s], books.estate[s]
        most = max(estate, 0.0) if shares > 0.0 else 0.0
        moved, wrong = clamp_decision(
            rules.estate_distribution[s], -shares, most, shares + abs(estate)
        )
        counts.estate_distribution[s] += active[s] * wrong
        books.growth[s] *= 1.0 + ratio(moved, shares)
        books.estate[s] -= moved
        line.estate_distribution[s] = moved


@part
def take_scales(rules: Record, books: Record, counts: Record, active: Floats) -> None:
    for s in lanes():
        books.fee_scale[s], fee = clamp_decision(rules.fee_scale[s], 0.0, np.inf, 1.0)
        books.loading_scale[s], loading = clamp_decision(rules.loading_scale[s], 0.0, np.inf, 1.0)
        books.expense_scale[s], expense = clamp_decision(rules.expense_scale[s], 0.0, np.inf, 1.0)
        counts.scales[s] += active[s] * max(fee, loading, expense)


@part
def allocation_rate(books: Record, s: int, loading: float) -> float:
    """The share of a premium that buys units."""
    scale: float = books.loading_scale[s]
    return max(1.0 - loading * scale, 0.0)


@part
def take_fees(
    rules: Record, policies: Records, books: Record, points: Records, fixed: Records, terms: Records
) -> None:
    """A fee cancels units and is debited to the asset share, each as far as it goes."""
    for s in lanes():
        rules.units[s] = 0.0
    for index in range(len(points)):
        if not fixed[index].in_force:
            continue
        policy, point, contract = policies[index], points[index], terms[index]
        fees, premium, loading = contract.fee * contract.count, contract.premium, contract.loading
        for s in lanes():
            fee = min(fees * point.in_force[s] * books.fee_scale[s], point.units[s])
            grown = point.asset_share[s] * books.growth[s]
            debit = min(fee, grown)
            policy.units[s] = point.units[s] - fee
            policy.asset_share[s] = grown - debit
            policy.premium[s] = premium * point.in_force[s] * allocation_rate(books, s, loading)
            point.guaranteed[s] = max(point.guaranteed[s] - fee, 0.0)
            books.estate[s] += debit
            rules.units[s] += policy.units[s]


@part
def pay_expenses(
    rules: Record,
    books: Record,
    held: Record,
    basis: Basis,
    prices: Floats,
    year: int,
    line: Record,
) -> None:
    """The estate pays them. Investment expenses have come out of the return already."""
    unit = basis.expense_per_policy * (1.0 + basis.extra_inflation) ** float(year)
    for s in lanes():
        per_policy = unit * prices[s] if unit else 0.0  # Scenario files need not have prices.
        cost = per_policy * books.policies[s] + basis.expense_on_units * rules.units[s]
        cost *= books.expense_scale[s]
        books.estate[s] -= cost
        held.cash[s] -= cost
        line.expenses[s] = cost + held.expenses[s]
        rules.fund_assets[s] = market_value(held, s)
        rules.reserves[s] = rules.units[s] * (1.0 + basis.non_unit_reserve)
