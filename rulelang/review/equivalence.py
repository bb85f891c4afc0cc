"""Whether two rule sets take the same decisions, and can run on the same inputs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np
import z3
from attrs import evolve, frozen

from rulelang.analysis import terms
from rulelang.analysis.program import Program
from rulelang.arrays import Flags, Floats
from rulelang.built_ins.decimals import TOLERANCE
from rulelang.figures import show
from rulelang.review.premises import Premises
from rulelang.review.questions import Result, settle, why_it_never_runs
from rulelang.review.search import Target, quick_witness
from rulelang.review.simulation import Outcome, simulate, why_it_stops
from rulelang.review.solver import TIMEOUT, Formula
from rulelang.review.structure import Structure
from rulelang.review.tables import Batch, filled
from rulelang.review.witness import Witness
from rulelang.review.world import World
from rulelang.vocabulary import MONEY

SIDES = ("old", "new")
UNREACHED = "no change reaches it"
_CANNOT_RUN = "cannot run"
_AFTERTHOUGHT = 0.1
"""The share of the usual work for whether the sides run alike, once a decision differs."""
_AGREEMENT = 1e-9
"""Decisions that are closer than this share of themselves do not differ."""


@frozen
class Verdict:
    verdict: Literal["same", "different", "unknown"]
    reason: str
    witness: Witness | None = None


def compare(
    whole: Premises, names: Sequence[str], timeout: float = TIMEOUT
) -> tuple[dict[str, Verdict], Verdict]:
    """The verdict on each decision, and on whether each side can run wherever the other can.

    `timeout` is in seconds of work, for each proof and again for each witness.
    """
    verdicts = {name: compare_decision(whole, name, timeout) for name in names}
    is_settled = any(each.verdict == "different" for each in verdicts.values())
    runs = _compare_runs(whole, timeout * (_AFTERTHOUGHT if is_settled else 1))
    # If the sides fail together, it does not matter in which formula each does.
    for name, each in verdicts.items() if runs.verdict == "same" else ():
        parts = _parts_for(whole, name).sides if each.verdict == "unknown" else ()
        if any(_can_fail(part.formulas) for part in parts) or _CANNOT_RUN in each.reason:
            verdicts[name] = compare_decision(whole, name, timeout, failures=False)
    return verdicts, runs


def compare_decision(
    whole: Premises, name: str, timeout: float = TIMEOUT, failures: bool = True
) -> Verdict:
    """With `failures`, it is a difference if what the decision reads fails on one side only."""
    for side, program in zip(SIDES, whole.sides, strict=True):
        if name not in program.decisions:
            return Verdict("different", f"the {side} rules do not decide it")
    premises = _parts_for(whole, name)
    if are_built_alike(premises):
        return Verdict("same", UNREACHED)
    result = settle(premises, _disagreement(name) if failures else _differing(name), timeout)
    return _verdict(result, partial(_describe, name))


def _compare_runs(whole: Premises, timeout: float) -> Verdict:
    """With all their formulas and requirements, whether or not a decision reads them."""
    premises = whole.about(*map(_fallible_part, whole.sides))
    verdict = Verdict("same", UNREACHED)
    if not are_built_alike(premises):
        target = Target([_one_stops], _run_alike)
        verdict = _verdict(settle(premises, target, timeout), _describe_failure)
        if verdict.witness:
            shown = (w for w in _completions(whole, verdict.witness) if _shows(whole, target, w))
            verdict = evolve(verdict, witness=next(shown, verdict.witness))
    alone = evolve(premises, sides=premises.sides[1:], renames={})
    if verdict.verdict == "same" and (error := why_it_never_runs(alone, timeout)):
        return Verdict("unknown", f"neither side can run: {error.message}")
    return verdict


def are_built_alike(premises: Premises) -> bool:
    old, new = (structure_of(premises, side).of_program() for side in (0, 1))
    return old == new


def structure_of(premises: Premises, side: int) -> Structure:
    program = premises.sides[side]

    def identify(name: str) -> Hashable:
        shared = premises.shared_name(side, program.column(name))
        if name in program.params:
            return ("param", shared) if shared in premises.varied else program.params[name].value
        past = (premises.history or {}).get(program.column(name), {})
        return shared, tuple((year, past[year].tobytes()) for year in sorted(past))

    return Structure(program, identify)


def differ(a: Floats, b: Floats, scale: Floats | float) -> Flags:
    """`scale` is the size of the figures from which they were made, whose rounding they bear."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(abs(a - b) > _AGREEMENT * abs(b) + TOLERANCE * scale)


def witness_tables(
    whole: Premises, verdicts: Mapping[str, Verdict]
) -> list[tuple[list[str], Witness]]:
    """As few tables as can be found, each with the decisions that it shows to differ.

    Each has all that `eval` needs to run both rule sets whole, unless it shows what one lacks.
    """
    found = {name: each.witness for name, each in verdicts.items() if each.witness}
    evaluated = whole.about(*(p.restricted_to(p.decisions, p.inputs) for p in whole.sides))

    def completed(name: str, witness: Witness) -> tuple[list[str], Witness]:
        options = (
            ([n for n in found if _shows(_parts_for(whole, n), _disagreement(n), full)], full)
            for full in _completions(evaluated, witness)
        )
        return next((each for each in options if name in each[0]), ([name], witness))

    tables: list[tuple[list[str], Witness]] = []
    for name, witness in found.items():
        if any(name in names for names, _ in tables):
            continue
        if tables and tables[-1][1].params == witness.params:
            names, longer = completed(name, tables[-1][1].then(witness))
            if {*tables[-1][0], name} <= set(names) and not _stops_both(evaluated, longer):
                tables[-1] = names, longer
                continue
        names, full = completed(name, witness)
        if _stops_both(evaluated, full) and (sound := quick_witness(evaluated, _differing(name))):
            names, full = completed(name, sound)
        tables.append((names, full))
    return tables


def _completions(premises: Premises, witness: Witness) -> Iterator[Witness]:
    """With every input; and the history that both sides need, or else that which one does."""
    chosen = premises.with_params(witness.params)
    for starting in ((0, 1), (0,), (1,)):
        yield Batch.of(chosen, filled(chosen, witness, starting=starting)).table(0)


def _stops_both(premises: Premises, witness: Witness) -> bool:
    """As it may, in a formula that the decision does not read."""
    chosen = premises.with_params(witness.params)
    outcomes = simulate(chosen, Batch.of(chosen, filled(chosen, witness, starting=())))
    return all(each.stopped.any() for each in outcomes)


def _shows(premises: Premises, target: Target, witness: Witness) -> bool:
    chosen = premises.with_params(witness.params)
    return any(target.shown_in(chosen, Batch.of(chosen, filled(chosen, witness, starting=()))))


def _parts_for(whole: Premises, name: str) -> Premises:
    return whole.about(*(evolve(p, requirements=()).restricted_to([name]) for p in whole.sides))


def _can_fail(formulas: Sequence[terms.Term]) -> bool:
    return any(
        isinstance(term, terms.Past)
        or (isinstance(term, terms.Apply) and term.operation.preconditions)
        for term in terms.walk(*formulas)
    )


def _fallible_part(program: Program) -> Program:
    """The formulas that can fail or need history, and what they read."""
    listed = {n for n, each in program.initial.items() if any(len(y) > 1 for y in each.values)}
    used = program.reached_from(program.formulas, program.definitions)
    return program.part_where(lambda formula: _can_fail([formula]), listed & used)


def _verdict(result: Result, describe: Callable[[Result], str]) -> Verdict:
    if result.verdict == "fails":
        reason = describe(result) + result.setting + _overridden(result)
        return Verdict("different", reason, result.witness)
    return Verdict("unknown", result.doubt) if result.doubt else Verdict("same", "proved")


def _differing(name: str) -> Target:
    return Target([partial(_values_differ, name)], partial(_values_agree, name))


def _disagreement(name: str) -> Target:
    """Two values make a better witness than a value and a failure."""
    return Target(
        [partial(_values_differ, name), _one_stops],
        lambda world: z3.And(_run_alike(world), _values_agree(name, world)),
    )


def _run_alike(world: World) -> Formula:
    old, new = (z3.And(side.ok(world.year)) for side in world.sides)
    return old == new


def _values_agree(name: str, world: World) -> Formula:
    (old, new), year = world.sides, world.year
    same = [old.value(name, year, p) == new.value(name, year, p) for p in old.points(True)]
    return z3.Implies(world.runs(), z3.And(*same))


def _one_stops(outcomes: Sequence[Outcome]) -> Flags:
    old, new = outcomes
    return np.asarray(old.stopped != new.stopped)


def _values_differ(name: str, outcomes: Sequence[Outcome]) -> Flags:
    old, new = outcomes
    scale: Floats | float = 1.0
    if old.program[name].type == MONEY:
        amounts = [
            abs(outcome.series(each.name))
            for outcome in outcomes
            for each in (outcome.program.inputs | outcome.program.definitions).values()
            if each.type == MONEY
        ]
        scale = np.maximum.accumulate(np.max(amounts, axis=(0, 2)))[:, np.newaxis]
    apart = differ(old.series(name), new.series(name), scale).any(axis=1)
    return np.asarray(apart & ~old.stopped & ~new.stopped)


def _describe(name: str, result: Result) -> str:
    outcomes = simulate(result.premises, result.batch)
    if any(each.stopped.any() for each in outcomes):
        return _describe_failure(result)

    def last(outcome: Outcome) -> str:
        values = outcome.years[-1].values[name].ravel()
        return ", ".join(show(value, outcome.program[name].type, 10) for value in values[:6])

    return f"{last(outcomes[0])} against {last(outcomes[1])} in year {len(outcomes[0].years)}"


def _describe_failure(result: Result) -> str:
    errors = (why_it_stops(result.premises, side, result.batch) for side in (0, 1))
    side, error = next((side, error) for side, error in zip(SIDES, errors, strict=True) if error)
    place = f" ({error.place})" if error.place else ""
    return f"only the {side} rules {_CANNOT_RUN}: {error.message}{place}"


def _overridden(result: Result) -> str:
    """What to add if the witness needs a history table that contradicts an `initial` line."""
    assert result.witness
    premises, given = result.premises, {cell[:2] for cell in result.witness.cells}
    for side, program in enumerate(premises.sides if premises.history is None else ()):
        for name in (
            name for name in program.definitions | program.inputs if name in program.initial
        ):
            column, years = premises.column(side, name), len(program.initial[name].values)
            if any((column, -back) in given for back in range(years)):
                return f", if a history table overrides `initial {name}`"
    return ""
