"""What the prover knows, of the fund and of its model points.

Formulas speak of one *typical* model point, about which nothing is assumed, so that what holds for
it holds for all. Where a lemma says that some point exists, as one must be negative if their sum
is, that point gets variables of its own, and what is known of the typical one is said of it too.

Facts that would make easy questions hard are not told to z3 at first. When it finds a case, each
`Theory` checks it, and adds those of its facts that the case breaks. Then z3 is asked again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import z3

from rulelang.review.solver import Answer, Budget, Formula, Model, holds_in

Theory = Callable[[Model], bool]
"""Adds facts that rule the model out, and tells whether it could."""

_MOST_ROUNDS = 25
_OBVIOUS = 0.03
"""A share of a question's work."""


class Point(NamedTuple):
    """A model point that is in force in `year`, and so in the years before."""

    number: int
    year: int


class Facts:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.theories: list[Theory] = [self._recall]
        """The cheapest first."""
        self.points: list[Point] = []
        self._known: list[tuple[int, Formula]] = []
        self._ranges: list[Formula] = []
        self._held_back: list[tuple[int, Formula, Formula]] = []
        self._of_point: list[Formula] = []
        self._renamed: dict[int, list[tuple[Formula, Formula]]] = {}
        self._instances: dict[tuple[int, int], Formula] = {}
        self._numbers = count(1)

    def variable(
        self, name: str, per_point: bool, sort: Callable[[str], Formula] = z3.Real
    ) -> Formula:
        """A new unknown."""
        made = sort(f"{name} {next(self._numbers)}")
        if per_point:
            self._of_point.append(made)
        return made

    def add(self, fact: Formula, year: int = 0) -> None:
        """What holds for every model point in force in that year."""
        if fact is not True:
            self._known.append((year, fact))

    def bound(self, fact: Formula) -> None:
        """The same, for the range of a variable."""
        self.add(fact)
        self._ranges += [fact] * (fact is not True)

    def hold_back(self, fact: Formula, year: int = 0, told_as: Formula = None) -> None:
        """The same, to be told only once it is needed, and maybe in a form that suits z3 better."""
        self._held_back.append((year, fact, fact if told_as is None else told_as))

    def new_point(self, year: int) -> Point:
        """It counts once it is among `points`."""
        return Point(next(self._numbers), year)

    def at(self, point: Point, formula: Formula) -> Formula:
        """The formula, of that point in place of the typical one."""
        pairs = self._renamed.setdefault(point.number, [])
        pairs += [
            (each, z3.Const(f"{each} at {point.number}", each.sort()))
            for each in self._of_point[len(pairs) :]
        ]
        return z3.substitute(formula, *pairs) if pairs else formula

    def varies_by_point(self, *formulas: Formula) -> bool:
        return any(not self.at(Point(0, 0), each).eq(each) for each in formulas)

    def about(self, point: Point) -> Iterator[Formula]:
        """What is known of a point."""
        for index, (year, fact) in enumerate(self._known):
            if year <= point.year:
                if (index, point.number) not in self._instances:
                    self._instances[index, point.number] = self.at(point, fact)
                if not (instance := self._instances[index, point.number]).eq(fact):
                    yield instance

    def ask(self, *formulas: Formula, share: float = 1.0, thorough: bool = True) -> Answer:
        """Whether the formulas can hold. If so, that may be only for want of facts."""
        for _ in range(_MOST_ROUNDS):
            known = [fact for _, fact in self._known]
            known += (fact for point in self.points for fact in self.about(point))
            answer = self.budget.ask([*known, *formulas], share)
            if not (thorough and answer.model is not None and self._refine(answer.model)):
                break
        return answer

    def proves(self, claim: Formula, share: float = 1.0) -> bool:
        return claim is True or self.ask(z3.Not(claim), share=share).verdict == "impossible"

    def is_obvious(self, claim: Formula) -> bool:
        """Whether it follows from the ranges alone, with little work."""
        return claim is True or (
            self.budget.ask([*self._ranges, z3.Not(claim)], _OBVIOUS).verdict == "impossible"
        )

    def everywhere(self, formulas: Sequence[Formula], year: int = 0) -> Iterable[list[Formula]]:
        """The formulas, then those of each other point if they differ."""
        yield list(formulas)
        if self.points and self.varies_by_point(*formulas):
            for point in (each for each in self.points if each.year >= year):
                yield [self.at(point, each) for each in formulas]

    def is_kept_by(self, model: Model, fact: Formula, year: int = 0) -> bool:
        return all(holds_in(model, each) for (each,) in self.everywhere([fact], year))

    def _refine(self, model: Model) -> bool:
        return any(theory(model) for theory in self.theories)

    def _recall(self, model: Model) -> bool:
        waiting, self._held_back = self._held_back, []
        for year, fact, told_as in waiting:
            if self.is_kept_by(model, fact, year):
                self._held_back.append((year, fact, told_as))
            else:
                self.add(told_as, year)
        return len(self._held_back) < len(waiting)
