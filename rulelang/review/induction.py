"""Proves claims about every year of every run.

With `d` the furthest that any formula looks back, the first `d + k` years are checked from the
valuation date. Every later year is covered by one step: from any state at all, if the claims held
for `k` years, they hold in the next. Claims support each other, so those that fail are dropped
until the rest stand together.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import z3

from rulelang.review.invariants import Claim, guess
from rulelang.review.premises import Premises
from rulelang.review.solver import Budget, holds_in
from rulelang.review.world import World

_LONGER_WINDOW = 3
_ALL_AT_ONCE = 0.2
"""The share of a question's work for all the lemmas together, and then for each."""


class _Attempt(NamedTuple):
    lemmas: Sequence[Claim]
    window: int
    computed: bool
    """Whether the years of the window follow the formulas, as well as keeping the claims."""


def provable(premises: Premises, goal: Claim, budget: Budget, lemmas: Sequence[Claim] = ()) -> bool:
    """`lemmas` may help, and need not be true."""
    depth, guesses = premises.look_back, guess(premises)
    for attempt in _attempts(depth, [*lemmas, *guesses.equations], guesses.bounds):
        start, standing = World(premises, budget, alike=guesses.alike), list(attempt.lemmas)
        while start.year < (depth + attempt.window or bool(premises.listed_points)):
            start.advance()
            if not start.facts.proves(goal(start)):
                return False
            standing = _proved_among(start, standing)
            _assume(start, [goal, *standing])
        while not budget.spent:
            later = World(premises, budget, after=depth, alike=guesses.alike)
            for _ in range(attempt.window):
                later.advance(attempt.computed)
                _assume(later, [goal, *standing])
            later.advance()
            if (kept := _proved_among(later, standing)) == standing:
                if later.facts.proves(goal(later)):
                    return True
                break
            standing = kept
    return False


def _attempts(depth: int, first: list[Claim], more: list[Claim]) -> Iterator[_Attempt]:
    """The cheapest first."""
    yield _Attempt(first if depth else [], depth, computed=False)
    if depth:
        yield from [_Attempt(first + more, depth, computed=False)] * bool(more)
        for window in (depth, depth + _LONGER_WINDOW):
            yield _Attempt(first + more, window, computed=True)


def _proved_among(world: World, claims: list[Claim]) -> list[Claim]:
    """One case can rule out many of them."""
    left = {claim: claim(world) for claim in claims}
    while left:
        answer = world.facts.ask(z3.Not(z3.And(*left.values())), share=_ALL_AT_ONCE)
        if answer.verdict == "impossible":
            break
        model = answer.model
        kept = {
            c: formula for c, formula in left.items() if model is None or holds_in(model, formula)
        }
        if len(kept) == len(left):
            return [c for c, formula in left.items() if world.facts.proves(formula, _ALL_AT_ONCE)]
        left = kept
    return list(left)


def _assume(world: World, claims: list[Claim]) -> None:
    world.assume(*[claim(world) for claim in claims], world.runs())
