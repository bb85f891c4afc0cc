"""Mortality improvement: q(x, t) = q(x, t - 1) (1 - i(x, t)), from a table's base year on."""

from __future__ import annotations

import numpy as np
from attrs import evolve, field, frozen

from engine.files.columns import REQUIRED, Column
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
_TREND = evolve(_RATE, name="trend", aliases=())
"""A continuous rate, as in DAV 2004 R: the rate of death falls by the factor exp(-trend)."""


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
    lattice.refuse_gaps(np.isnan(lattice.values), figures.describe, figures.name, log)
    log.raise_errors()
    if (fastest := np.abs(lattice.values).max()) > _FASTEST:
        note = 'bare figures are fractions: write "1.5%", or give the table `percent = ["rate"]`'
        raise refusal(f"mortality cannot change by {fastest:.0%} in a year", place, note)
    if np.median(lattice.values) < 0:
        note = "an improvement is positive: 1% takes a rate of 0.0200 to 0.0198"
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
    opened = open_table(
        source, [AGE, YEAR, evolve(_RATE, default=None), evolve(_TREND, default=None)], log, data
    )
    column = _TREND if opened.has(_TREND) else _RATE
    if not opened.has(column) and (figures := wide(opened, YEAR, [_RATE])):
        return figures
    years = [evolve(YEAR, default=REQUIRED)] if opened.has(YEAR) else []
    table = opened.read([AGE, *years, column])
    return Figures(
        table.name,
        table["year"] if years else np.zeros(len(table), np.int64),
        table["age"],
        -np.expm1(-table["trend"]) if column is _TREND else table["rate"],
        lambda index: table.place(index, column.name),
    )
