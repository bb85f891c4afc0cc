"""The ways that a term can go, and where each was the one that counted."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rulelang.analysis import terms
from rulelang.analysis.program import Program
from rulelang.arrays import Flags
from rulelang.backends.environment import Step
from rulelang.diagnostics import Span


class Way(NamedTuple):
    kind: str
    label: str
    span: Span
    counted: Flags


def quote_span(span: Span) -> str:
    text = " ".join(span.text.split())
    return f"`{text if len(text) <= 70 else text[:67] + '...'}`"


def steps_of(step: Step) -> Iterator[Step]:
    yield step
    for part in step.parts:
        yield from steps_of(part)


def ways_of(step: Step, program: Program) -> list[Way]:
    """Wherever the step is live, exactly one counted. A tie goes to the first."""
    ways, left = [], step.live
    for kind, label, span, holds in _candidates(step, program):
        ways.append(Way(kind, label, span, left & holds))
        left = left & ~holds
    return ways


def _candidates(step: Step, program: Program) -> Iterator[tuple[str, str, Span, Flags]]:
    term, parts, always = step.term, step.parts, np.array(True)
    if isinstance(term, terms.Choice):
        for (condition, value), test in zip(term.branches, parts[::2], strict=False):
            yield "branch", f"{quote_span(condition.span)} holds", value.span, test.value != 0
        only = quote_span(term.branches[0][0].span)
        label = f"{only} does not hold" if len(term.branches) == 1 else "no condition holds"
        yield "branch", label, term.otherwise.span, always
    elif isinstance(term, terms.Lookup):
        keys = term.table.keys
        for index, key in enumerate(keys):
            where = f"from {quote_span(keys[index - 1].span)} to" if index else "below"
            below = parts[0].value < program.constant(key)
            yield (
                "table",
                f"`{term.table.name}` is read {where} {quote_span(key.span)}",
                key.span,
                below,
            )
        yield (
            "table",
            f"`{term.table.name}` is read from {quote_span(keys[-1].span)} on",
            term.table.values[-1].span,
            always,
        )
    elif isinstance(term, terms.Apply):
        yield from _of_operation(term, step, always)


def _of_operation(
    term: terms.Apply, step: Step, always: Flags
) -> Iterator[tuple[str, str, Span, Flags]]:
    parts = step.parts
    if term.operation in ("min", "max") and term.span != parts[-1].term.span:  # not a waterfall's
        word = "least" if term.operation == "min" else "greatest"
        for part in parts:
            span = part.term.span
            yield (
                term.operation,
                f"{quote_span(span)} is the {word}",
                span,
                part.value == step.value,
            )
    elif term.operation == "clamp":
        for part, label in zip(
            parts, ("{} is within bounds", "the floor {} bites", "the cap {} bites"), strict=True
        ):
            yield (
                "clamp",
                label.format(quote_span(part.term.span)),
                part.term.span,
                part.value == step.value,
            )
    elif term.operation == "ratio":
        _, bottom, fallback = (part.term.span for part in parts)
        yield "ratio", f"{quote_span(bottom)} is not 0", bottom, parts[1].value != 0
        yield "ratio", f"{quote_span(bottom)} is 0", fallback, always
    elif term.operation == "take":
        left, limit = parts
        yield "source", "this source is not needed", term.span, left.value <= 0
        yield "source", "this source meets the need", term.span, left.value <= limit.value
        yield "source", "this source has nothing to give", limit.term.span, limit.value <= 0
        yield "source", f"the limit {quote_span(limit.term.span)} bites", limit.term.span, always
