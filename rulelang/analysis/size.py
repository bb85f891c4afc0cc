"""Refuses formulas that calls to functions make too deep or too long to compile."""

from __future__ import annotations

from typing import NamedTuple

from rulelang import limits
from rulelang.analysis import terms
from rulelang.analysis.program import Program
from rulelang.diagnostics import InputError, Log


class _Size(NamedTuple):
    depth: int
    operations: int
    solves: int


def check_size(program: Program, log: Log) -> None:
    """Raise at the first formula past a limit: later passes could not get through it."""
    of_functions: dict[terms.Function, _Size] = {}

    def measure(term: terms.Term) -> _Size:
        sizes = [measure(part) for part in term.parts]
        if isinstance(term, terms.Call):
            sizes.append(of_functions[term.function])
        if not sizes:
            return _Size(0, 0, 0)
        depths, operations, solves = zip(*sizes, strict=True)
        is_solve = isinstance(term, terms.Solve)
        return _Size(
            max(depths) + 1, sum(operations) + max(len(term.parts) - 1, 1), max(solves) + is_solve
        )

    def check_formula(formula: terms.Term) -> _Size:
        size = measure(formula)
        if size.solves > limits.SOLVE_NESTING:
            problem = f"nests `solve` more than {limits.SOLVE_NESTING} levels deep"
        elif size.depth > limits.NESTING:
            problem = f"is nested more than {limits.NESTING} levels deep"
        elif size.operations > limits.FORMULA_OPERATIONS:
            problem = f"has more than {limits.FORMULA_OPERATIONS:,} operations"
        else:
            return size
        log.error(f"with its functions written out, this formula {problem}", formula.span)
        raise InputError(log)

    for function in program.functions.values():  # Each comes after those that it calls.
        of_functions[function] = check_formula(function.body)
    for formula in program.formulas:
        check_formula(formula)
