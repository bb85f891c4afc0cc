"""What every layout of a table by age boils down to: a list of (year, age, figure)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import field, frozen

from engine.files.lattice import Lattice, lay_out
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import Log, Place


@frozen(eq=False)
class Figures:
    name: str
    years: Integers
    """All 0 in a table by age alone."""
    ages: Integers
    values: Floats
    place: Callable[[int], Place]
    survivors: bool = field(default=False, kw_only=True)
    by_calendar_year: bool = field(default=False, kw_only=True)
    select: Floats | None = field(default=None, kw_only=True)
    """As in `Mortality`."""
    title: str = field(default="", kw_only=True)

    def describe(self, year: int, age: int) -> str:
        which = f" in {year}" if self.by_calendar_year else f" of generation {year}"
        return f"age {age}" + which * bool(year)

    def lattice(self, log: Log) -> Lattice:
        lattice = lay_out(self.years, self.ages, self.values, self.describe, self.place, log)
        log.raise_errors()
        return lattice


def are_survivors(years: Integers, ages: Integers, values: Floats) -> bool:
    """Where no header says: rates never pass 1, and do not start high and fall ever after."""
    order = np.lexsort((ages, years))
    order = order[values[order] > 0]
    steps = np.diff(values[order])[np.diff(years[order]) == 0]
    falling = (steps < 0).any() and not (steps > 0).any()
    return bool((values > 1).any() or (falling and values[order].max() >= 0.5))
