"""Formulas once every name is resolved: the small language that back ends and reviews work on.

Brackets are gone, `if` and `cases` are one `Choice`, operators and built-in functions are one
`Apply`, and a waterfall is a few definitions. Flags are 0 and 1 wherever they are stored. Terms
compare by identity, so a table can be keyed by them. They hold a built-in by its name, so that a
program can be pickled.

`Term` is a closed union. A pass that must treat every kind ends its `match` with `assert_never`,
so mypy names each pass that a new kind has yet to reach.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from typing import ClassVar, Literal, NamedTuple, TypeAlias

from attrs import field, frozen

from rulelang.built_ins.kinds import Aggregation, Operation, Window
from rulelang.built_ins.table import find_entry
from rulelang.diagnostics import Span
from rulelang.vocabulary import Type


@frozen(eq=False)
class _TermBase:
    span: Span = field(repr=False, kw_only=True)

    @property
    @abstractmethod
    def parts(self) -> tuple[Term, ...]:
        """The terms written inside this one. The body of a called function is not among them."""


@frozen(eq=False)
class _Leaf(_TermBase):
    @property
    def parts(self) -> tuple[Term, ...]:
        return ()


@frozen(eq=False)
class Const(_Leaf):
    value: float
    type: Type


@frozen(eq=False)
class Ref(_Leaf):
    """This year's value of an input, a param or a definition."""

    name: str
    reads_this_year: ClassVar[bool] = True


@frozen(eq=False)
class Local(_Leaf):
    """An argument of the enclosing function, or the unknown of an enclosing `solve`."""

    name: str


@frozen(eq=False)
class Year(_Leaf):
    pass


@frozen(eq=False)
class Past(_TermBase):
    """A call to a `Window`, such as `lag` or `avg`, on `length` years of a name."""

    function: str
    name: str
    length: Const | Ref
    bounds: tuple[int, int]
    """The least and the greatest that `length` can be."""

    @property
    def parts(self) -> tuple[Term, ...]:
        return (self.length,)

    @property
    def window(self) -> Window:
        return find_entry(self.function, Window)

    @property
    def reads_this_year(self) -> bool:
        return self.lags(self.bounds[0]).start == 0

    def lags(self, length: float) -> range:
        """How many years ago each value that it reads is, the newest first."""
        years = int(length)
        return range(years) if self.window.reduction else range(years, years + 1)

    def years_back(self, length: float) -> int:
        return self.lags(length).stop - 1


@frozen(eq=False)
class Apply(_TermBase):
    """An `Operation`: an operator, or a built-in function of this year's values."""

    function: str
    arguments: tuple[Term, ...]

    @property
    def operation(self) -> Operation:
        return find_entry(self.function, Operation)

    @property
    def parts(self) -> tuple[Term, ...]:
        return self.arguments


@frozen(eq=False)
class Choice(_TermBase):
    """The value of the first branch whose condition holds."""

    branches: tuple[tuple[Term, Term], ...]
    otherwise: Term

    @property
    def parts(self) -> tuple[Term, ...]:
        return (*(part for branch in self.branches for part in branch), self.otherwise)


@frozen(eq=False)
class LookupTable:
    """Keys and values are formulas of figures and params.

    Keys that are the words of a category are in the order of their codes, and read by `step`.
    """

    name: str
    method: Literal["linear", "step"]
    keys: tuple[Term, ...]
    values: tuple[Term, ...]
    """With `rows`, those of all the rows."""
    doc: str
    span: Span = field(repr=False)
    rows: tuple[LookupTable, ...] = ()
    """If there is a second key: for each of `keys`, the table that it reads."""

    @property
    def axes(self) -> tuple[Axis, ...]:
        """One for each argument."""
        inner = tuple(key for row in self.rows for key in row.keys)
        first = Axis(self.method, self.keys)
        return (first, Axis(self.rows[0].method, inner)) if self.rows else (first,)

    @property
    def interpolates(self) -> bool:
        return any(each.method == "linear" for each in (self, *self.rows[:1]))

    @property
    def points(self) -> tuple[Term, ...]:
        """All its keys and values."""
        return (*(key for axis in self.axes for key in axis.keys), *self.values)


class Axis(NamedTuple):
    """How a table reads one of its arguments, and all the keys that it may meet."""

    method: Literal["linear", "step"]
    keys: tuple[Term, ...]


@frozen(eq=False)
class Lookup(_TermBase):
    table: LookupTable
    arguments: tuple[Term, ...]

    @property
    def parts(self) -> tuple[Term, ...]:
        return self.arguments

    @property
    def readings(self) -> Iterator[tuple[Term, Axis]]:
        """Each argument, with its axis."""
        return zip(self.arguments, self.table.axes, strict=True)


@frozen(eq=False)
class Function:
    """The body reads only its arguments, params and tables."""

    name: str
    parameters: dict[str, Type | None]
    body: Term = field(repr=False)
    doc: str
    span: Span = field(repr=False)


@frozen(eq=False)
class Call(_TermBase):
    function: Function
    arguments: tuple[Term, ...]

    @property
    def parts(self) -> tuple[Term, ...]:
        return self.arguments


@frozen(eq=False)
class Aggregate(_TermBase):
    """A call to an `Aggregation`, such as `sum`, over the model points in force."""

    function: str
    body: Term
    keys: tuple[Ref, ...] = ()
    """With any, it has a value for each model point: that of the points which share its keys."""

    @property
    def aggregation(self) -> Aggregation:
        return find_entry(self.function, Aggregation)

    @property
    def parts(self) -> tuple[Term, ...]:
        return (self.body, *self.keys)


@frozen(eq=False)
class Solve(_TermBase):
    variable: str
    low: Term
    high: Term
    left: Term
    right: Term

    @property
    def parts(self) -> tuple[Term, ...]:
        return (self.low, self.high, self.left, self.right)


@frozen(eq=False)
class Invalid(_Leaf):
    """Stands where an error has been reported. No checked program has one."""


Term: TypeAlias = (
    Const | Ref | Local | Year | Past | Apply | Choice | Lookup | Call | Aggregate | Solve | Invalid
)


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
            pending += term.table.points
        pending += reversed(term.parts)


def reads(*terms: Term) -> Iterator[Ref | Past]:
    """Every place where the terms read a name, for this year or an earlier one."""
    return iter(_reads(*terms))


@lru_cache(maxsize=4096)  # Each variant of a fund asks again, of the same formulas.
def _reads(*terms: Term) -> tuple[Ref | Past, ...]:
    return tuple(term for term in walk(*terms) if isinstance(term, Ref | Past))


def reads_this_year(*terms: Term) -> Iterator[Ref | Past]:
    return (read for read in reads(*terms) if read.reads_this_year)
