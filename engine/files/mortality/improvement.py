"""Mortality improvement: q(x, t) = q(x, t - 1) (1 - i(x, t)), from a table's base year on."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain

import numpy as np
from attrs import evolve, field, frozen

from engine.files.columns import REQUIRED, Column
from engine.files.lattice import BANDS
from engine.files.mortality.figures import Figures
from engine.files.mortality.layouts import AGE, YEAR, wide
from engine.files.mortality.published import SCALE, part_figures
from engine.files.mortality.source import MortalityTable
from engine.files.mortality.xtbml import Document, numbered_document, open_source
from engine.files.source import TableSource
from engine.files.tables import open_table
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import Log, refusal

_FASTEST = 0.15
_RATE = Column("rate", "rate", low=-1, high=1, aliases=("improvement",))
_AS_RATES: dict[str, Callable[[Floats], Floats]] = {
    "rate": lambda rate: rate,
    "trend": lambda trend: -np.expm1(-trend),
    "change": lambda change: -change,
}
"""The columns that can give a scale. A trend is a continuous rate, as in DAV 2004 R."""


@frozen(eq=False)
class Improvement:
    """Beyond its first and last ages and years, the nearest rate goes on."""

    description: str
    base_year: int
    first_year: int
    first_age: int
    steps: Floats = field(repr=False)
    """By calendar year and age: the logarithm of the year's rate of death over the last's."""

    def factors(self, ages: Integers, years: Integers) -> Floats:
        """What multiplies the rates of the base year."""
        column = np.clip(ages - self.first_age, 0, self.steps.shape[1] - 1)
        summed = np.cumsum(self.steps, axis=0)

        def until(year: Integers | int) -> Floats:
            row = np.clip(year - self.first_year, 0, len(self.steps) - 1)
            beyond = year - self.first_year - row
            return np.asarray(summed[row, column] + beyond * self.steps[row, column])

        return np.exp(until(years) - until(self.base_year))


def read_improvement(table: MortalityTable, log: Log) -> Improvement | None:
    source, place = table.improvement, table.place("improvement")
    if source is None or table.base_year is None:
        return None
    if isinstance(source, TableSource):
        opened = open_source(source)
        figures = (
            _published(opened) if isinstance(opened, Document) else _table(source, opened, log)
        )
    elif isinstance(source, int) and source:
        figures = _published(numbered_document(source, "improvement scale", place))
    else:
        nowhere = np.zeros(1, np.int64)
        figures = Figures(
            f"{source * 100:g}% a year", nowhere, nowhere, np.array([source]), lambda _: place
        )
    lattice = (figures := evolve(figures, by_calendar_year=True)).lattice(log)
    lattice = lattice.in_bands() if isinstance(source, TableSource) and source.bands else lattice
    lattice.refuse_gaps(np.isnan(lattice.values), figures.describe, figures.name, log, BANDS)
    log.raise_errors()
    if (fastest := np.abs(lattice.values).max()) > _FASTEST:
        note = 'bare figures are fractions: write "1.5%", or give the table `percent = ["rate"]`'
        raise refusal(f"mortality cannot change by {fastest:.0%} in a year", place, note)
    if np.median(lattice.values) < 0:
        note = "an improvement is positive; if falls have a minus sign, call the column `change`"
        log.warn("under this scale, mortality mostly rises", place, note)
    steps = np.log1p(-lattice.values)
    name = figures.title or figures.name
    return Improvement(name, table.base_year, lattice.first_row, lattice.first_column, steps)


def _published(document: Document) -> Figures:
    note = "write its yearly rates in a table with the columns `age` and `rate`"
    if document.content_code != SCALE or len(document.parts) != 1:
        raise document.refusal("is not an improvement scale", "")
    figures = part_figures(document.parts[0], document)
    if "trend" in document.title.lower():
        raise document.refusal("is a trend, for a formula of its own", note)
    if np.median(figures.values) < 0:
        raise document.refusal("writes improvements with a minus sign", note)
    return figures


def _table(source: TableSource, data: bytes | None, log: Log) -> Figures:
    forms = [evolve(_RATE, name=name, aliases=()) for name in _AS_RATES if name != "rate"]
    likely = [AGE, YEAR, *(evolve(each, default=None) for each in (*forms, _RATE))]
    opened = open_table(source, likely, log, data)
    named = (each for each in (*forms, _RATE) if each.name in opened.source.columns)
    column = next(chain(named, filter(opened.has, (*forms, _RATE))), None)
    if column is None and (figures := wide(opened, YEAR, [_RATE])):
        return figures
    years = [evolve(YEAR, default=REQUIRED)] if opened.has(YEAR) else []
    table = opened.read([AGE, *years, column or _RATE])
    name = (column or _RATE).name
    return Figures(
        table.name,
        table["year"] if years else np.zeros(len(table), np.int64),
        table["age"],
        _AS_RATES[name](table[name]),
        lambda index: table.place(index, name),
    )
