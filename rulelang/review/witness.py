"""Small, round tables on which something shows, found by z3 or by trial and always replayed."""

from __future__ import annotations

import csv
import io
import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count, islice

import numpy as np
import z3
from attrs import evolve, frozen

from rulelang.analysis import terms
from rulelang.analysis.program import Program, ProgramInput
from rulelang.arrays import Floats
from rulelang.backends.history import missing_history
from rulelang.backends.stepper import Stepper
from rulelang.diagnostics import InputError
from rulelang.review.induction import Claim, look_back
from rulelang.review.reals import Formula, exact
from rulelang.review.symbolic import Budget, Cell, World, all_of
from rulelang.vocabulary import FLAG, MONEY, RATE

_FEWEST_YEARS = 8
_MOST_YEARS = 100


@frozen
class Witness:
    """A table for `eval`: inputs for the years from 1, and any history."""

    cells: Mapping[Cell, float]
    years: int
    points: int

    def rows(self) -> list[dict[str, float]]:
        years = range(min((cell.year for cell in self.cells), default=1), self.years + 1)
        return [
            {"year": year}
            | ({"policy": point + 1} if self.points > 1 else {})
            | {c.column: v for c, v in sorted(self.cells.items()) if c[1:] == (year, point)}
            for year in (range(1, self.years + 1) if years.start > 1 else years)
            for point in range(self.points)
        ]

    def to_csv(self) -> str:
        rows, text = self.rows(), io.StringIO()
        writer = csv.DictWriter(
            text, list({k: 0 for row in rows for k in row}), lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(
            {k: np.format_float_positional(v, trim="-") for k, v in r.items()} for r in rows
        )
        return text.getvalue()

    def values_by_name(self, program: Program) -> dict[str, dict[int, Floats]]:
        names = {program.column(name): name for name in (*program.inputs, *program.definitions)}
        given: dict[str, dict[int, Floats]] = {}
        for (column, year, point), value in self.cells.items():
            if (name := names.get(column)) and not point:
                cells = [self.cells.get(Cell(column, year, p), value) for p in range(self.points)]
                figures = np.array(cells)[:, None] if program.per_policy(name) else np.array(value)
                given.setdefault(name, {})[year] = figures
        return given

    def fill_cells(
        self, programs: Sequence[Program], choose: Callable[[Program, str], float]
    ) -> Witness:
        """With a value in every cell that the programs need and the table lacks."""
        cells = dict(self.cells)
        for program in programs:
            wanted = {name: list(range(1, self.years + 1)) for name in program.inputs}
            for name, years in missing_history(program, self._history(program)).items():
                wanted[name] = [*wanted.get(name, ()), *years]
            for name, years in wanted.items():
                for year in years:
                    for point in range(self.points if program.per_policy(name) else 1):
                        cells.setdefault(
                            Cell(program.column(name), year, point), choose(program, name)
                        )
        return evolve(self, cells=cells)

    def replay(
        self, program: Program, names: Sequence[str]
    ) -> Iterator[tuple[Stepper, dict[str, Floats]]]:
        """Each year's values, as `eval` gives them. Raises `InputError` where the rules fail."""
        given, policies = (
            self.values_by_name(program),
            [str(point + 1) for point in range(self.points)],
        )
        history = self._history(program)
        stepper = Stepper(
            program, outputs=names, policies=policies, history=history, backend="interpreter"
        )
        for year in range(1, self.years + 1):
            yield stepper, stepper.step({program.column(n): given[n][year] for n in program.inputs})

    def until(self, year: int) -> Witness:
        return Witness({c: v for c, v in self.cells.items() if c.year <= year}, year, self.points)

    def _history(self, program: Program) -> dict[str, dict[int, Floats]]:
        return {
            n: {y: v for y, v in years.items() if y <= 0}
            for n, years in self.values_by_name(program).items()
        }


Shows = Callable[[Witness], int | None]
"""The first year in which a table shows what is sought, if it does."""


def typical(program: Program, name: str) -> float:
    entry = program[name]
    offered = (
        each for each in program.vocabulary.inputs if each.name == name and each.typical is not None
    )
    usual = {RATE: 0.03, MONEY: 1000.0, FLAG: 0.0}.get(entry.type, 1.0)
    low, high = _range(program, name)
    return min(max(next((each.typical or 0.0 for each in offered), usual), low), high)


def find_witness(
    programs: Sequence[Program],
    claim: Claim,
    shows: Shows,
    budget: Budget,
    shared_names: Mapping[str, str] | None = None,
) -> Witness | None:
    """A table on which `claim` fails. `shows` tells that from a replay."""
    for candidate in _candidates(programs, claim, budget, shared_names):
        witness = candidate.fill_cells(programs, typical)
        if year := shows(witness):
            return _simplify_witness(witness.until(year), programs, shows)
    return None


def _candidates(
    programs: Sequence[Program],
    claim: Claim,
    budget: Budget,
    shared_names: Mapping[str, str] | None,
) -> Iterator[Witness]:
    every = [term for program in programs for term in terms.walk(*program.formulas)]
    horizon = max(_FEWEST_YEARS, 2 * look_back(programs) + 2)
    last = horizon
    if any(isinstance(term, terms.Year) for term in every):
        figures = [term.value for term in every if isinstance(term, terms.Const)]
        figures += [param.value for program in programs for param in program.params.values()]
        last = max([horizon, *(int(figure) + 2 for figure in figures if figure < _MOST_YEARS)])
    if not look_back(programs) and not any(isinstance(term, terms.Year) for term in every):
        last = 1
    sizes = (1, 2) if any(isinstance(term, terms.Aggregate) for term in every) else (1,)
    trials = _trials(programs, last, sizes[-1])

    yield Witness({}, last, 1)
    yield from islice(_trials(programs, 1, 1), 40)
    worlds = [World(programs, budget, points=size, shared_names=shared_names) for size in sizes]
    for _ in range(last):
        for world in worlds:
            world.advance()
            yield from _models(world, z3.Not(claim(world)), shared_names or {})
            world.facts.append(all_of(*(side.ok(world.year) for side in world.sides)))
        if budget.spent:
            break
    yield from islice(trials, 20 + 300 // last)


def _models(world: World, sought: Formula, shared_names: Mapping[str, str]) -> Iterator[Witness]:
    """Solutions, the roundest first, since a tie survives only in round figures."""
    answer, any_model = world.budget.ask(*world.facts, sought, share=0.5)
    if answer == z3.unsat:
        return
    entries = {
        p.column(n): (p, n)
        for p in (s.program for s in world.sides)
        for n in (*p.inputs, *p.definitions)
    }
    usual, on_grid = [], []
    for cell, value in world.cells.items():
        low, high, step = _usual(*entries[cell.column])
        usual.append(z3.And(value >= exact(low), value <= exact(high)))
        on_grid.append(value == z3.ToReal(z3.FreshInt()) * exact(step))
    for extra in ([*usual, *on_grid], usual, on_grid, None):
        model = (
            any_model
            if extra is None
            else world.budget.ask(*world.facts, sought, *extra, share=0.1)[1]
        )
        if model is not None:
            cells = {
                cell: _as_float(model.eval(value, model_completion=True))
                for cell, value in world.cells.items()
                if cell.year > 0
                or z3.is_true(model.eval(world.given[cell[:2]], model_completion=True))
            }
            for old, new in shared_names.items():
                cells |= {c._replace(column=old): v for c, v in cells.items() if c.column == new}
            yield Witness(cells, world.year, world.points or 1)


def _as_float(figure: Formula) -> float:
    return float((figure.approx(20) if z3.is_algebraic_value(figure) else figure).as_fraction())


def _trials(programs: Sequence[Program], years: int, points: int) -> Iterator[Witness]:
    chance = random.Random(0)

    def draw(program: Program, name: str) -> float:
        if chance.random() < 0.5:
            return typical(program, name)
        low, high, step = _usual(program, name)
        figure = round(chance.uniform(low, high) * chance.choice((1, 1, 0.1)) / step) * step
        return min(max(round(figure, 10), low), high)

    return (Witness({}, years, 1 + trial % points).fill_cells(programs, draw) for trial in count())


def _range(program: Program, name: str) -> tuple[float, float]:
    entry = program[name]
    return (entry.range if isinstance(entry, ProgramInput) else None) or (-math.inf, math.inf)


def _usual(program: Program, name: str) -> tuple[float, float, float]:
    """The span in which a value looks realistic, and the step of round values there."""
    kind, middle, (least, most) = program[name].type, typical(program, name), _range(program, name)
    step = {RATE: 0.0025, MONEY: 10.0}.get(kind, 1.0)
    high = 1.0 if kind == FLAG else max(abs(middle) * (3 if kind == RATE else 10), 10 * step)
    return min(max(0.0, least), middle), min(high, most), step


def _simplify_witness(witness: Witness, programs: Sequence[Program], shows: Shows) -> Witness:
    """Each cell is left out, made typical or rounded, if the table then still shows the same."""
    entries = {p.column(n): (p, n) for p in programs for n in (*p.inputs, *p.definitions)}
    for cell, value in sorted(witness.cells.items()) if len(witness.cells) < 300 else ():
        without = {
            c: v
            for c, v in witness.cells.items()
            if c != cell and not (cell.year <= 0 and c[:2] == cell[:2])
        }
        low, high = _range(*entries[cell.column])
        rounded = [float(f"{value:.{digits}g}") for digits in (1, 2, 3, 5)]
        options = [without, *({**witness.cells, cell: v} for v in rounded if low <= v <= high)]
        for cells in options if cell in witness.cells else ():
            if (
                shows(simpler := evolve(witness, cells=cells).fill_cells(programs, typical))
                == witness.years
            ):
                witness = simpler
                break
    return witness


def outcomes(witness: Witness, program: Program, name: str) -> list[Floats | None]:
    """A name's value by year. It ends with None if the rules fail."""
    found: list[Floats | None] = []
    try:
        for _, values in witness.replay(program, [name]):
            found.append(values[name].ravel())
    except InputError:
        found.append(None)
    return found
