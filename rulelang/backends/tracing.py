"""Turns the formula of a built-in into numba source, by running it on values that write a line."""

from __future__ import annotations

from collections.abc import Callable

from rulelang.built_ins.kinds import Operand


def _operator(symbol: str, is_flag: bool = False) -> Callable[[Traced, Operand], Traced]:
    return lambda self, other: self.maths.infix(self, symbol, other, is_flag)


def _reflected(symbol: str) -> Callable[[Traced, Operand], Traced]:
    return lambda self, other: self.maths.infix(other, symbol, self)


class Traced:
    """A figure in generated code. A flag stays a Boolean there until it is used as a figure."""

    def __init__(self, maths: SourceMaths, code: str, is_flag: bool = False) -> None:
        self.maths = maths
        self.code = code
        self.is_flag = is_flag

    __add__, __sub__, __mul__, __truediv__ = (
        _operator("+"), _operator("-"), _operator("*"), _operator("/"),
    )  # fmt: skip
    __radd__, __rsub__, __rmul__, __rtruediv__ = (
        _reflected("+"), _reflected("-"), _reflected("*"), _reflected("/"),
    )  # fmt: skip
    __lt__, __le__ = _operator("<", is_flag=True), _operator("<=", is_flag=True)
    __gt__, __ge__ = _operator(">", is_flag=True), _operator(">=", is_flag=True)

    def __neg__(self) -> Traced:
        return self.maths.call("-", self)

    def __eq__(self, other: Operand) -> Operand:
        if self.is_flag and _is_zero(other):
            return self.maths.write(f"not {self.code}", is_flag=True)
        return self.maths.infix(self, "==", other, is_flag=True)

    def __ne__(self, other: Operand) -> Operand:
        if self.is_flag and _is_zero(other):
            return self
        return self.maths.infix(self, "!=", other, is_flag=True)

    def __and__(self, other: Traced) -> Traced:
        return self.maths.write(f"{self.code} & {other.code}", is_flag=True)

    def __or__(self, other: Traced) -> Traced:
        return self.maths.write(f"{self.code} | {other.code}", is_flag=True)

    def __bool__(self) -> bool:
        raise TypeError("the formula of a built-in cannot branch on a value: use `select`")


class SourceMaths:
    """The compiler's `Maths`. `let` writes a line that assigns some code, and gives its name."""

    def __init__(self, let: Callable[[str], str]) -> None:
        self._let = let

    def write(self, code: str, is_flag: bool = False) -> Traced:
        return Traced(self, self._let(code), is_flag)

    def figure(self, x: Operand) -> str:
        """The code for an operand as a float."""
        if not isinstance(x, Traced):
            return f"({float(x)!r})"
        return self._let(f"select({x.code}, 1.0, 0.0)") if x.is_flag else x.code

    def infix(self, a: Operand, symbol: str, b: Operand, is_flag: bool = False) -> Traced:
        return self.write(f"{self.figure(a)} {symbol} {self.figure(b)}", is_flag)

    def call(self, function: str, *arguments: Operand) -> Traced:
        return self.write(f"{function}({', '.join(map(self.figure, arguments))})")

    def select(self, condition: Traced, then: Operand, otherwise: Operand) -> Traced:
        return self.write(
            f"select({condition.code}, {self.figure(then)}, {self.figure(otherwise)})"
        )

    def least(self, a: Operand, b: Operand) -> Traced:
        a, b = self.figure(a), self.figure(b)
        return self.write(f"select({a} < {b}, {a}, {b})")

    def greatest(self, a: Operand, b: Operand) -> Traced:
        a, b = self.figure(a), self.figure(b)
        return self.write(f"select({a} > {b}, {a}, {b})")

    def abs(self, x: Operand) -> Traced:
        return self.call("abs", x)

    def copysign(self, size: Operand, sign: Operand) -> Traced:
        return self.call("copysign", size, sign)

    def floor(self, x: Operand) -> Traced:
        return self.call("floor", x)

    def exp(self, x: Operand) -> Traced:
        return self.call("exp", x)

    def ln(self, x: Operand) -> Traced:
        return self.call("ln", x)

    def sqrt(self, x: Operand) -> Traced:
        return self.call("sqrt", x)

    def power(self, base: Operand, exponent: Operand) -> Traced:
        return self.infix(base, "**", exponent)


def _is_zero(x: Operand) -> bool:
    return not isinstance(x, Traced) and x == 0
