"""Policyholder dividends: what the contracts allow, the cap at profit, and who is paid when."""

from __future__ import annotations

import numpy as np

from engine.components.ledger import clamp_decision
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def _bounds(contract: Record) -> tuple[float, float]:
    low = -np.inf if contract.five_yearly else 0.0
    return low, np.inf if contract.five_yearly or contract.annual else 0.0


@part
def _allowed(decided: float, low: float, high: float, in_force: float) -> float:
    return min(max(decided, low), high) if in_force else 0.0


@part
def cap_dividends(
    rules: Record,
    policies: Records,
    points: Records,
    fixed: Records,
    books: Record,
    counts: Record,
    active: Floats,
) -> None:
    """Find the share of the positive dividends that the year's profit can pay for.

    One contract's negative dividend makes no room for another's.
    """
    for s in lanes():
        books.allotted[s] = books.dividends_corrected[s] = 0.0
    for index in range(len(policies)):
        if fixed[index].in_force:
            policy, point, (low, high) = policies[index], points[index], _bounds(fixed[index])
            for s in lanes():
                dividend = _allowed(policy.dividend[s], low, high, point.in_force[s])
                books.allotted[s] += max(dividend, 0.0)
                books.dividends_corrected[s] += abs(dividend - policy.dividend[s])
    for s in lanes():
        scale, allotted = abs(rules.reserves[s]), books.allotted[s]
        counts.dividend[s] += (
            active[s] * clamp_decision(books.dividends_corrected[s], 0.0, 0.0, scale)[1]
        )
        capped, wrong = clamp_decision(allotted, 0.0, max(rules.profit[s], 0.0), scale)
        counts.dividend_cap[s] += active[s] * wrong
        books.affordable[s] = capped / allotted if allotted else 1.0


@part
def allot_dividends(
    policies: Records,
    points: Records,
    fixed: Records,
    schedule: Records,
    books: Record,
    line: Record,
) -> None:
    """Add each dividend to its contract's balance, and pay the balances that are due.

    An annual contract's is due every year. A five-yearly one's is due on each fifth anniversary,
    and to those who leave. A negative balance is no asset, and is written off when it falls due.
    """
    for s in lanes():
        books.accrued_before[s] = 0.0
    for index in range(len(policies)):
        if not fixed[index].in_force:
            continue
        policy, point, (low, high) = policies[index], points[index], _bounds(fixed[index])
        waiting = fixed[index].five_yearly * (1.0 - schedule[index].dividend_date)
        for s in lanes():
            dividend = _allowed(policy.dividend[s], low, high, point.in_force[s])
            dividend = min(dividend, 0.0) + books.affordable[s] * max(dividend, 0.0)
            before, carried = policy.accrued_dividends[s], waiting * point.remaining[s]
            owed = max(before + dividend, 0.0)
            books.accrued_before[s] += max(before, 0.0)
            line.policy_dividends[s] += owed * (1.0 - carried)
            line.dividend_reserve[s] += owed * carried
            policy.accrued_dividends[s] = (before + dividend) * carried
    for s in lanes():
        owed = line.policy_dividends[s] + line.dividend_reserve[s]
        line.dividend_cost[s] = owed - books.accrued_before[s]
        line.discretionary[s] += line.policy_dividends[s]
