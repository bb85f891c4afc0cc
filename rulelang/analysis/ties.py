"""Finds the sums and differences whose rounding errors could decide a tie.

Only those are cleaned, as `built_ins.decimals` describes, since that costs several operations.
"""

from __future__ import annotations

from collections.abc import Iterator

from attrs import evolve

from rulelang.analysis import terms
from rulelang.analysis.program import Program
from rulelang.analysis.terms import Term


def find_near_ties(program: Program) -> Program:
    """A total over model points counts only if nothing is added to it on the way to the tie. It
    is the dearest to clean, and a later addition is cleaned on its own scale."""
    deciding = [part for term in terms.walk(*program.formulas) for part in jumps_in(term)]
    found = {
        term
        for term in _feeding(program, deciding, past_additions=True)
        if _is_addition(term) or (isinstance(term, terms.Past) and term.window.is_mean)
    }
    direct = _feeding(program, deciding, past_additions=False)
    totals = {term for term in direct if isinstance(term, terms.Aggregate)}
    return evolve(program, near_ties=frozenset(found | totals))


def jumps_in(term: Term) -> list[Term]:
    """The parts of a term in which the least change can make it jump, or fail."""
    if isinstance(term, terms.Apply):
        return [part for k, part in enumerate(term.arguments) if k in term.operation.ties_in]
    if isinstance(term, terms.Lookup) and term.table.method == "step":
        return [term.argument]
    # A function's own jumps are found in its body, but what it is given is found only here.
    if isinstance(term, terms.Call) and any(map(jumps_in, _body(term.function))):
        return list(term.arguments)
    return []


def _body(function: terms.Function) -> Iterator[Term]:
    return (term for term in terms.walk(function.body) if not isinstance(term, terms.Call))


def _is_addition(term: Term) -> bool:
    return isinstance(term, terms.Apply) and term.operation.near_tie is not None


def _feeding(program: Program, starts: list[Term], past_additions: bool) -> set[Term]:
    """The terms, and all that their values come from, in this year or another."""
    pending, seen = list(starts), set()
    while pending:
        if (term := pending.pop()) in seen:
            continue
        seen.add(term)
        if isinstance(term, terms.Ref | terms.Past) and term.name in program.definitions:
            pending.append(program.definitions[term.name].formula)
        elif isinstance(term, terms.Call):
            pending += (*term.arguments, term.function.body)
        elif isinstance(term, terms.Solve):
            pending += (term.low, term.high)  # Cleaning its sides would only blunt the root.
        elif past_additions or not _is_addition(term):
            pending += term.parts
    return seen
