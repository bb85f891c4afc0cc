"""The prover's theory of `solve`.

The search looks only at signs and at ratios of the gap between the two sides. So equations whose
gaps are multiples of each other have the same root, even where there are several.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import z3

from rulelang.review.facts import Facts
from rulelang.review.solver import Formula, Model

_SIDE_QUESTION = 0.2


class Equation(NamedTuple):
    """`gap` and `ok` are those at `trial`, which stands for any figure."""

    low: Formula
    high: Formula
    trial: Formula
    gap: Formula
    ok: Formula

    def brackets(self, x: Formula) -> Formula:
        return z3.Or(z3.And(self.low <= x, x <= self.high), z3.And(self.high <= x, x <= self.low))


class Root(NamedTuple):
    value: Formula
    ok: Formula


class Roots:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._found: list[tuple[Equation, int, Root]] = []
        self._untold: list[Callable[[], None]] = []
        self._is_comparing = False
        facts.theories.append(self._tell_outcomes)

    def of(
        self,
        equation: Equation,
        year: int,
        gap_at: Callable[[Formula], Formula] | None,
        is_continuous: bool,
    ) -> Root:
        """Without `gap_at`, all that is known of the root is that it is in its bracket."""
        facts = self._facts
        self._is_comparing = True
        alike = (r for e, y, r in self._found if y == year and self._are_alike(equation, e))
        known, self._is_comparing = next(alike, None), False
        if known:
            return known
        inside = z3.Implies(equation.brackets(equation.trial), equation.ok)
        is_safe = equation.ok is True or facts.is_obvious(inside)
        per_point = facts.varies_by_point(equation.low, equation.high, equation.gap, inside)
        root = Root(
            facts.variable("root", per_point),
            is_safe or facts.variable("found", per_point, z3.Bool),
        )
        self._found.append((equation, year, root))
        facts.add(equation.brackets(root.value))
        if gap_at:
            outcome = partial(_outcome, equation, root.value, gap_at, is_continuous)
            self._untold.append(lambda: facts.add(z3.Implies(root.ok, outcome()), year))
        return root

    def _tell_outcomes(self, _: Model) -> bool:
        """They are hard on z3, so they come last, and never just to compare two equations."""
        if self._is_comparing or not self._untold:
            return False
        while self._untold:
            self._untold.pop()()
        return True

    def _are_alike(self, a: Equation, b: Equation) -> bool:
        if not (a.trial.eq(b.trial) and self._proves(z3.And(a.low == b.low, a.high == b.high))):
            return False
        for factor in self._factors(a, b):
            same = z3.And(z3.And(a.ok) == z3.And(b.ok), z3.Implies(a.ok, a.gap == factor * b.gap))
            if self._proves(z3.Implies(a.brackets(a.trial), same)):
                return True
        return False

    def _factors(self, a: Equation, b: Equation) -> Iterator[Formula]:
        """The constants by which one gap may be a multiple of the other."""
        yield from (1, -1)
        case = (a.brackets(a.trial), a.ok, b.ok, a.gap != 0, b.gap != 0)
        if (model := self._facts.ask(*case, share=_SIDE_QUESTION).model) is not None:
            yield model.eval(a.gap / b.gap, model_completion=True)

    def _proves(self, claim: Formula) -> bool:
        return self._facts.proves(claim, _SIDE_QUESTION)


def _outcome(
    equation: Equation, root: Formula, gap_at: Callable[[Formula], Formula], is_continuous: bool
) -> Formula:
    """The low end if it is a root; the better end if both are on one side; or else a root."""
    low, high = gap_at(equation.low), gap_at(equation.high)
    is_low_better = z3.If(low > 0, low <= high, low >= high)
    better_end = z3.If(is_low_better, equation.low, equation.high)
    one_side = z3.Or(z3.And(low > 0, high >= 0), z3.And(low < 0, high <= 0))
    crossing = gap_at(root) == 0 if is_continuous else True
    return z3.If(low == 0, root == equation.low, z3.If(one_side, root == better_end, crossing))
