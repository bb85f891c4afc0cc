"""Runtime errors: what to tell a modeller when a formula has no finite value."""

from __future__ import annotations

import numpy as np

from rulelang.analysis import terms
from rulelang.analysis.guards import explain_unguarded
from rulelang.analysis.program import Program, Requirement
from rulelang.arrays import Flags
from rulelang.backends.environment import Environment, Step
from rulelang.diagnostics import InputError, Label, refusal
from rulelang.figures import show
from rulelang.syntax.snippets import Binding, bracket, quote
from rulelang.vocabulary import NUMBER


def runtime_error(
    program: Program,
    environment: Environment,
    subject: str | Requirement,
    step: Step,
    failed: Flags,
) -> InputError:
    """The error for the first scenario, and in it the first model point, where `step` failed."""
    at = tuple(np.argwhere(failed.T)[0][::-1])
    figures = [float(np.broadcast_to(part.value, failed.shape)[at]) for part in _operands(step)]
    problem, hint = _diagnose(step.term, figures)

    where = [f"year {environment.year}"]
    if environment.scenario_numbers:
        where.insert(0, f"scenario {environment.scenario_numbers[at[-1]]}")
    if len(at) == 2 and environment.policy_names:
        where.append(f"model point {environment.policy_names[at[0]]}")
    labels = [
        Label(part.term.span, f"is {show(figure, program.term_types.get(part.term, NUMBER), 6)}")
        for part, figure in zip(_operands(step), figures, strict=True)
        if not isinstance(part.term, terms.Const)
    ]
    purpose = f"computing `{subject}`" if isinstance(subject, str) else "checking a requirement"
    notes = (f"while {purpose}", *explain_unguarded(program, subject, step.term), hint)
    return refusal(f"{problem} in {', '.join(where)}", labels or step.term.span, *notes)


def _operands(step: Step) -> tuple[Step, ...]:
    return step.parts if isinstance(step.term, terms.Apply) else ()


def _diagnose(term: terms.Term, figures: list[float]) -> tuple[str, str]:
    for precondition in term.operation.preconditions if isinstance(term, terms.Apply) else ():
        if not precondition.holds(*figures):
            written = (bracket(quote(part.span), Binding.SUM) for part in term.parts)
            return precondition.problem, precondition.hint.format(*written)
    if isinstance(term, terms.Ref | terms.Past):
        return f"`{term.name}` has no finite value", ""
    return "a figure overflows to infinity", ""
