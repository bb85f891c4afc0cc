"""Mortality tables: by number, in XTbML, or in any table of rates or survivors.

Whatever the layout, the figures become a list of (generation, age, figure), then a rectangle. In
each generation the ages run without a gap; before them the rate is unknown, after them it is 1.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from engine.files.columns import REQUIRED, Column
from engine.files.formats import source_bytes
from engine.files.lattice import OLDEST, Lattice, lay_out
from engine.files.layout import report_rows
from engine.files.source import TableSource
from engine.files.tables import OpenTable, open_table, reported_to
from engine.files.xtbml import pymort_file, read_xtbml
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import Log, Place, refusal
from rulelang.text import MEGABYTE, decode, read_text

MortalitySource: TypeAlias = int | TableSource
"""The annotation of a setting that is a pymort id or a table."""

_LARGEST_XML = 20 * MEGABYTE
_FIRST_YEAR, _LAST_YEAR = 1700, 2300
# A table that ends before this age, and below this rate, has probably been cut short.
_RIPE_AGE, _RIPE_RATE = 100, 0.2

_AGE = Column("age", "whole", low=0, high=OLDEST, aliases=("x",))
_GENERATION = Column(
    "generation",
    "whole",
    0,
    low=_FIRST_YEAR,
    high=_LAST_YEAR,
    aliases=("gen", "birth_year", "year_of_birth", "année_de_naissance"),
)
_RATES = Column("qx", "rate", None, low=0, high=1, aliases=("q(x)", "q"))
_SURVIVORS = Column("lx", "number", None, low=0, aliases=("l(x)",))


@frozen(eq=False)
class Mortality:
    name: str
    first_age: int
    first_generation: int
    qx: Floats = field(repr=False)
    """By generation and age. NaN before a generation's first age; the last column is all 1."""

    @property
    def by_generation(self) -> bool:
        return len(self.qx) > 1

    def rates(self, ages: ArrayLike, birth_years: ArrayLike, log: Log | None = None) -> Floats:
        """The probability of dying within the year, at each age in completed years.

        A year of birth beyond the table's is an error or, given a `log` to warn in, the nearest.
        """
        age, born = np.broadcast_arrays(np.floor(ages), np.floor(birth_years))
        column = age.astype(np.int64) - self.first_age
        rates = self.qx[self._rows(born, log), np.clip(column, 0, self.qx.shape[1] - 1)]
        unknown = np.isnan(rates) | (column < 0)
        if unknown.any():
            whose = f" for those born in {born[unknown][0]:.0f}" if self.by_generation else ""
            message = f"this mortality table has no rate at age {age[unknown][0]:.0f}{whose}"
            raise refusal(message, Place(self.name), "it starts at a later age")
        return np.asarray(rates)

    def _rows(self, born: Floats, log: Log | None) -> Integers:
        first, last = self.first_generation, self.first_generation + len(self.qx) - 1
        nearest = np.clip(born, first, last)
        if self.by_generation and (outside := born[nearest != born]).size:
            message = (
                f"this table is for those born from {first} to {last}, not in {outside[0]:.0f}"
            )
            if log is None:
                raise refusal(message, Place(self.name))
            log.warn(message, Place(self.name), "the nearest generation is used")
        return nearest.astype(np.int64) - first


@frozen
class _Figures:
    name: str
    generations: Integers
    ages: Integers
    values: Floats
    survivors: bool
    place: Callable[[int], Place]


def read_mortality(source: MortalitySource, log: Log, place: Place | None = None) -> Mortality:
    """Read a table. `place` is where its number is written, for the message if there is none."""
    with reported_to(log) as own:
        return _mortality(_figures(source, own, place), own)


def _figures(source: MortalitySource, log: Log, place: Place | None) -> _Figures:
    if isinstance(source, int):
        path = pymort_file(source)
        if not path.is_file():
            note = "TH00-02 is 1580 and TF00-02 is 1579; mort.soa.org lists the others"
            raise refusal(f"pymort has no mortality table numbered {source}", place, note)
        return _from_xtbml(read_text(path, limit=_LARGEST_XML), f"mortality table {source}")
    data = None if source.file is None else source_bytes(source)
    if data and b"<XTbML" in data[:4000].replace(b"\0", b""):
        if len(data) > _LARGEST_XML:
            limit = f"{_LARGEST_XML // MEGABYTE} MB"
            raise refusal(
                f"this XTbML file is larger than the limit of {limit}", Place(source.name)
            )
        return _from_xtbml(decode(data, source.name, source.encoding), source.name)
    table = open_table(source, [_AGE, _GENERATION, _RATES, _SURVIVORS], log, data)
    return _from_long(table) if table.has(_RATES) or table.has(_SURVIVORS) else _from_wide(table)


def _from_xtbml(text: str, name: str) -> _Figures:
    generations, ages, values = zip(*read_xtbml(text, name), strict=True)
    for age, value in zip(ages, values, strict=True):
        if not (0 <= age <= OLDEST and 0 <= value < np.inf):
            raise refusal(f"{value:g} at age {age} is impossible", Place(name))
    by_age = np.array(generations), np.array(ages), np.array(values)
    return _Figures(name, *by_age, _are_survivors(*by_age), lambda _: Place(name))


def _from_long(opened: OpenTable) -> _Figures:
    """A row per age, or per generation and age. Rates are preferred unless `lx` is mapped."""
    survivors = not opened.has(_RATES) or "lx" in opened.source.columns
    figure = _SURVIVORS if survivors else _RATES
    generation = evolve(_GENERATION, default=REQUIRED) if opened.has(_GENERATION) else _GENERATION
    table = opened.read([_AGE, generation, figure])
    return _Figures(
        table.name,
        table["generation"],
        table["age"],
        table[figure.name],
        survivors,
        lambda index: table.place(index, figure.name),
    )


def _from_wide(opened: OpenTable) -> _Figures:
    """A row per age and a column per generation, or the other way round."""
    by_age = opened.has(_AGE) or not opened.has(_GENERATION)
    key = _AGE if by_age else evolve(_GENERATION, default=REQUIRED)
    span = range(_FIRST_YEAR, _LAST_YEAR + 1) if by_age else range(OLDEST + 1)
    headers = [h for h in opened.headers if h.isdecimal() and len(h) <= 4 and int(h) in span]
    if not headers:
        message = "a mortality table needs `age`, and `qx` or `lx`, or a column per year of birth"
        note = 'if a column has another name, give the table `columns = { lx = "its header" }`'
        raise refusal(message, opened.place, note, opened.headers_found)
    table = opened.read([key, *(Column(header, "number", None, low=0) for header in headers)])
    across = np.repeat([int(header) for header in headers], len(table))
    down = np.tile(table[key.name], len(headers))
    generations, ages = (across, down) if by_age else (down, across)
    values = np.concatenate([table[header] for header in headers])

    def place(index: int) -> Place:
        return table.place(index % len(table), headers[index // len(table)])

    survivors = _are_survivors(generations, ages, values)
    return _Figures(table.name, generations, ages, values, survivors, place)


def _are_survivors(generations: Integers, ages: Integers, values: Floats) -> bool:
    """Where no header says: rates never pass 1, and do not fall all the way to old age."""
    order = np.lexsort((ages, generations))
    order = order[~np.isnan(values[order])]
    steps = np.diff(values[order])[np.diff(generations[order]) == 0]
    return bool((values > 1).any() or ((steps < 0).any() and not (steps > 0).any()))


def _mortality(figures: _Figures, log: Log) -> Mortality:
    def describe(generation: int, age: int) -> str:
        return f"age {age}" + (f" of generation {generation}" if generation else "")

    lattice = lay_out(
        figures.generations, figures.ages, figures.values, describe, figures.place, log
    )
    log.raise_errors()
    given = ~np.isnan(lattice.values)
    started = np.logical_or.accumulate(given, axis=1)
    ended = started & ~np.logical_or.accumulate(given[:, ::-1], axis=1)[:, ::-1]
    gaps = started & ~ended & ~given
    gaps[~given.any(axis=1), 0] = True
    lattice.refuse_gaps(gaps, describe, figures.name, log)
    qx = _rates_of_survivors(lattice, figures.place, log) if figures.survivors else lattice.values
    log.raise_errors()
    qx = np.column_stack([np.where(ended, 1.0, qx), np.ones(len(qx))])
    _doubt_early_end(qx, lattice.first_column, figures.name, log)
    return Mortality(figures.name, lattice.first_column, lattice.first_row, qx)


def _rates_of_survivors(lattice: Lattice, place: Callable[[int], Place], log: Log) -> Floats:
    alive = lattice.values
    next_year = np.column_stack([np.nan_to_num(alive[:, 1:]), np.zeros(len(alive))])
    origins = lattice.origins[:, 1:].ravel()
    report_rows(
        (alive[:, 1:] > alive[:, :-1]).ravel(),
        lambda _: "there are more survivors at this age than at the one before",
        lambda index: place(int(origins[index])),
        log,
        "if these are rates, give them as fractions, or in a column `qx`",
        most=3,
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(alive == 0, 1.0, (alive - next_year) / alive)


def _doubt_early_end(qx: Floats, first_age: int, name: str, log: Log) -> None:
    ends = (qx == 1).argmax(axis=1)
    abrupt = (qx[np.arange(len(qx)), ends - 1] < _RIPE_RATE) & (first_age + ends < _RIPE_AGE)
    if abrupt.any():
        age = first_age + ends[abrupt].min()
        log.warn(
            f"this mortality table ends abruptly: everyone left dies at age {age}", Place(name)
        )
