"""The prover's theory of what ranges over model points: sums, and failures at any point.

A sum is an unknown. What a formula makes of sums by adding and scaling them is the sum of what it
makes of their terms. Three lemmas then say what z3 needs, of any such `Total` or of two:

- If no term is negative, the total is at least each of them. Of a difference, that is monotony;
  both ways, it is linearity.
- One total over another is a mean, which lies between the ratios of their terms.
- If not all points are free of failure, one is not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import z3

from rulelang.review.facts import Facts, Point
from rulelang.review.solver import Formula, Model

_MOST_POINTS = 8
_MOST_PAIRED = 8
_SIDE_QUESTION = 0.1
"""The share of a question's work."""


class Total(NamedTuple):
    """`value` is the sum of `term` over the model points in force in `year`."""

    value: Formula
    term: Formula
    year: int

    def plus(self, other: Total, times: int) -> Total:
        return Total(self.value + times * other.value, self.term + times * other.term, self.year)

    def negated(self) -> Total:
        return Total(-self.value, -self.term, self.year)


class _Lemma(NamedTuple):
    """Either some point in force in `year` is an `exception`, or the `rule` holds for all."""

    exception: Formula
    rule: Formula
    year: int
    is_hard: bool = False
    """Such a lemma is told only if no other will do."""


class Totals:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._unknowns: dict[tuple[str, int], list[tuple[Formula, Formula]]] = {}
        self._totals: dict[int, dict[int, Total]] = {}
        self._waiting: dict[tuple[int, int], _Lemma] = {}
        self._told: set[tuple[int, int]] = set()
        self._unread: list[Callable[[], Iterator[_Lemma]]] = []
        facts.theories.append(self._refine)

    def unknown(
        self, kind: str, term: Formula, year: int, sort: Callable[[str], Formula] = z3.Real
    ) -> Formula:
        """What the points' terms determine. Terms that are provably equal share one."""
        earlier = self._unknowns.setdefault((kind, year), [])
        for equal in (term.eq, partial(self._always_equal, term)):
            for other, value in earlier:
                if equal(other):
                    return value
        earlier.append((term, self._facts.variable(kind, False, sort)))
        return earlier[-1][1]

    def for_all(self, condition: Formula, year: int) -> Formula:
        """Whether the condition holds for every point."""
        if condition is True or not self._facts.varies_by_point(condition):
            return condition
        if self._facts.is_obvious(condition):
            return True
        always = self.unknown("all", condition, year, z3.Bool)
        self._facts.add(z3.Implies(always, condition), year)
        self._wait(_Lemma(z3.Not(condition), always, year))
        return always

    def note(self, total: Total) -> None:
        """Have lemmas about a total, by itself and against the others of its year."""
        others = self._totals.setdefault(total.year, {})
        if total.value.get_id() not in others:
            paired = [*others.values()][-_MOST_PAIRED:]
            self._unread.append(partial(_signs, total, paired))
            self._unread += (partial(_between, total, other) for other in paired)
            others[total.value.get_id()] = total

    def note_mean(self, top: Total, bottom: Total) -> None:
        self._unread.append(partial(_between, top, bottom))

    def _always_equal(self, term: Formula, other: Formula) -> bool:
        return self._facts.is_obvious(term == other)

    def _wait(self, lemma: _Lemma) -> None:
        self._waiting.setdefault((lemma.exception.get_id(), lemma.rule.get_id()), lemma)

    def _refine(self, model: Model) -> bool:
        """Tell the first lemma that the model breaks, with a point of its own if it needs one."""
        facts = self._facts
        while self._unread:
            for lemma in self._unread.pop(0)():
                self._wait(lemma)
        ranked = sorted(self._waiting.items(), key=lambda item: (item[1].is_hard, -item[1].year))
        for key, lemma in ranked:
            if key in self._told or facts.budget.spent or not self._is_broken(lemma, model):
                continue
            self._told.add(key)
            point = facts.new_point(lemma.year)
            exception = facts.at(point, lemma.exception)
            case = facts.ask(exception, *facts.about(point), share=_SIDE_QUESTION, thorough=False)
            if case.verdict == "impossible":
                facts.add(lemma.rule, lemma.year)
                return True
            if len(facts.points) < _MOST_POINTS:
                facts.points.append(point)
                facts.add(z3.Or(exception, lemma.rule), lemma.year)
                return True
        return False

    def _is_broken(self, lemma: _Lemma, model: Model) -> bool:
        """Whether the rule fails, and with the fund as the model has it no point is to blame."""
        facts = self._facts
        if facts.is_kept_by(model, lemma.rule, lemma.year):
            return False
        if not facts.is_kept_by(model, z3.Not(lemma.exception), lemma.year):
            return False
        probe = Point(-1, lemma.year)
        sought = z3.And(facts.at(probe, lemma.exception), *facts.about(probe))
        return facts.budget.ask([model.eval(sought)], _SIDE_QUESTION).verdict == "impossible"


def _signs(total: Total, others: list[Total]) -> Iterator[_Lemma]:
    for each in (total, *(total.plus(other, sign) for other in others for sign in (-1, 1))):
        for value, term, year in (each, each.negated()):
            yield _Lemma(term < 0, z3.And(value >= term, term >= 0), year)


def _between(top: Total, bottom: Total) -> Iterator[_Lemma]:
    """The terms of `excess` add up to 0. So one is above 0, or all are 0 and one has weight."""
    excess = top.term * bottom.value - top.value * bottom.term
    for each in (excess, -excess):
        exception = z3.Or(each > 0, z3.And(each == 0, bottom.term != 0))
        yield _Lemma(exception, bottom.value == 0, top.year, is_hard=True)
