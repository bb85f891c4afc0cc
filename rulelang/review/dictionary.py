"""Two rule sets made to speak alike, so that they can be compared: with the same names for their
model's words, and the same code for each word of a category."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from rulelang.analysis.checker import program_from_declarations
from rulelang.analysis.merge import Declarations
from rulelang.analysis.program import Program
from rulelang.backends.history import Known
from rulelang.categories import Category, word_key
from rulelang.diagnostics import Label, Log, refusal
from rulelang.syntax import tree


def with_shared_vocabulary(old: Program, new: Program) -> tuple[Program, Program]:
    """Where one side has taken a word of the model as its own name, the word gives way on both."""
    taken = {
        host
        for vocabulary in (old.vocabulary, new.vocabulary)
        for word in vocabulary.words
        if (host := vocabulary.host_name(word)) != word
    }
    return _giving_way(old, taken), _giving_way(new, taken)


def _giving_way(program: Program, taken: set[str]) -> Program:
    declared, vocabulary = program.declarations, program.vocabulary.giving_way(taken)
    if vocabulary == program.vocabulary:
        return program
    names = dict(zip(program.vocabulary.words, vocabulary.words, strict=True))
    named, initial = (
        {names.get(key, key): tree.renamed(each, names) for key, each in table.items()}
        for table in (declared.names, declared.initial)
    )
    requirements = {key: tree.renamed(x, names) for key, x in declared.requirements.items()}
    declared = evolve(declared, names=named, initial=initial, requirements=requirements, tests=[])
    return _checked_again(program, evolve(declared, vocabulary=vocabulary))


def with_shared_codes(
    old: Program, new: Program, history: Known | None
) -> tuple[tuple[Program, ...], Known | None]:
    """The two programs and a fund's history, with codes from one dictionary of all their words.

    Raises `InputError` if no table could give an input to both.
    """
    words = {word_key(x.text) for each in (old, new) for x in each.declarations.words}
    if not words:
        return (old, new), history
    dictionary = tuple(sorted(words))
    sides = tuple(
        _checked_again(x, evolve(x.declarations, dictionary=dictionary)) for x in (old, new)
    )
    _require_shared_words(*sides)
    kinds = sides[0].categories | sides[1].categories
    return sides, history and {
        name: {y: np.take(kinds[name].codes, v.astype(int)) for y, v in years.items()}
        if name in kinds
        else years
        for name, years in history.items()
    }


def _checked_again(program: Program, declared: Declarations) -> Program:
    checked = program_from_declarations(declared, Log())
    return evolve(checked, params=program.params, elapsed_years=program.elapsed_years)


def _require_shared_words(old: Program, new: Program) -> None:
    for name in (name for name in old.inputs if name in new.inputs):
        a, b = old.inputs[name], new.inputs[name]
        for one, other in ((a.type, b.type), (b.type, a.type)):
            if isinstance(one, Category) and not one.shared_with(other):
                raise refusal(
                    f"these rules cannot be compared: no value of `{name}` suits both",
                    [Label(each.span, str(each.type)) for each in (a, b) if each.span],
                )
