"""Arithmetic on z3's real numbers, in which the prover runs the formulas of built-ins."""

from __future__ import annotations

import operator
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import z3

from rulelang.built_ins.kinds import Operand

Formula: TypeAlias = Any

_LARGEST_WRITTEN_POWER = 8


def exact(figure: float) -> Formula:
    """The decimal that was written, not the binary number nearest to it."""
    return z3.RealVal(str(Fraction(repr(float(figure)))))


def as_real(x: Operand) -> Formula:
    """A formula for a figure, from a formula, a condition or a Python number."""
    if z3.is_bool(x):
        return z3.If(x, z3.RealVal(1), z3.RealVal(0))
    return x if z3.is_expr(x) else exact(x)


class RealMaths:
    """The prover's `ExactMaths`. What z3 cannot express is an uninterpreted function."""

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
        return self.uninterpreted("exp", x)

    def ln(self, x: Operand) -> Formula:
        return self.uninterpreted("ln", x)

    def sqrt(self, x: Operand) -> Formula:
        return self.uninterpreted("sqrt", x)

    def power(self, base: Operand, exponent: Operand) -> Formula:
        if (times := self.small_integer(exponent)) is None:
            return self.uninterpreted("^", base, exponent)
        product = reduce(operator.mul, [base] * abs(times), z3.RealVal(1))
        return product if times >= 0 else 1 / product

    def power_is_defined(self, base: Formula, exponent: Formula) -> Formula:
        if (times := self.small_integer(exponent)) is not None:
            return True if times >= 0 else base != 0
        unknown = z3.Function("power is defined", z3.RealSort(), z3.RealSort(), z3.BoolSort())
        return z3.Or(base > 0, unknown(base, exponent))

    def small_integer(self, x: Operand) -> int | None:
        figure = z3.simplify(as_real(x))
        if z3.is_rational_value(figure) and figure.denominator_as_long() == 1:
            value: int = figure.numerator_as_long()
            return value if abs(value) <= _LARGEST_WRITTEN_POWER else None
        return None

    def uninterpreted(self, name: str, *arguments: Operand) -> Formula:
        sorts = [z3.RealSort()] * (len(arguments) + 1)
        return z3.Function(f"{name} of", *sorts)(*map(as_real, arguments))
