"""Checks that a run stays within the ranges of inputs, on which proofs rely."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import reduce

from attrs import evolve, frozen

from rulelang.analysis import terms
from rulelang.analysis.program import Program, ProgramInput, Requirement
from rulelang.analysis.terms import Apply, Const, Ref, Term
from rulelang.diagnostics import Source, Span
from rulelang.figures import show_range
from rulelang.vocabulary import MONEY

_DUST = 1e-6
"""What a host's rounding may leave of an amount that has been paid out in full."""


@frozen
class RangeCheck(Requirement):
    """Back ends count its breaches as they do a requirement's, but it is only warned of."""

    input: ProgramInput
    is_read: bool = True


def checks_of_rules(program: Program) -> Iterator[RangeCheck]:
    """One for each input that the rules read, at the first place where they do."""
    first_reads = {read.name: read.span for read in reversed([*terms.reads(*program.formulas)])}
    for name, each in program.inputs.items():
        if name in first_reads and each.range and any(map(math.isfinite, each.range)):
            yield _check(each, program.column(name), first_reads[name])


def checks_of_model(program: Program) -> Iterator[RangeCheck]:
    """One for each bounded figure of the fund that the rules leave unread.

    Other rules may read it, and have been proved the same as these only within its range.
    """
    vocabulary = program.vocabulary
    for each in vocabulary.inputs:
        is_bounded = each.range and all(map(math.isfinite, each.range))
        if is_bounded and not (each.name in program.inputs or each.per_policy or each.fed):
            source = Source(f"the vocabulary of {vocabulary.model}", each.name)
            entry = ProgramInput.of(each, vocabulary)
            yield evolve(_check(entry, each.name, Span(source, 0, len(each.name))), is_read=False)


def with_checks(program: Program, checks: Iterable[RangeCheck]) -> Program:
    added = list(checks)
    inputs = program.inputs | {each.input.name: each.input for each in added}
    return evolve(program, inputs=inputs, requirements=(*program.requirements, *added))


def _check(entry: ProgramInput, column: str, span: Span) -> RangeCheck:
    assert entry.range
    (low, high), slack = entry.range, _DUST * (entry.type == MONEY)
    tests: list[Term] = [
        Apply(symbol, (Const(end, entry.type, span=span), Ref(entry.name, span=span)), span=span)
        for symbol, end in (("<=", low - slack), (">=", high + slack))
        if math.isfinite(end)
    ]
    return RangeCheck(
        f"`{column}` is outside its range, {show_range(entry.range, entry.type)},",
        reduce(lambda a, b: Apply("and", (a, b), span=span), tests),
        entry.per_policy,
        span,
        entry,
    )
