"""The table of operators and built-in functions, from which every pass learns about them."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import TypeVar

from rulelang.built_ins.kinds import (
    Aggregation,
    Alternative,
    BuiltIn,
    BuiltInFunction,
    ExactMaths,
    Maths,
    Operand,
    Operation,
    Precondition,
    Reduction,
    TypeRule,
    Variable,
    Window,
)

B = TypeVar("B", bound=BuiltIn)

ROUNDING_SLACK = 2.0**-51
"""2.675 is stored a little below itself. With this much slack it rounds up, as it does in Excel."""

_GUARD = "guard it with `if`, or floor it with `max`"
_TOTAL = Reduction(lambda _, a, b: a + b, "add", 0.0, carries_failure=True)


def _round(m: Maths, x: Operand, decimals: Operand = 0.0) -> Operand:
    scale = m.power(10.0, m.floor(decimals))
    size = m.abs(x * scale)
    whole = m.floor(size + (0.5 + m.least(size * ROUNDING_SLACK, 0.001)))
    return m.copysign(whole, x) / scale


def _round_exactly(m: ExactMaths, x: Operand, decimals: Operand = 0.0) -> Operand:
    """Real numbers need no slack."""
    if (places := m.small_integer(decimals)) is None:
        return m.uninterpreted("round", x, decimals)
    size = m.floor(m.abs(x) * 10.0**places + 0.5) / 10.0**places
    return m.select(x < 0, -size, size)


def _list_extremes(name: str, word: str, result: Operand, *xs: Operand) -> Iterator[Alternative]:
    for index, x in enumerate(xs):
        yield Alternative(name, f"{{{index}}} is the {word}", index, x == result)


_FUNCTIONS: tuple[BuiltIn, ...] = (
    Operation(
        "min(a, b, ...)",
        "The least.",
        arity=(2, math.inf),
        types="shared",
        formula=lambda m, *xs: reduce(m.least, xs),
        stays_finite=True,
        alternatives=partial(_list_extremes, "min", "least"),
        limit_words=("At most",),
    ),
    Operation(
        "max(a, b, ...)",
        "The greatest.",
        arity=(2, math.inf),
        types="shared",
        formula=lambda m, *xs: reduce(m.greatest, xs),
        stays_finite=True,
        alternatives=partial(_list_extremes, "max", "greatest"),
        limit_words=("At least",),
    ),
    Operation(
        "abs(x)",
        "Without its sign.",
        arity=(1, 1),
        types="first",
        formula=lambda m, x: m.abs(x),
        carries_failure=(0,),
        stays_finite=True,
    ),
    Operation(
        "clamp(x, low, high)",
        "`x`, kept between a floor and a cap.",
        arity=(3, 3),
        types="shared",
        formula=lambda m, x, low, high: m.least(m.greatest(x, low), high),
        stays_finite=True,
        alternatives=lambda result, x, low, high: (
            Alternative("clamp", "{0} is within bounds", 0, x == result),
            Alternative("clamp", "the floor {1} bites", 1, low == result),
            Alternative("clamp", "the cap {2} bites", 2, high == result),
        ),
        limit_words=("", "At least", "At most"),
    ),
    Operation(
        "floor(x)",
        "The greatest whole number that is not above `x`.",
        arity=(1, 1),
        types="first",
        formula=lambda m, x: m.floor(x),
        carries_failure=(0,),
        stays_finite=True,
    ),
    Operation(
        "round(x, decimals)",
        "As Excel rounds. `decimals` may be left out.",
        reminder="round(x) or round(x, decimals)",
        arity=(1, 2),
        types="first",
        wording="the number of decimals",
        formula=_round,
        exact=_round_exactly,
    ),
    Operation(
        "exp(x)",
        "The exponential.",
        arity=(1, 1),
        types="pure",
        formula=lambda m, x: m.exp(x),
    ),
    Operation(
        "ln(x)",
        "The natural logarithm.",
        arity=(1, 1),
        types="pure",
        formula=lambda m, x: m.ln(x),
        preconditions=(Precondition(lambda x: x > 0, "logarithm of zero or less", _GUARD),),
        carries_failure=(0,),
    ),
    Operation(
        "sqrt(x)",
        "The square root.",
        arity=(1, 1),
        types="square root",
        formula=lambda m, x: m.sqrt(x),
        preconditions=(Precondition(lambda x: x >= 0, "square root of a negative number", _GUARD),),
        carries_failure=(0,),
    ),
    Operation(
        "ratio(a, b, if_b_is_zero)",
        "`a / b`, or the third value where `b` is 0.",
        arity=(3, 3),
        types="quotient",
        formula=lambda m, a, b, fallback: m.select(b == 0, fallback, a / b),
        needs_last=lambda _, b: b == 0,
        carries_failure=(2,),
        alternatives=lambda _result, _a, b, _fallback: (
            Alternative("ratio", "{1} is not 0", 1, b != 0),
            Alternative("ratio", "{1} is 0", 2),
        ),
    ),
    Aggregation(
        "sum(x)",
        "The total over the model points.",
        reminder="sum(x), which adds x over the model points",
        reduction=_TOTAL,
        verb="adds",
        fund_level_hint="what is summed must read a `policy.` input; for past years, see `avg`",
    ),
    Window("prev(x)", "Last year's value.", reminder="prev(x), or lag(x, years)", years=1),
    Window("lag(x, years)", "The value so many years ago."),
    Window(
        "avg(x, years)",
        "The mean of the last years, this one included.",
        reduction=_TOTAL,
        is_mean=True,
    ),
    Variable("year", "1 in the first projected year."),
)


def _arithmetic(
    symbol: str, compute: Callable[..., Operand], types: TypeRule, wording: str = ""
) -> Operation:
    return Operation(
        symbol,
        arity=(2, 2),
        types=types,
        wording=wording,
        formula=lambda _, a, b: compute(a, b),
        constant=compute,
        carries_failure=(0, 1),
    )


def _comparison(symbol: str, compare: Callable[..., Operand], types: TypeRule) -> Operation:
    return Operation(
        symbol, arity=(2, 2), types=types, formula=lambda _, a, b: compare(a, b), stays_finite=True
    )


_OPERATORS = (
    _arithmetic("+", operator.add, "shared", "cannot add {1} to {0}"),
    _arithmetic("-", operator.sub, "shared", "cannot subtract {1} from {0}"),
    _arithmetic("*", operator.mul, "product"),
    Operation(
        "/",
        arity=(2, 2),
        types="quotient",
        formula=lambda _, a, b: a / b,
        constant=operator.truediv,
        preconditions=(
            Precondition(
                lambda _, b: b != 0,
                "division by zero",
                "say what to use instead: `ratio({0}, {1}, 0)`",
            ),
        ),
        divides=True,
        carries_failure=(0,),
    ),
    Operation(
        "^",
        arity=(2, 2),
        types="power",
        formula=lambda m, x, y: m.power(x, y),
        constant=math.pow,
        preconditions=(
            Precondition(
                lambda x, y: x != 0 or y >= 0,
                "division by zero",
                "zero is raised to a negative power",
            ),
            Precondition(
                lambda x, y: x >= 0 or y.is_integer(),
                "fractional power of a negative number",
                "floor the base with `max`",
            ),
        ),
        defined=lambda m, x, y: m.power_is_defined(x, y),
    ),
    # The minus sign.
    Operation(
        "neg",
        arity=(1, 1),
        types="first",
        formula=lambda _, x: -x,
        constant=operator.neg,
        carries_failure=(0,),
        stays_finite=True,
    ),
    _comparison("<", operator.lt, "order"),
    _comparison("<=", operator.le, "order"),
    _comparison(">", operator.gt, "order"),
    _comparison(">=", operator.ge, "order"),
    _comparison("==", operator.eq, "equality"),
    _comparison("!=", operator.ne, "equality"),
    Operation("not", arity=(1, 1), types="logic", formula=lambda _, a: a == 0, stays_finite=True),
    Operation(
        "and",
        arity=(2, 2),
        types="logic",
        formula=lambda _, a, b: (a != 0) & (b != 0),
        exact=lambda m, a, b: m.select(a != 0, b, a),
        needs_last=lambda a: a != 0,
        stays_finite=True,
    ),
    Operation(
        "or",
        arity=(2, 2),
        types="logic",
        formula=lambda _, a, b: (a != 0) | (b != 0),
        exact=lambda m, a, b: m.select(a == 0, b, a),
        needs_last=lambda a: a == 0,
        stays_finite=True,
    ),
    # What a waterfall's source gives, of the need that is left.
    Operation(
        "take",
        arity=(2, 2),
        types="shared",
        wording="the need is {0}, but this limit is {1}",
        formula=lambda m, left, limit: m.least(left, m.greatest(limit, 0.0)),
        stays_finite=True,
        alternatives=lambda _, left, limit: (
            Alternative("source", "this source is not needed", None, left <= 0),
            Alternative("source", "this source meets the need", None, left <= limit),
            Alternative("source", "this source has nothing to give", 1, limit <= 0),
            Alternative("source", "the limit {1} bites", 1),
        ),
    ),
)

BUILT_INS: dict[str, BuiltIn] = {each.name: each for each in _FUNCTIONS}
"""By the names that a rule file writes, in the order of the manual."""
OPERATORS: dict[str, Operation] = {each.name: each for each in _OPERATORS}
"""The operations that the grammar spells, and that no rule can call by name."""


def find_function(name: str) -> BuiltInFunction | None:
    """The built-in that a rule can call by this name."""
    found = BUILT_INS.get(name)
    return None if isinstance(found, Variable) else found


def find_entry(name: str, kind: type[B]) -> B:
    """The entry that a term names."""
    found = OPERATORS.get(name) or BUILT_INS[name]
    assert isinstance(found, kind)
    return found
