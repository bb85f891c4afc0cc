"""The ways in which two rule sets can disagree, each as a target for proofs and searches."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import z3
from attrs import evolve

from rulelang.arrays import Flags, Floats
from rulelang.built_ins.decimals import TOLERANCE
from rulelang.review.premises import Premises
from rulelang.review.search import Target
from rulelang.review.simulation import Outcome
from rulelang.review.solver import Formula
from rulelang.review.world import World
from rulelang.vocabulary import MONEY

_AGREEMENT = 1e-9
"""Decisions that are closer than this share of themselves do not differ."""


def differ(a: Floats, b: Floats, scale: Floats | float) -> Flags:
    """`scale` is the size of the figures from which they were made, whose rounding they bear."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(abs(a - b) > _AGREEMENT * abs(b) + TOLERANCE * scale)


def parts_for(whole: Premises, name: str) -> Premises:
    return whole.about(*(evolve(p, requirements=()).restricted_to([name]) for p in whole.sides))


def differing(name: str) -> Target:
    return Target([partial(_values_differ, name)], partial(_values_agree, name))


def disagreement(name: str) -> Target:
    """Two values make a better witness than a value and a failure."""
    return Target(
        [partial(_values_differ, name), _one_stops],
        lambda world: z3.And(_run_alike(world), _values_agree(name, world)),
    )


def _run_alike(world: World) -> Formula:
    old, new = (z3.And(side.ok(world.year)) for side in world.sides)
    return old == new


def _values_agree(name: str, world: World) -> Formula:
    (old, new), year = world.sides, world.year
    same = [old.value(name, year, p) == new.value(name, year, p) for p in old.points(True)]
    return z3.Implies(world.runs(), z3.And(*same))


def _one_stops(outcomes: Sequence[Outcome]) -> Flags:
    old, new = outcomes
    return np.asarray(old.stopped != new.stopped)


def _values_differ(name: str, outcomes: Sequence[Outcome]) -> Flags:
    old, new = outcomes
    scale: Floats | float = 1.0
    if old.program[name].type == MONEY:
        amounts = [
            abs(outcome.series(each.name))
            for outcome in outcomes
            for each in (outcome.program.inputs | outcome.program.definitions).values()
            if each.type == MONEY
        ]
        scale = np.maximum.accumulate(np.max(amounts, axis=(0, 2)))[:, np.newaxis]
    apart = differ(old.series(name), new.series(name), scale).any(axis=1)
    return np.asarray(apart & ~old.stopped & ~new.stopped)


def one_failing() -> Target:
    return Target([_one_stops], _run_alike)
