"""The streams of money that the profit on savings comes from, by which policies are grouped."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from engine.components.expenses import Expenses
from engine.components.run_off import (
    MARGIN,
    YIELD,
    PolicyRunOff,
    Streams,
    faded_total,
    guarantee_streams,
)
from engine.components.savings.policies import Policies
from rulelang.arrays import Floats

Clause = Callable[[float, Floats, Floats], Floats]
"""The rate that contracts give before their guarantee, from a yield, `sharing` and `charge`."""


def savings_streams(
    policies: Policies, expenses: Expenses, years: int, clause: Clause, yields: Sequence[float]
) -> Streams:
    """What each clause leaves the insurer is matched at each of the `yields`."""
    reserve = policies["reserve"]
    run = PolicyRunOff(policies, years, policies.in_force)
    paid = run.paid(policies["premium"], policies["premium_term"])
    saved, costs = run.saved(paid), run.costs(expenses)
    yield reserve + faded_total(paid) + faded_total(costs) + policies.paying * policies["premium"]

    held = reserve * run.share + saved
    yield from run.held(held)
    yield from (costs, MARGIN * saved, YIELD * paid)
    yield paid * (policies["loading"] - policies["premium_commission"])
    yield held * (run.year == 1) * np.nan_to_num(policies["served_rate"])
    later = run.year > policies["guarantee_term"]
    guarantee = np.where(later, policies["later_guarantee"], policies["guarantee"])
    yield from guarantee_streams(held, guarantee)
    charge, sharing = policies["charge"], policies["sharing"]
    yield from (held * charge, held * policies["commission"], held * (1 - sharing) * YIELD)
    for earned in yields:
        yield held * (earned - np.maximum(clause(earned, sharing, charge), guarantee))
