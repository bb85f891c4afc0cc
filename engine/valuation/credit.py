"""What rules need of the scenarios' credit ratings."""

from __future__ import annotations

from collections.abc import Iterator

from engine.components.vocabulary import CORPORATE_SHARES, SPREADS
from engine.scenarios.paths import Scenarios
from engine.scenarios.ratings import no_spread_for
from engine.valuation.own_columns import read_at
from rulelang.analysis.program import Program
from rulelang.diagnostics import Diagnostic, diagnostic, join_names


def spreads_read(program: Program) -> dict[str, int]:
    """The inputs that are a rating's spread, each with its credit quality step."""
    vocabulary = program.vocabulary
    names = (each.name for each in vocabulary.inputs if each.fed and each.name in program.inputs)
    fed = {name: vocabulary.host_name(name) for name in names}
    return {name: SPREADS.index(word) for name, word in fed.items() if word in SPREADS}


def ratings_bought(program: Program) -> dict[str, int]:
    """The same for the decisions that buy corporate bonds."""
    late = {each.name for each in program.vocabulary.decisions if each.since}
    taken = {name: program.vocabulary.host_name(name) for name in program.decisions if name in late}
    return {
        name: CORPORATE_SHARES.index(word)
        for name, word in taken.items()
        if word in CORPORATE_SHARES
    }


def missing_ratings(program: Program, scenarios: Scenarios) -> Iterator[Diagnostic]:
    ratings, bought = scenarios.curve.pricing.ratings, ratings_bought(program)
    for name, step in (spreads_read(program) | bought).items():
        if not (ratings and step in ratings.steps):
            where = program.definitions[name].span if name in bought else read_at(program, name)
            note = (
                f"`scenarios.credit.ratings` has {join_names(ratings.names)}"
                if ratings
                else "give generated scenarios a `[scenarios.credit]` with `ratings`"
            )
            yield diagnostic("error", f"{no_spread_for(step)}, which `{name}` needs", where, note)
