"""Structural lapses: one rate, a list by seniority, or a table by seniority and perhaps age."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from engine.files.columns import REQUIRED, Column
from engine.files.lattice import BANDS, OLDEST, lay_out
from engine.files.settings import Rate
from engine.files.source import TableSource
from engine.files.tables import OpenTable, open_table, reported_to
from engine.files.wide import WideTable, read_wide
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import Log, Place, refusal

LapseSource: TypeAlias = Rate | tuple[Rate, ...] | TableSource
"""The annotation of a setting that is a rate, a list of rates or a table."""

_AGE = Column("age", "whole", 0, low=0, high=OLDEST, open_ended=True)
_SENIORITY = evolve(_AGE, name="seniority", default=REQUIRED, aliases=("ancienneté", "anc"))
_POLICY_YEAR = evolve(_SENIORITY, name="policy_year", low=1, aliases=())
_RATE = Column("rate", "rate", low=0, high=1, aliases=("lapse_rate", "taux_rachat"))
_IMPLAUSIBLE = 0.3


@frozen(eq=False)
class Lapses:
    table: Floats = field(repr=False)
    """By seniority and age."""
    first_seniority: int = 0
    first_age: int = 0

    def rates(self, seniority: ArrayLike, ages: ArrayLike) -> Floats:
        """The share that lapses within the year, by completed years; flat beyond the ends."""
        rows = _positions(seniority, self.first_seniority, self.table.shape[0])
        return np.asarray(self.table[rows, _positions(ages, self.first_age, self.table.shape[1])])


def read_lapses(
    source: float | Sequence[float] | TableSource, log: Log, place: Place | None = None
) -> Lapses:
    """A list starts at seniority 0. `place` is where a rate or a list is written, for messages."""
    with reported_to(log) as own:
        if isinstance(source, TableSource):
            lapses, place = _from_table(source, own), Place(source.name)
        else:
            lapses = _from_list(source, own, place)
        if _IMPLAUSIBLE <= (usual := np.median(lapses.table)) <= 1:
            note = f'for {usual:g}%, write "{usual:g}%", or give a table `percent = ["rate"]`'
            own.warn(f"these lapses are typically {usual:.0%} a year", place, note)
        return lapses


def _from_list(source: float | Sequence[float], log: Log, place: Place | None) -> Lapses:
    rates = np.array(source, dtype=np.float64).reshape(-1, 1)
    if not rates.size:
        raise refusal("a list of lapse rates needs at least one rate", place)
    for rate in rates[~((rates >= 0) & (rates <= 1))]:
        log.error(f"a lapse rate lies between 0% and 100%, not at {rate * 100:g}%", place)
    return Lapses(rates)


def _from_table(source: TableSource, log: Log) -> Lapses:
    opened = open_table(source, [_SENIORITY, evolve(_POLICY_YEAR, default=1), _AGE, _RATE], log)
    from_one = "policy_year" in source.columns or not opened.has(_SENIORITY)
    key = _POLICY_YEAR if from_one and opened.has(_POLICY_YEAR) else _SENIORITY
    table = _as_grid(opened, key) or _as_list(opened, key)

    def describe(seniority: int, age: int) -> str:
        return f"seniority {seniority}" + f" at age {age}" * bool(table.across.any())

    seniorities = table.down - (key is _POLICY_YEAR)
    lattice = lay_out(seniorities, table.across, table.values, describe, table.place, log)
    lattice = lattice.in_bands() if source.bands else lattice
    lattice.refuse_gaps(np.isnan(lattice.values), describe, table.name, log, BANDS)
    if lattice.first_row == 1:
        log.warn(
            "this table starts at seniority 1, whose rate also serves for 0",
            opened.place,
            "seniority counts completed years, so a policy's first year is 0; "
            "if 1 is the first year, call the column `policy_year`",
        )
    return Lapses(lattice.values, lattice.first_row, lattice.first_column)


def _as_list(opened: OpenTable, key: Column) -> WideTable:
    """Seniorities run down, and ages across, as in `_as_grid`."""
    table = opened.read([key, evolve(_AGE, default=REQUIRED) if opened.has(_AGE) else _AGE, _RATE])
    return WideTable(table.name, table[key.name], table["age"], table["rate"], table.place)


def _as_grid(opened: OpenTable, key: Column) -> WideTable | None:
    """A column for each age or, if the ages run down, for each seniority."""
    if opened.has(_RATE) or opened.has(key) == opened.has(_AGE):
        return None
    down = key if opened.has(key) else evolve(_AGE, default=REQUIRED)
    if (table := read_wide(opened, down, range(OLDEST + 1), [_RATE])) is None:
        return None
    if (large := table.values > 1).any():
        note = 'if the table is in per cent, give it `percent = ["rate"]`'
        raise refusal("a lapse rate is at most 100%", table.place(int(large.argmax())), note)
    return table if down is key else table._replace(down=table.across, across=table.down)


def _positions(years: ArrayLike, first: int, count: int) -> Integers:
    return np.asarray(np.clip(np.floor(years) - first, 0, count - 1), dtype=np.int64)
