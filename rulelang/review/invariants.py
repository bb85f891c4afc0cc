"""Guesses at what always holds of the values that rules remember, for an induction to lean on.

They are read off a simulation. A wrong guess costs only time, since each must be proved too.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import z3

from rulelang.analysis import terms
from rulelang.arrays import Flags, Floats
from rulelang.review.premises import Premises
from rulelang.review.reals import exact
from rulelang.review.search import first_batch
from rulelang.review.simulation import Outcome, simulate
from rulelang.review.solver import Formula
from rulelang.review.tables import Batch, drawn
from rulelang.review.world import World

Claim = Callable[[World], Formula]
"""About the world's latest year. It is proved only for runs that have not failed before."""

_CLOSE = 1e-9
_MOST_RELATIONS = 4
_MOST_BOUNDS = 3
_MOST_STUDIED = 30
_MOST_CLAIMS = 60
_LONGEST_COUNT = 40


class Guesses(NamedTuple):
    alike: set[str]
    """The definitions that both sides have, and that never differed."""
    equations: list[Claim]
    bounds: list[Claim]


class _Observed(NamedTuple):
    side: int
    term: terms.Term
    values: Floats
    """Wherever all sides ran."""

    def formula(self, world: World) -> Formula:
        return world.sides[self.side].evaluate(self.term, world.year).value


def guess(premises: Premises) -> Guesses:
    outcomes = simulate(premises, _sample(premises), trace=True)
    stopped = np.logical_or.reduce([each.stopped for each in outcomes])
    ran = np.repeat(~stopped[:, np.newaxis], outcomes[0].points, axis=1)
    if not ran.any():
        return Guesses(set(), [], [])
    named = {
        (side, name): _Observed(side, terms.Ref(name, span=each.span), outcome.series(name)[ran])
        for side, outcome in enumerate(outcomes)
        for name, each in outcome.program.definitions.items()
    }
    alike = {
        twin
        for (side, name), each in named.items()
        if not side and (1, twin := premises.shared_name(0, name)) in named
        if _agree(each.values, named[1, twin].values)
    }
    looked_at = [{past.name for past in program.pasts} for program in premises.sides]
    remembered = [each for (side, name), each in named.items() if name in looked_at[side]]
    twins: list[Claim] = [
        partial(_relation, operator.eq, each, named[1, twin])
        for (side, name), each in named.items()
        if not side and name in looked_at[0] and (twin := premises.shared_name(0, name)) in alike
    ]
    others = [*_other_figures(outcomes, ran, remembered[0])] if remembered else []
    equations: list[Claim] = []
    bounds: list[Claim] = []
    for index, each in enumerate(remembered[:_MOST_STUDIED]):
        partners = [*remembered[:index], *(o for o in others if o.side != each.side or _is_year(o))]
        equations += islice(_equations(each, partners), _MOST_RELATIONS)
        equations += _calendar(each, others[0])
        bounds += _bounds(each, premises, [*remembered[:index], *others[:1]])
    return Guesses(alike, twins + equations[:_MOST_CLAIMS], bounds[:_MOST_CLAIMS])


def _sample(premises: Premises) -> Batch:
    """Long enough for a counter to reach any figure in the rules, and to show a cycle."""
    batch = first_batch(premises)
    counts = [int(each) for each in premises.figures if each % 1 == 0 and each <= _LONGEST_COUNT]
    years = 2 * max([0, *counts]) + 2
    remembers = any(past.name in p.definitions for p in premises.sides for past in p.pasts)
    if years <= batch.start.years or not remembers:
        return batch
    return drawn(premises, years, batch.start.points, len(batch.allowed) // 4, 0)


def _other_figures(outcomes: Sequence[Outcome], ran: Flags, near: _Observed) -> Iterator[_Observed]:
    """The year, then every part of every formula."""
    years = np.broadcast_to(np.arange(1.0, len(ran) + 1)[:, np.newaxis, np.newaxis], ran.shape)
    yield _Observed(
        0, terms.Year(span=near.term.span), years[ran] + outcomes[0].program.elapsed_years
    )
    for side, outcome in enumerate(outcomes):
        for term, values in outcome.series_of_terms():
            if not isinstance(term, terms.Const | terms.Year) and np.isfinite(values[ran]).all():
                yield _Observed(side, term, values[ran])


def _is_year(observed: _Observed) -> bool:
    return isinstance(observed.term, terms.Year)


def _agree(a: Floats, b: Floats) -> bool:
    return bool(np.allclose(a, b, rtol=_CLOSE, atol=_CLOSE * float(np.median(abs(a)) + _CLOSE)))


def _equations(y: _Observed, partners: Sequence[_Observed]) -> Iterator[Claim]:
    """That it is a linear function of another figure, or that one is the other within limits."""
    for x in partners:
        if _agree(y.values, x.values):
            yield partial(_relation, operator.eq, y, x)
    for x in partners:
        first, last = x.values.argmin(), x.values.argmax()
        if _agree(y.values, x.values) or not (width := x.values[last] - x.values[first]):
            continue
        slope = (y.values[last] - y.values[first]) / width
        least = abs(x.values).argmin()
        offset = y.values[least] - slope * x.values[least]
        if slope and np.isfinite(offset) and _agree(y.values, slope * x.values + offset):
            yield partial(_relation, partial(_is_linear, _round(slope), _round(offset)), y, x)
        for a, b in ((y, x), (x, y)):
            low, high = a.values.min(), a.values.max()
            if low < high and _agree(a.values, b.values.clip(low, high)):
                floor = low if b.values.min() < low else None
                cap = high if b.values.max() > high else None
                yield partial(_relation, partial(_is_limited, floor, cap), a, b)


def _calendar(y: _Observed, year: _Observed) -> Iterator[Claim]:
    """That it depends on the year alone, and from some year on repeats itself."""
    years, firsts, positions = np.unique(year.values, return_index=True, return_inverse=True)
    values = y.values[firsts]
    if (values[positions] != y.values).any():
        return
    for period in range(1, len(years) // 2):
        start = 1 + max(np.flatnonzero(values[period:] != values[:-period]), default=-1)
        if start + 2 * period < len(years):
            schedule = dict(zip(years[: start + period], values, strict=False))
            yield partial(_relation, partial(_is_on_schedule, schedule, period), y, year)
            return


def _is_on_schedule(values: dict[float, float], period: int, y: Formula, year: Formula) -> Formula:
    """The last `period` years of `values` come round for ever."""
    cases = []
    for when, value in values.items():
        is_due = year == exact(when)
        if when > max(values) - period:
            is_due = z3.And(year >= exact(when), z3.ToInt(year) % period == int(when) % period)
        cases.append(z3.And(is_due, y == _round(value)))
    return z3.Or(*cases)


def _bounds(y: _Observed, premises: Premises, partners: Sequence[_Observed]) -> Iterator[Claim]:
    """That it keeps to one side of another figure, or of the nearest that the rules hold."""
    ends = (end for column in premises.entries for end in premises.range_of(column))
    figures = sorted({0.0, *premises.figures, *filter(np.isfinite, ends)})
    low, high = y.values.min(), y.values.max()
    below = [each for each in reversed(figures) if each <= low + _CLOSE * abs(low)]
    above = [each for each in figures if each >= high - _CLOSE * abs(high)]
    for compare, limits in ((operator.ge, below), (operator.le, above)):
        nearest = [*limits[:_MOST_BOUNDS], *limits[-1:], *(each for each in limits if each == 0)]
        yield from (partial(_bound, compare, y, each) for each in dict.fromkeys(nearest))
        for x in partners:
            if compare(y.values, x.values).all() and not _agree(y.values, x.values):
                yield partial(_relation, compare, y, x)
    if low > 0:
        yield partial(_bound, operator.gt, y, 0.0)
    if (y.values % 1 == 0).all():
        yield lambda world: z3.IsInt(y.formula(world))


def _round(figure: float) -> Formula:
    """The simple fraction or the short decimal of which it is a rounded copy."""
    near = Fraction(figure).limit_denominator(1000)
    is_near = abs(near - figure) <= _CLOSE * max(abs(figure), 0.001)
    return z3.RealVal(str(near)) if is_near else exact(float(f"{figure:.9g}"))


def _is_linear(slope: Formula, offset: Formula, y: Formula, x: Formula) -> Formula:
    return y == slope * x + offset


def _is_limited(floor: float | None, cap: float | None, y: Formula, x: Formula) -> Formula:
    for limit, beyond in ((floor, operator.lt), (cap, operator.gt)):
        x = x if limit is None else z3.If(beyond(x, _round(limit)), _round(limit), x)
    return y == x


def _relation(holds: Callable[..., Formula], y: _Observed, x: _Observed, world: World) -> Formula:
    return z3.Implies(world.runs(), holds(y.formula(world), x.formula(world)))


def _bound(holds: Callable[..., Formula], y: _Observed, limit: float, world: World) -> Formula:
    return z3.Implies(world.runs(), holds(y.formula(world), exact(limit)))
