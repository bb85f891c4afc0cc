"""Whether new rules still require all that the old ones did.

A requirement guards against what the rules might decide, so it is compared for any decisions, and
not only for those that today's formulas give.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal

import numpy as np
import z3
from attrs import evolve, frozen

from rulelang.analysis import terms
from rulelang.analysis.program import Program, Requirement
from rulelang.arrays import Flags
from rulelang.review.equivalence import are_built_alike
from rulelang.review.premises import Premises
from rulelang.review.proofs import holds
from rulelang.review.questions import Result, settle
from rulelang.review.search import Target
from rulelang.review.simulation import Outcome
from rulelang.review.solver import TIMEOUT, Formula
from rulelang.review.witness import Witness
from rulelang.review.world import World


@frozen
class RequirementVerdict:
    requirement: Requirement
    """The new one, if there is one with that reason."""
    verdict: Literal["removed", "weakened", "unknown", "kept", "added"]
    reason: str
    witness: Witness | None = None

    @property
    def is_loss(self) -> bool:
        return self.verdict not in ("kept", "added")


def compare_requirements(whole: Premises, timeout: float = TIMEOUT) -> Iterator[RequirementVerdict]:
    """One verdict for each that has changed, in itself or in what it reads."""
    old, new = whole.sides
    successors = {each.reason: each for each in new.requirements}
    for requirement in old.requirements:
        successor = successors.pop(requirement.reason, None)
        if successor and are_built_alike(_with_free_values(whole, requirement, [successor])):
            continue
        result = _implied(whole, requirement, [successor], timeout) if successor else None
        if not result or (result.verdict != "holds" and len(new.requirements) > 1):
            together = _implied(whole, requirement, new.requirements, timeout)
            result = together if not result or together.verdict == "holds" else result
        if result.verdict == "holds":
            reason = "the new requirements imply it"
            yield RequirementVerdict(successor or requirement, "kept", reason)
        elif successor is None:
            yield RequirementVerdict(requirement, "removed", "no new requirement takes its place")
        elif result.witness:
            reason = f"it now allows what it forbade{result.setting}"
            yield RequirementVerdict(successor, "weakened", reason, result.witness)
        else:
            yield RequirementVerdict(successor, "unknown", result.doubt)
    for each in successors.values():
        yield RequirementVerdict(each, "added", "")


def _implied(
    whole: Premises, old: Requirement, new: Sequence[Requirement], timeout: float
) -> Result:
    target = Target([partial(_only_old_is_broken, old, new)], partial(_implies, old, new))
    return settle(_with_free_values(whole, old, new), target, timeout)


def _with_free_values(whole: Premises, old: Requirement, new: Sequence[Requirement]) -> Premises:
    """The requirements alone, with the decisions as inputs; and so the values that both sides'
    requirements read and that are computed alike, unless they are constants."""
    decisions = {name for program in whole.sides for name in program.decisions}
    sides = [
        _only(program.with_inputs(decisions), kept)
        for program, kept in zip(whole.sides, ([old], new), strict=True)
    ]
    read = [{each.name for each in terms.reads(*_conditions(side))} for side in sides]
    free = set()
    for name in sorted(
        read[0] & read[1] & sides[0].definitions.keys() & sides[1].definitions.keys()
    ):
        parts = [evolve(side, requirements=()).restricted_to([name]) for side in sides]
        if parts[0].inputs and are_built_alike(whole.about(*parts)):
            free.add(name)
    return whole.about(*(_only(side.with_inputs(free), side.requirements) for side in sides))


def _conditions(program: Program) -> list[terms.Term]:
    return [each.condition for each in program.requirements]


def _only(program: Program, requirements: Sequence[Requirement]) -> Program:
    return evolve(program, requirements=tuple(requirements)).restricted_to((), program.inputs)


def _implies(old: Requirement, new: Sequence[Requirement], world: World) -> Formula:
    kept = z3.And(world.runs(), *(holds(each, world, 1) for each in new))
    return z3.Implies(kept, holds(old, world))


def _only_old_is_broken(
    old: Requirement, new: Sequence[Requirement], outcomes: Sequence[Outcome]
) -> Flags:
    before, after = outcomes
    refused = np.logical_or.reduce([after.stopped, *map(after.breaches, new)])
    return np.asarray(before.breaches(old) & ~refused)
