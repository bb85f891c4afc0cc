"""The syntax tree: a rule file as it was written. Equality ignores where a node stands."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

from attrs import astuple, field, frozen

from rulelang.diagnostics import Source, Span


@frozen
class Node:
    span: Span = field(eq=False, repr=False, kw_only=True)


# Formulas


@frozen
class Name(Node):
    text: str


@frozen
class Number(Node):
    value: float
    is_rate: bool
    """Written with `%` or `bp`."""


@frozen
class Truth(Node):
    value: bool


@frozen
class Group(Node):
    """A formula in brackets."""

    inner: Expr


@frozen
class Unary(Node):
    operator: str
    operand: Expr


@frozen
class Binary(Node):
    operator: str
    left: Expr
    right: Expr


@frozen
class Call(Node):
    function: Name
    arguments: tuple[Expr, ...]


@frozen
class Conditional(Node):
    condition: Expr
    then: Expr
    otherwise: Expr


@frozen
class When(Node):
    condition: Expr
    value: Expr


@frozen
class Cases(Node):
    branches: tuple[When, ...]
    otherwise: Expr


@frozen
class Range(Node):
    low: Expr
    high: Expr


@frozen
class Solve(Node):
    variable: Name
    bracket: Range
    left: Expr
    right: Expr


Expr = Name | Number | Truth | Group | Unary | Binary | Call | Conditional | Cases | Solve


# Statements


@frozen
class Statement(Node):
    override: bool = field(default=False, kw_only=True)
    doc: str = field(default="", kw_only=True)
    """The `##` lines just above."""


@frozen
class Header(Statement):
    partial: bool
    title: str
    model: Name | None


@frozen
class Include(Statement):
    keyword: Literal["extends", "use"]
    reference: str


@frozen
class Input(Statement):
    name: Name
    argument: Name | None
    type: Name
    range: Range | None


@frozen
class Param(Statement):
    name: Name
    type: Name | None
    value: Expr
    range: Range | None


@frozen
class Definition(Statement):
    keyword: Literal["let", "decide"]
    name: Name
    type: Name | None
    formula: Expr


@frozen
class Replacement(Statement):
    """`override name = ...`, which becomes a param or a definition, as the inherited name is."""

    name: Name
    type: Name | None
    formula: Expr
    range: Range | None


@frozen
class Parameter(Node):
    name: Name
    type: Name | None


@frozen
class Function(Statement):
    name: Name
    parameters: tuple[Parameter, ...]
    formula: Expr


@frozen
class Point(Node):
    key: Expr
    value: Expr


@frozen
class Table(Statement):
    name: Name
    method: Name
    points: tuple[Point, ...]


@frozen
class Take(Node):
    source: Name
    limit: Expr


@frozen
class Waterfall(Statement):
    name: Name
    need: Expr
    takes: tuple[Take, ...]


@frozen
class Require(Statement):
    reason: str
    condition: Expr


@frozen
class Policies(Node):
    """`[a, b]`: a value for each model point."""

    values: tuple[Expr, ...]


@frozen
class Series(Statement):
    """An `initial`, `given` or `expect` line: one value a year."""

    keyword: Literal["initial", "given", "expect"]
    subject: Name | Call
    values: tuple[Expr | Policies, ...]
    tolerance: Expr | None = None


@frozen
class Test(Statement):
    title: str
    lines: tuple[Series, ...]


Named = Input | Param | Definition | Function | Table | Waterfall


@frozen
class RuleFile:
    source: Source = field(eq=False)
    statements: tuple[Statement, ...]
    comments: tuple[Span, ...] = field(eq=False)
    unreadable: frozenset[str] = frozenset()
    """The keywords and names of statements with a syntax error, which need no second message."""


def walk(node: Node) -> Iterator[Node]:
    """The node and all those inside it, each before its parts."""
    pending: list[object] = [node]
    while pending:
        item = pending.pop()
        if isinstance(item, Node):
            yield item
            item = astuple(item, recurse=False)
        if isinstance(item, tuple):
            pending += reversed(item)
