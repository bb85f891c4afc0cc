"""Witnesses made whole, so that `eval` can replay them on both rule sets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from rulelang.review.disagreement import differing, disagreement, parts_for
from rulelang.review.premises import Premises
from rulelang.review.search import Target, quick_witness
from rulelang.review.simulation import simulate
from rulelang.review.tables import Batch, filled
from rulelang.review.witness import Witness


def witness_tables(
    whole: Premises, found: Mapping[str, Witness]
) -> list[tuple[list[str], Witness]]:
    """As few tables as can be found, each with the decisions that it shows to differ.

    Each has all that `eval` needs to run both rule sets whole, unless it shows what one lacks.
    """
    evaluated = whole.about(*(p.restricted_to(p.decisions, p.inputs) for p in whole.sides))

    def completed(name: str, witness: Witness) -> tuple[list[str], Witness]:
        options = (
            ([n for n in found if shows(parts_for(whole, n), disagreement(n), full)], full)
            for full in completions(evaluated, witness)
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
        if _stops_both(evaluated, full) and (sound := quick_witness(evaluated, differing(name))):
            names, full = completed(name, sound)
        tables.append((names, full))
    return tables


def completions(premises: Premises, witness: Witness) -> Iterator[Witness]:
    """With every input; and the history that both sides need, or else that which one does."""
    chosen = premises.with_params(witness.params)
    for starting in ((0, 1), (0,), (1,)):
        yield Batch.of(chosen, filled(chosen, witness, starting=starting)).table(0)


def _stops_both(premises: Premises, witness: Witness) -> bool:
    """As it may, in a formula that the decision does not read."""
    chosen = premises.with_params(witness.params)
    outcomes = simulate(chosen, Batch.of(chosen, filled(chosen, witness, starting=())))
    return all(each.stopped.any() for each in outcomes)


def shows(premises: Premises, target: Target, witness: Witness) -> bool:
    chosen = premises.with_params(witness.params)
    return any(target.shown_in(chosen, Batch.of(chosen, filled(chosen, witness, starting=()))))
