"""Proves or refutes each requirement, and looks for dead branches and divisors that can be zero."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Literal

import z3
from attrs import evolve, frozen

from rulelang.analysis.program import Program, Requirement
from rulelang.diagnostics import Diagnostic, InputError, diagnostic
from rulelang.review.equivalence import TIMEOUT
from rulelang.review.induction import provable
from rulelang.review.reals import Formula
from rulelang.review.symbolic import Budget, World, all_of
from rulelang.review.witness import Witness, find_witness, typical


@frozen
class Proof:
    requirement: Requirement
    verdict: Literal["proved", "refuted", "unknown"]
    witness: Witness | None = None


def prove_requirements(program: Program, timeout: float = TIMEOUT) -> list[Proof]:
    return [_prove(program, requirement, timeout) for requirement in program.requirements]


def _prove(program: Program, requirement: Requirement, timeout: float) -> Proof:
    part = program.restricted_to(program.reached_from([requirement.condition]))
    holds = partial(_holds, requirement)
    lemmas = [partial(_holds, other) for other in part.requirements if other != requirement]
    if provable([part], holds, lemmas, Budget(timeout)):
        return Proof(requirement, "proved")
    alone = evolve(part, requirements=(requirement,))

    def shows(witness: Witness) -> int | None:
        with suppress(InputError):
            for stepper, _ in witness.replay(alone, []):
                if any(each.requirement is not None for each in stepper.findings):
                    return stepper.year
        return None

    witness = find_witness([alone], holds, shows, Budget(timeout))
    if witness is None:
        return Proof(requirement, "unknown")
    full = witness.fill_cells([program.restricted_to(program.decisions, program.inputs)], typical)
    return Proof(requirement, "refuted", full if shows(full) else witness)


def _holds(requirement: Requirement, world: World) -> Formula:
    """A year in which the rules fail breaks no requirement: it stops the run."""
    (side,) = world.sides
    tests = [
        side.evaluate(requirement.condition, world.year, p)
        for p in side.points(requirement.per_policy)
    ]
    ok = all_of(side.ok(world.year), *(test.ok for test in tests))
    return z3.Implies(ok, z3.And(*(test.value != 0 for test in tests)))


def doubts(program: Program, timeout: float = TIMEOUT) -> Iterator[Diagnostic]:
    """For any year and any past, with this year's inputs in their ranges."""
    budget = Budget(timeout)
    world = World([program], budget, after=0)
    world.advance()
    (side,) = world.sides
    for requirement in program.requirements:
        side.evaluate(requirement.condition, 1, 0)
    for span, ways in side.branches.items():
        if budget.ask(*world.facts, z3.Or(*ways), share=0.3)[0] == z3.unsat:
            yield diagnostic(
                "warning", "this branch can never be taken", span, "with params as they are set"
            )
    for span, ways in side.zero_divisors.items():
        if budget.ask(*world.facts, z3.Or(*ways), share=0.3)[0] != z3.unsat:
            hint = "nothing rules that out: guard it with `if` or `ratio`, or give an input a range"
            yield diagnostic("warning", "this divisor can be zero", span, hint)
