"""Programs as formulas over the real numbers, for z3.

A `World` runs some programs side by side on the same unknown inputs, a year at a time. Each value
comes with `ok`, the condition under which computing it does not fail.

For proofs there is one *typical* model point, about which nothing is known, so that what holds for
it holds for all. A sum or a root is then an unknown, shared by two of them only if their formulas
are provably equal; `exp`, `ln` and powers are unknown functions. All of that loses facts and
invents none. For finding witnesses, a world has a few real model points and exact sums.
"""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, assert_never

import z3

from rulelang.analysis import terms
from rulelang.analysis.program import Program
from rulelang.analysis.terms import Term
from rulelang.backends.history import derivable
from rulelang.built_ins.kinds import ExactMaths, Operation
from rulelang.diagnostics import Span
from rulelang.review.reals import Formula, RealMaths, as_real, exact
from rulelang.vocabulary import FLAG

_MATHS: ExactMaths = RealMaths()


class Symbol(NamedTuple):
    value: Formula
    ok: Formula = True


class Cell(NamedTuple):
    """A place in a table of inputs and history."""

    column: str
    year: int
    point: int


class Budget:
    """Seconds to spend in all. One question gets at most a quarter of them."""

    def __init__(self, seconds: float) -> None:
        self._each, self._end = seconds / 4, time.monotonic() + seconds

    @property
    def spent(self) -> bool:
        return time.monotonic() >= self._end

    def ask(self, *formulas: Formula, share: float = 1.0) -> tuple[Any, Any]:
        """`z3.sat` and a model, `z3.unsat`, or `z3.unknown`."""
        if self.spent:
            return z3.unknown, None
        solver = z3.Solver()
        solver.set(
            timeout=max(int(1000 * min(self._each * share, self._end - time.monotonic())), 1)
        )
        solver.add(*formulas)
        answer = solver.check()
        return answer, solver.model() if answer == z3.sat else None


def all_of(*conditions: Formula) -> Formula:
    kept = [each for each in conditions if each is not True]
    return z3.And(*kept) if kept else True


def _given_that(condition: Formula, ok: Formula) -> Formula:
    return True if ok is True else z3.Implies(condition, ok)


class World:
    """From the valuation date; or, given `after`, from any year later than that.

    `shared_names` gives the second program's names for those that the first calls otherwise.
    """

    def __init__(
        self,
        programs: Sequence[Program],
        budget: Budget,
        *,
        after: int | None = None,
        points: int | None = None,
        shared_names: Mapping[str, str] | None = None,
    ) -> None:
        self.budget = budget
        self.points = points
        self.facts: list[Formula] = []
        self.cells: dict[Cell, Formula] = {}
        self.given: dict[tuple[str, int], Formula] = {}
        """Whether the history table has a past value."""
        self.elapsed: Formula | None = None if after is None else z3.Int("elapsed")
        if after is not None:
            self.facts.append(z3.Int("elapsed") >= after)
        self.sides = [
            Side(self, program, {} if index else shared_names or {})
            for index, program in enumerate(programs)
        ]
        self.year = 0
        self._unknowns: list[tuple[object, list[Formula], Symbol]] = []

    def advance(self) -> None:
        self.year += 1
        for side in self.sides:
            side.run_year(self.year)

    def cell(self, program: Program, name: str, column: str, year: int, point: int) -> Formula:
        key = Cell(column, year, point * program.per_policy(name))
        if key not in self.cells:
            value = self.cells[key] = z3.Real(repr(tuple(key)))
            if program[name].type == FLAG:
                self.facts.append(z3.Or(value == 0, value == 1))
            # Where ranges differ, the wider counts. `initial` need not keep to them.
            ranges = [
                each.range or (-math.inf, math.inf)
                for side in self.sides
                for each in side.program.inputs.values()
                if side.program.column(each.name) == column
            ]
            if ranges and (year > 0 or self.elapsed is None):
                low, high = min(r[0] for r in ranges), max(r[1] for r in ranges)
                self.facts += [value >= exact(low)] if math.isfinite(low) else []
                self.facts += [value <= exact(high)] if math.isfinite(high) else []
        return self.cells[key]

    def unknown(self, kind: object, formulas: list[Formula], may_fail: bool) -> Symbol:
        """The value of a sum or a root that these formulas determine."""
        formulas = [z3.BoolVal(True) if each is True else each for each in formulas]
        for other_kind, others, symbol in self._unknowns:
            if other_kind == kind:
                pairs = [(a, b) for a, b in zip(formulas, others, strict=True) if not a.eq(b)]
                differ = z3.Or(*(a != b for a, b in pairs))
                if not pairs or self.budget.ask(*self.facts, differ, share=0.2)[0] == z3.unsat:
                    return symbol
        symbol = Symbol(z3.FreshReal(), z3.FreshBool() if may_fail else True)
        self._unknowns.append((kind, formulas, symbol))
        return symbol


class _At(NamedTuple):
    year: int
    point: int
    reached: Formula
    local: Mapping[str, Formula]
    solves: int = 0


class Side:
    """One program in a world."""

    def __init__(self, world: World, program: Program, shared_names: Mapping[str, str]) -> None:
        self.world = world
        self.program = program
        self.branches: dict[Span, list[Formula]] = {}
        """The conditions under which each branch is taken."""
        self.zero_divisors: dict[Span, list[Formula]] = {}
        self._shared_names = shared_names
        self._values: dict[tuple[str, int, int], Symbol] = {}
        self._pasts: dict[tuple[str, int, int], Symbol] = {}
        self._needs = world.facts
        self._initial_years = {n: range(1 - len(s.values), 1) for n, s in program.initial.items()}

    def points(self, per_policy: bool) -> range:
        return range((self.world.points or 1) if per_policy else 1)

    def run_year(self, year: int) -> None:
        for name, definition in self.program.definitions.items():
            for point in self.points(definition.per_policy):
                self._values[name, year, point] = self.evaluate(definition.formula, year, point)

    def ok(self, year: int) -> Formula:
        return all_of(*(symbol.ok for (_, at, _), symbol in self._values.items() if at == year))

    def evaluate(self, term: Term, year: int, point: int) -> Symbol:
        return self._term(term, _At(year, point, True, {}))

    def value(self, name: str, year: int, point: int) -> Formula:
        program = self.program
        if name in program.params:
            return exact(program.params[name].value)
        point *= program.per_policy(name)
        if year > 0 and name in program.definitions:
            return self._values[name, year, point].value
        if year > 0 or (self.world.elapsed is not None and name in program.inputs):
            return self.world.cell(program, name, program.column(name), year, point)
        if (name, year, point) not in self._pasts:
            anything = self.world.elapsed is not None
            self._pasts[name, year, point] = (
                Symbol(z3.FreshReal()) if anything else self._past(name, year, point)
            )
        value, is_known = self._pasts[name, year, point]
        self._needs.append(all_of(is_known))
        return value

    def _past(self, name: str, year: int, point: int) -> Symbol:
        """A value from before the first year, and the condition under which there is one."""
        program, world, otherwise = self.program, self.world, None
        if year in self._initial_years.get(name, ()):
            written = program.initial[name].values[-year]
            if len(written) > 1 and world.points is None:
                value = z3.Real(repr([program.constant(term) for term in written]))
            else:
                value = self.evaluate(written[point % len(written)], 1, 0).value
            otherwise = Symbol(value)
        elif derivable(program, self._initial_years, name, year):
            outer, self._needs = self._needs, []
            value, ok = self.evaluate(program.definitions[name].formula, year, point)
            otherwise, self._needs = Symbol(value, all_of(ok, *self._needs)), outer
        if otherwise and name not in program.inputs and program.definitions[name].kind != "decide":
            return otherwise
        column = self._shared_names.get(name, program.column(name))
        given = world.given.setdefault((column, year), z3.Bool(f"has {column} {year}"))
        cell = world.cell(program, name, column, year, point)
        if otherwise is None:
            return Symbol(cell, given)
        return Symbol(z3.If(given, cell, otherwise.value), z3.Or(given, otherwise.ok))

    def _term(self, term: Term, at: _At) -> Symbol:
        match term:
            case terms.Const():
                return Symbol(exact(term.value))
            case terms.Ref():
                return Symbol(self.value(term.name, at.year, at.point))
            case terms.Local():
                return Symbol(at.local[term.name])
            case terms.Year():
                elapsed = self.world.elapsed
                return Symbol(z3.RealVal(at.year) + (0 if elapsed is None else z3.ToReal(elapsed)))
            case terms.Past():
                return Symbol(self._past_years(term, at))
            case terms.Apply():
                return self._apply(term, at)
            case terms.Choice():
                return self._choose(term, at)
            case terms.Lookup():
                value, ok = self._term(term.argument, at)
                return Symbol(self._look_up(term.table, value), ok)
            case terms.Call():
                values, oks = self._all(term.arguments, at)
                local = dict(zip(term.function.parameters, values, strict=True))
                value, ok = self._term(term.function.body, at._replace(local=local))
                return Symbol(value, all_of(*oks, ok))
            case terms.Aggregate():
                return self._aggregate(term, at)
            case terms.Solve():
                return self._solve(term, at)
            case terms.Invalid():
                raise AssertionError(term)
            case _:
                assert_never(term)

    def _all(self, parts: Sequence[Term], at: _At) -> tuple[list[Formula], list[Formula]]:
        symbols = [self._term(part, at) for part in parts]
        return [each.value for each in symbols], [each.ok for each in symbols]

    def _under(self, condition: Formula, term: Term, at: _At) -> Symbol:
        value, ok = self._term(term, at._replace(reached=all_of(at.reached, condition)))
        return Symbol(value, _given_that(condition, ok))

    def _choose(self, term: terms.Choice, at: _At) -> Symbol:
        left, taken = z3.BoolVal(True), []
        oks: list[Formula] = []
        for condition, branch in (*term.branches, (None, term.otherwise)):
            test = self._under(left, condition, at) if condition else Symbol(z3.RealVal(1))
            chosen = z3.And(left, test.value != 0)
            self.branches.setdefault(branch.span, []).append(all_of(at.reached, chosen))
            value, ok = self._under(chosen, branch, at)
            taken.append((test.value != 0, value))
            oks += (test.ok, ok)
            left = z3.And(left, test.value == 0)
        value = reduce(lambda rest, each: z3.If(*each, rest), reversed(taken[:-1]), taken[-1][1])
        return Symbol(value, all_of(*oks))

    def _look_up(self, table: terms.LookupTable, argument: Formula) -> Formula:
        keys, values = (
            [self.evaluate(t, 1, 0).value for t in c] for c in (table.keys, table.values)
        )
        result = values[0]
        for row, (key, piece) in enumerate(zip(keys, values, strict=True), 1):
            if table.method == "linear" and row < len(keys):
                piece = piece + z3.simplify((values[row] - piece) / (keys[row] - key)) * (
                    argument - key
                )
            result = z3.If(argument >= key, piece, result)
        return result

    def _solve(self, term: terms.Solve, at: _At) -> Symbol:
        ends, oks = self._all((term.low, term.high), at)
        trial = z3.Real(f"trial {at.solves}")
        within = z3.And(trial >= _MATHS.least(*ends), trial <= _MATHS.greatest(*ends))
        inside = _At(
            at.year,
            at.point,
            all_of(at.reached, within),
            {**at.local, term.variable: trial},
            at.solves + 1,
        )
        (left, right), sides_ok = self._all((term.left, term.right), inside)
        ok = all_of(*sides_ok)
        kind = ("solve", at.year, at.point, at.solves)
        root = self.world.unknown(kind, [*ends, left - right, ok], ok is not True)
        return Symbol(root.value, all_of(*oks, root.ok))

    def _past_years(self, term: terms.Past, at: _At) -> Formula:
        window, lags = term.window, term.lags(self.program.constant(term.length))
        values = [self.value(term.name, at.year - lag, at.point) for lag in lags]
        if window.reduction is None:
            return values[0]
        combined = reduce(partial(window.reduction.combine, _MATHS), values)
        return combined / len(values) if window.is_mean else combined

    def _aggregate(self, term: terms.Aggregate, at: _At) -> Symbol:
        parts = [self._term(term.body, at._replace(point=p)) for p in self.points(True)]
        if not self.world.points:
            kind = (term.function, at.year)
            return self.world.unknown(kind, list(parts[0]), parts[0].ok is not True)
        combine = partial(term.aggregation.reduction.combine, _MATHS)
        return Symbol(reduce(combine, [p.value for p in parts]), all_of(*(p.ok for p in parts)))

    def _apply(self, term: terms.Apply, at: _At) -> Symbol:
        operation, (*first, last) = term.operation, term.arguments
        values, oks = self._all(first, at)
        if operation.needs_last:
            final = self._under(operation.needs_last(*values), last, at)
        else:
            final = self._term(last, at)
        values.append(final.value)
        if operation.divides:
            is_zero = all_of(at.reached, final.value == 0)
            self.zero_divisors.setdefault(last.span, []).append(is_zero)
        value = as_real((operation.exact or operation.formula)(_MATHS, *values))
        return Symbol(value, all_of(*oks, final.ok, _domain(operation, values)))


def _domain(operation: Operation, values: list[Formula]) -> Formula:
    """The condition under which the operation has a value on these arguments."""
    if operation.defined:
        return operation.defined(_MATHS, *values)
    conditions = (each.holds(*values) for each in operation.preconditions)
    needed = [each for each in conditions if not z3.is_true(z3.simplify(each))]
    return needed[0] if len(needed) == 1 else all_of(*needed)
