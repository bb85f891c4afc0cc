"""Proves claims about every year of every run.

With `d` the furthest that any formula looks back, the first `d + k` years are checked from the
valuation date. Every later year is covered by one step: from any state at all, if the claims held
for `k` years, they hold in the next. Claims support each other, so those that fail are dropped
until the rest stand together.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import z3

from rulelang.analysis.program import Program
from rulelang.review.reals import Formula
from rulelang.review.symbolic import Budget, World, all_of

Claim = Callable[[World], Formula]
"""About the world's latest year. It is proved only for runs that have not failed before."""


def look_back(programs: Sequence[Program]) -> int:
    return max(
        (past.years_back(p.constant(past.length)) for p in programs for past in p.pasts), default=0
    )


def provable(
    programs: Sequence[Program],
    goal: Claim,
    lemmas: Sequence[Claim],
    budget: Budget,
    shared_names: Mapping[str, str] | None = None,
) -> bool:
    depth = look_back(programs)
    start = World(programs, budget, shared_names=shared_names)
    claims = [goal, *lemmas]
    for window in (depth, depth + 3) if depth else (0,):
        while start.year < depth + window:
            start.advance()
            claims = _filter_claims(start, claims)
            if goal not in claims:
                return False
            _assume(start, claims)
        standing = claims
        while goal in standing:
            later = World(programs, budget, after=depth)
            for _ in range(window):
                later.advance()
                _assume(later, standing)
            later.advance()
            if (kept := _filter_claims(later, standing)) == standing:
                return True
            standing = kept
    return False


def _filter_claims(world: World, claims: list[Claim]) -> list[Claim]:
    formulas = [claim(world) for claim in claims]
    return [
        claim
        for claim, formula in zip(claims, formulas, strict=True)
        if world.budget.ask(*world.facts, z3.Not(formula))[0] == z3.unsat
    ]


def _assume(world: World, claims: list[Claim]) -> None:
    formulas = [claim(world) for claim in claims]
    world.facts += [all_of(*(side.ok(world.year) for side in world.sides)), *formulas]
