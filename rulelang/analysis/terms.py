"""Formulas once every name is resolved: the small language that back ends and reviews work on.

Brackets are gone, `if` and `cases` are one `Choice`, operators and built-in functions are one
`Apply`, and a waterfall is a few definitions. Flags are 0 and 1 wherever they are stored. Terms
compare by identity, so a table can be keyed by them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar, Literal

from attrs import field, frozen

from rulelang.diagnostics import Span
from rulelang.vocabulary import Type


@frozen(eq=False)
class Term:
    span: Span = field(repr=False, kw_only=True)

    @property
    def parts(self) -> tuple[Term, ...]:
        """The terms written inside this one. The body of a called function is not among them."""
        return ()


@frozen(eq=False)
class Const(Term):
    value: float
    type: Type


@frozen(eq=False)
class Ref(Term):
    """This year's value of an input, a param or a definition."""

    name: str
    reads_this_year: ClassVar[bool] = True


@frozen(eq=False)
class Local(Term):
    """An argument of the enclosing function, or the unknown of an enclosing `solve`."""

    name: str


@frozen(eq=False)
class Year(Term):
    pass


@frozen(eq=False)
class Past(Term):
    """The value `length` years ago, or the mean of the last `length` values with this year's."""

    function: Literal["lag", "avg"]
    name: str
    length: Const | Ref
    bounds: tuple[int, int]
    """The least and the greatest that `length` can be."""

    @property
    def parts(self) -> tuple[Term, ...]:
        return (self.length,)

    @property
    def reads_this_year(self) -> bool:
        return self.function == "avg" or self.bounds[0] == 0

    def years_back(self, length: float) -> int:
        return int(length) - (self.function == "avg")


@frozen(eq=False)
class Apply(Term):
    """An operator or a built-in function.

    `neg` is the minus sign. `take(left, limit)` is what a waterfall's source gives, which is
    `min(left, max(limit, 0))`. `and`, `or` and `ratio` read their last argument only if it counts.
    """

    operation: str
    arguments: tuple[Term, ...]

    @property
    def parts(self) -> tuple[Term, ...]:
        return self.arguments


@frozen(eq=False)
class Choice(Term):
    """The value of the first branch whose condition holds."""

    branches: tuple[tuple[Term, Term], ...]
    otherwise: Term

    @property
    def parts(self) -> tuple[Term, ...]:
        return (*(part for branch in self.branches for part in branch), self.otherwise)


@frozen(eq=False)
class LookupTable:
    """Keys and values are formulas of figures and params."""

    name: str
    method: Literal["linear", "step"]
    keys: tuple[Term, ...]
    values: tuple[Term, ...]
    doc: str
    span: Span = field(repr=False)


@frozen(eq=False)
class Lookup(Term):
    table: LookupTable
    argument: Term

    @property
    def parts(self) -> tuple[Term, ...]:
        return (self.argument,)


@frozen(eq=False)
class Function:
    """The body reads only its arguments, params and tables."""

    name: str
    parameters: dict[str, Type | None]
    body: Term = field(repr=False)
    doc: str
    span: Span = field(repr=False)


@frozen(eq=False)
class Call(Term):
    function: Function
    arguments: tuple[Term, ...]

    @property
    def parts(self) -> tuple[Term, ...]:
        return self.arguments


@frozen(eq=False)
class Sum(Term):
    """The total over the model points in force."""

    body: Term

    @property
    def parts(self) -> tuple[Term, ...]:
        return (self.body,)


@frozen(eq=False)
class Solve(Term):
    variable: str
    low: Term
    high: Term
    left: Term
    right: Term

    @property
    def parts(self) -> tuple[Term, ...]:
        return (self.low, self.high, self.left, self.right)


@frozen(eq=False)
class Invalid(Term):
    """Stands where an error has been reported. No checked program has one."""


def walk(*terms: Term) -> Iterator[Term]:
    """The terms and all that they are made of, with each function and table once."""
    pending = list(reversed(terms))
    entered: set[Function | LookupTable] = set()
    while pending:
        term = pending.pop()
        yield term
        if isinstance(term, Call) and term.function not in entered:
            entered.add(term.function)
            pending.append(term.function.body)
        elif isinstance(term, Lookup) and term.table not in entered:
            entered.add(term.table)
            pending += (*term.table.keys, *term.table.values)
        pending += reversed(term.parts)


def reads(*terms: Term) -> Iterator[Ref | Past]:
    """Every place where the terms read a name, for this year or an earlier one."""
    return (term for term in walk(*terms) if isinstance(term, Ref | Past))


def reads_this_year(*terms: Term) -> Iterator[Ref | Past]:
    return (read for read in reads(*terms) if read.reads_this_year)
