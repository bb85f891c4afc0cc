"""Arithmetic on z3's real numbers, in which the prover runs the formulas of built-ins."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import combinations
from typing import NamedTuple

import z3

from rulelang.built_ins.kinds import Operand
from rulelang.review.exponentials import CurvePoint, Exponentials
from rulelang.review.facts import Facts
from rulelang.review.solver import Formula, Model

_LARGEST_WRITTEN_POWER = 100


@lru_cache(maxsize=4096)
def exact(figure: float) -> Formula:
    """The decimal that was written, not the binary number nearest to it."""
    return z3.RealVal(str(Fraction(repr(float(figure)))))


def as_real(x: Operand) -> Formula:
    """A formula for a figure, from a formula, a condition or a Python number."""
    if z3.is_bool(x):
        return z3.If(x, exact(1), exact(0))
    return x if z3.is_expr(x) else exact(x)


class _Application(NamedTuple):
    arguments: Sequence[Formula]
    value: Formula


class RealMaths:
    """The prover's `ExactMaths`. What z3 cannot express is an unknown, with facts about it."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._applied: dict[str, list[_Application]] = {}
        self._curve = Exponentials(facts)
        facts.theories += [self._equal_arguments, self._curve.refine]

    def select(self, condition: Formula, then: Operand, otherwise: Operand) -> Formula:
        return z3.If(condition, as_real(then), as_real(otherwise))

    def least(self, a: Operand, b: Operand) -> Formula:
        return self.select(as_real(a) < as_real(b), a, b)

    def greatest(self, a: Operand, b: Operand) -> Formula:
        return self.select(as_real(a) > as_real(b), a, b)

    def abs(self, x: Operand) -> Formula:
        return self.greatest(x, -x)

    def copysign(self, size: Operand, sign: Operand) -> Formula:
        return self.select(as_real(sign) < 0, -self.abs(size), self.abs(size))

    def floor(self, x: Operand) -> Formula:
        return z3.ToReal(z3.ToInt(as_real(x)))

    def exp(self, x: Operand) -> Formula:
        value = self.uninterpreted("exp", x)
        self._curve.add(CurvePoint(as_real(x), value, z3.BoolVal(True)))
        return value

    def ln(self, x: Operand) -> Formula:
        value = self.uninterpreted("ln", x)
        self._curve.add(CurvePoint(value, as_real(x), as_real(x) > 0))
        return value

    def sqrt(self, x: Operand) -> Formula:
        root = self.uninterpreted("sqrt", x)
        self._facts.hold_back(z3.Implies(as_real(x) >= 0, z3.And(root >= 0, root * root == x)))
        return root

    def power(self, base: Operand, exponent: Operand) -> Formula:
        base, exponent = as_real(base), as_real(exponent)
        if (times := self.small_integer(exponent)) is not None:
            product = reduce(operator.mul, [base] * abs(times), exact(1))
            return product if times >= 0 else 1 / product
        at_zero = self.select(exponent == 0, 1, 0)
        otherwise = self.select(base == 0, at_zero, self.uninterpreted("^", base, exponent))
        return self.select(base > 0, self.exp(exponent * self.ln(base)), otherwise)

    def power_is_defined(self, base: Formula, exponent: Formula) -> Formula:
        if (times := self.small_integer(exponent)) is not None:
            return True if times >= 0 else base != 0
        is_whole = self.uninterpreted("whole", exponent) > 0
        self._facts.hold_back(is_whole == z3.IsInt(exponent))
        return z3.Or(base > 0, z3.If(base == 0, exponent >= 0, is_whole))

    def small_integer(self, x: Operand) -> int | None:
        figure = z3.simplify(as_real(x))
        if z3.is_rational_value(figure) and figure.denominator_as_long() == 1:
            value: int = figure.numerator_as_long()
            return value if abs(value) <= _LARGEST_WRITTEN_POWER else None
        return None

    def uninterpreted(self, name: str, *arguments: Operand) -> Formula:
        given, earlier = [*map(as_real, arguments)], self._applied.setdefault(name, [])
        for each in earlier:
            if all(a.eq(b) for a, b in zip(given, each.arguments, strict=True)):
                return each.value
        value = self._facts.variable(f"{name} of", self._facts.varies_by_point(*given))
        earlier.append(_Application(given, value))
        return value

    def _equal_arguments(self, model: Model) -> bool:
        """The theory that they give equal values."""
        broken = []
        for applications in self._applied.values():
            for one, other in combinations(applications, 2):
                same = [a == b for a, b in zip(one.arguments, other.arguments, strict=True)]
                fact = z3.Implies(z3.And(*same), one.value == other.value)
                if not self._facts.is_kept_by(model, fact):
                    broken.append(fact)
        for fact in broken:
            self._facts.add(fact)
        return bool(broken)
