"""The cost of `sum(... by ...)`, which is to be linear in the number of model points."""

from functools import partial

import numpy as np

import rulelang
from tests.benchmarks.measure import best_of, show

RULES = 'partial ruleset "Groups" for fr_euro let x = sum(policy.reserve by policy.segment)'


def groups():
    took = best_of(9, few=_stepping(20_000), many=_stepping(200_000))
    show("time for each group of one, at 10 times the groups", took["many"] / took["few"] / 10)


def _stepping(points):
    stepper = rulelang.loads(RULES).stepper(1, policies=points, only=["x"], backend="numba")
    given = {"policy.segment": np.arange(points) * 1024.0, "policy.reserve": 2}
    return partial(stepper.step, given)
