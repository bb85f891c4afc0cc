"""Whether two rule sets take the same decisions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
import z3
from attrs import evolve, frozen

from rulelang.analysis.program import Program
from rulelang.diagnostics import refusal
from rulelang.figures import show
from rulelang.review.changes import Difference
from rulelang.review.induction import provable
from rulelang.review.reals import Formula
from rulelang.review.symbolic import Budget, Cell, World, all_of
from rulelang.review.witness import Witness, find_witness, outcomes, typical

TIMEOUT = 10.0
_MOST_LEMMAS = 40


@frozen
class Verdict:
    verdict: Literal["same", "different", "unknown"]
    reason: str
    witness: Witness | None = None


def compare_decisions(difference: Difference, timeout: float = TIMEOUT) -> dict[str, Verdict]:
    """`timeout` is in seconds, for the proof of one decision and again for its witness."""
    old, new = difference.old.vocabulary.model, difference.new.vocabulary.model
    if old and new and old != new:
        raise refusal(f"rules for `{old}` cannot be compared with rules for `{new}`")
    return {name: compare_decision(difference, name, timeout) for name in difference.decisions}


def compare_decision(difference: Difference, name: str, timeout: float = TIMEOUT) -> Verdict:
    for side, program in (("old", difference.old), ("new", difference.new)):
        if name not in program.decisions:
            return Verdict("different", f"the {side} rules do not decide it")
    if not any(name in change.reaches for change in difference.changes):
        return Verdict("same", "no change reaches it")
    programs = _parts(difference, name)
    shared = {each: difference.new_name(each) for each in programs[0].definitions}
    shared = {before: after for before, after in shared.items() if before != after}

    def agree(world: World) -> Formula:
        ok = [z3.And(side.ok(world.year)) for side in world.sides]
        return z3.And(ok[0] == ok[1], _equal(name, name, world))

    # Whatever the two remember from year to year may be equal too, and the proof may need that.
    remembered = [[past.name for past in p.pasts if past.name in p.definitions] for p in programs]
    pairs = dict.fromkeys((a, b) for a in remembered[0] for b in remembered[1])
    likely = sorted(pairs, key=lambda pair: difference.new_name(pair[0]) != pair[1])[:_MOST_LEMMAS]
    if provable(
        programs, agree, [partial(_equal, *pair) for pair in likely], Budget(timeout), shared
    ):
        return Verdict("same", "proved")

    # Two values make a better witness than a value and a failure.
    for failures, holds in ((False, partial(_equal, name, name)), (True, agree)):
        shows = partial(_first_year, programs, name, failures)
        if witness := find_witness(
            programs, holds, shows, Budget(timeout / (1 + failures)), shared
        ):
            return Verdict("different", _describe(witness, programs, name), witness)
    return Verdict("unknown", "neither a proof nor a witness was found")


def witness_tables(
    difference: Difference, verdicts: dict[str, Verdict]
) -> list[tuple[list[str], Witness]]:
    """As few tables as can be found, each with the decisions that it shows to differ.

    Each has all that `eval` needs to run both rule sets whole.
    """
    whole = [p.restricted_to(p.decisions, p.inputs) for p in (difference.old, difference.new)]
    found = {name: each.witness for name, each in verdicts.items() if each.witness}
    parts = {name: _parts(difference, name) for name in found}

    def shown(witness: Witness) -> list[str]:
        return [name for name in found if _first_year(parts[name], name, True, witness)]

    tables: list[tuple[list[str], Witness]] = []
    for name, witness in found.items():
        if any(name in names for names, _ in tables):
            continue
        if tables:
            names, earlier = tables[-1]
            longer = _join_witnesses(earlier, witness).fill_cells(whole, typical)
            if {*names, name} <= set(shown(longer)):
                tables[-1] = (shown(longer), longer)
                continue
        full = witness.fill_cells(whole, typical)
        tables.append((shown(full), full) if name in shown(full) else ([name], witness))
    return tables


def _join_witnesses(first: Witness, second: Witness) -> Witness:
    later = {
        Cell(c.column, c.year + first.years, c.point): v
        for c, v in second.cells.items()
        if c.year > 0
    }
    return Witness(
        {**first.cells, **later}, first.years + second.years, max(first.points, second.points)
    )


def _parts(difference: Difference, name: str) -> list[Program]:
    return [
        evolve(p, requirements=()).restricted_to([name]) for p in (difference.old, difference.new)
    ]


def _equal(old: str, new: str, world: World) -> Formula:
    a, b = world.sides
    same = [a.value(old, world.year, p) == b.value(new, world.year, p) for p in a.points(True)]
    return z3.Implies(all_of(a.ok(world.year), b.ok(world.year)), z3.And(*same))


def _first_year(
    programs: Sequence[Program], name: str, failures: bool, witness: Witness
) -> int | None:
    old, new = (outcomes(witness, program, name) for program in programs)
    for year, (a, b) in enumerate(zip(old, new, strict=False), 1):
        if a is None or b is None:
            return year if failures and (a is None) != (b is None) else None
        if not np.allclose(a, b, rtol=1e-9, atol=1e-12):
            return year
    return None


def _describe(witness: Witness, programs: Sequence[Program], name: str) -> str:
    def last(program: Program) -> str:
        values = outcomes(witness, program, name)[-1]
        return (
            "a failure"
            if values is None
            else ", ".join(show(v, program[name].type, 8) for v in values)
        )

    return f"{last(programs[0])} against {last(programs[1])} in year {witness.years}"
