"""The prover's theory of `exp`, `ln` and fractional powers.

Each use of one is a point on the curve y = exp(x). Two kinds of fact tie those points down. A
combination of the x with whole coefficients is positive, zero or negative as the product of the y
to those powers is above, at or below 1; that gives monotony, and all the laws of exponents. And
near any figure, the curve lies between its tangent and a hyperbola that touches it there.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations, islice
from typing import NamedTuple

import z3

from rulelang.review.facts import Facts
from rulelang.review.solver import Formula, Model, figure_in, holds_in

_CLOSE = 1e-9
_LARGEST_COEFFICIENT = 40
_MOST_LAWS_A_ROUND = 12
_MOST_POINTS = 24
_FURTHEST_BOUND = 6
_SLACK = 1e-6
"""More than is lost in writing a y within that bound to nine decimals."""


class CurvePoint(NamedTuple):
    x: Formula
    y: Formula
    exists: Formula
    """A logarithm is on the curve only if it is that of a positive figure."""


class _Placed(NamedTuple):
    """A point, with where a model puts it."""

    point: CurvePoint
    x: float
    log_y: float


Combination = Sequence[tuple[int, _Placed]]


class Exponentials:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._points: list[CurvePoint] = []

    def add(self, point: CurvePoint) -> None:
        if not any(point.x.eq(each.x) and point.y.eq(each.y) for each in self._points):
            self._points.append(point)
            self._facts.add(z3.Implies(point.exists, point.y > 0))

    def refine(self, model: Model) -> bool:
        placed = [*self._place(model)][-_MOST_POINTS:]
        laws = (_law(each) for each in _combinations(placed) if _may_break(each))
        found = [*islice((law for law in laws if not holds_in(model, law)), _MOST_LAWS_A_ROUND)]
        if not found:
            bounds = (fact for each in placed for fact in _bounds(each))
            found = [fact for fact in bounds if not holds_in(model, fact)]
        for fact in found:
            self._facts.add(fact)
        return bool(found)

    def _place(self, model: Model) -> Iterator[_Placed]:
        for typical in self._points:
            for point in map(CurvePoint._make, self._facts.everywhere(typical)):
                x, y = figure_in(model, point.x), figure_in(model, point.y)
                if holds_in(model, point.exists) and y > 0 and math.isfinite(x):
                    yield _Placed(point, x, math.log(y))


def _combinations(placed: Sequence[_Placed]) -> Iterator[Combination]:
    """The simplest first."""
    yield from ([(1, each)] for each in placed)
    for a, b in combinations(placed, 2):
        yield from ([(1, a), (sign, b)] for sign in (-1, 1))
    for a, b in combinations(placed, 2):
        yield from filter(_is_exact, _multiples(a, b))
    for a, b, c in combinations(placed, 3):
        for one, two, other in ((a, b, c), (a, c, b), (b, c, a)):
            yield [(1, one), (1, two), (-1, other)]
            yield from filter(_is_exact, [[(1, one), (1, two), (-2, other)]])


def _multiples(a: _Placed, b: _Placed) -> Iterator[Combination]:
    """The simple ratios in which they stand in the model, by their x or by their y."""
    for top, bottom in zip(a[1:], b[1:], strict=True):
        if 0 < abs(top) < abs(bottom) * _LARGEST_COEFFICIENT:
            near = Fraction(top / bottom).limit_denominator(_LARGEST_COEFFICIENT)
            if abs(near.numerator) <= _LARGEST_COEFFICIENT and abs(near - top / bottom) < _CLOSE:
                yield [(near.denominator, a), (-near.numerator, b)]


def _is_exact(combination: Combination) -> bool:
    """Whether an equation holds by its formulas, and not by chance. High powers are dear to z3."""
    total, above, below = _sides(combination)
    return any(z3.simplify(each, som=True).eq(z3.RealVal(0)) for each in (total, above - below))


def _may_break(combination: Combination) -> bool:
    """A quick test in floats. Among three points only equations count, or there would be no end."""
    of_x = sum(k * each.x for k, each in combination)
    of_y = sum(k * each.log_y for k, each in combination)
    is_equation = min(abs(of_x), abs(of_y)) < _CLOSE
    return is_equation or (len(combination) < 3 and of_x * of_y < 0)


def _sides(combination: Combination) -> tuple[Formula, Formula, Formula]:
    """The combination of the x; and the top and the bottom of the product of the y."""
    total = z3.Sum([k * each.point.x for k, each in combination])
    above, below = (
        reduce(operator.mul, [e.point.y for k, e in combination for _ in range(side * k)], 1)
        for side in (1, -1)
    )
    return total, above, below


def _law(combination: Combination) -> Formula:
    total, above, below = _sides(combination)
    same_sign = z3.And((total > 0) == (above > below), (total < 0) == (above < below))
    return z3.Implies(z3.And(*(each.point.exists for _, each in combination)), same_sign)


def _bounds(placed: _Placed) -> Iterator[Formula]:
    """Around the model's x, and around the x that its y should have."""
    x, y, exists = placed.point
    yield z3.Implies(exists, z3.And(y >= 1 + x, y * (1 - x) <= 1))
    for centre in (round(each, 3) for each in placed[1:] if abs(each) < _FURTHEST_BOUND):
        low, high = (z3.RealVal(f"{math.exp(centre) * k:.9f}") for k in (1 - _SLACK, 1 + _SLACK))
        away = x - z3.RealVal(f"{centre:.3f}")
        yield z3.Implies(exists, z3.And(y >= low * (1 + away), y * (1 - away) <= high))
