"""A vocabulary's identities, as rules."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

from attrs import evolve

from rulelang.analysis import terms
from rulelang.analysis.checker import program_from_declarations
from rulelang.analysis.merge import Declarations
from rulelang.analysis.program import Program, Requirement
from rulelang.diagnostics import Log, Source, refusal
from rulelang.syntax import tree
from rulelang.syntax.parser import parse
from rulelang.vocabulary import Vocabulary


class Identity(NamedTuple):
    """`input = formula` or, if it is a floor, `input >= formula`."""

    input: str
    is_floor: bool
    formula: terms.Term


def identity_rules(vocabulary: Vocabulary, read: Collection[str]) -> Program:
    """A program that decides nothing, and requires each identity that bears on these inputs.

    One does if it ties an input that is read, or that another such identity reads.
    """
    whole, needed = _all_identities(vocabulary), set(read)
    kept: list[Requirement] = []
    pairs = list(zip(whole.requirements, identities_of(whole), strict=True))
    for requirement, identity in reversed(pairs):
        if identity.input in needed:
            kept.insert(0, requirement)
            needed |= whole.reached_from([identity.formula])
    reached = whole.reached_from(each.condition for each in kept)
    inputs = {name: each for name, each in whole.inputs.items() if name in reached}
    return evolve(whole, inputs=inputs, requirements=tuple(kept))


def identities_of(rules: Program) -> Iterator[Identity]:
    for requirement in rules.requirements:
        match requirement.condition:
            case terms.Apply("==" | ">=" as relation, (terms.Ref(name), formula)):
                yield Identity(name, relation == ">=", formula)
            case other:
                raise refusal("an identity is an input, `=` or `>=`, and a formula", other.span)


@cache
def _all_identities(vocabulary: Vocabulary) -> Program:
    lines = ['partial ruleset ""', *(f'require "{it}": {it}' for it in vocabulary.identities)]
    source, log = Source(f"the identities of {vocabulary.model}", "\n".join(lines)), Log()
    header, *written = parse(source, log).statements
    assert isinstance(header, tree.HeaderStatement)
    declared = Declarations(source.name, header, vocabulary, [source], set(), [])
    declared.requirements = {s.reason: s for s in written if isinstance(s, tree.RequireStatement)}
    return program_from_declarations(declared, log)
