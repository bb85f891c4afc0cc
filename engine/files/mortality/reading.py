"""Reads a mortality table: by number, in XTbML, or in any table of rates or survivors.

Whatever the layout, the figures become a list of (year, age, figure), then a rectangle. In each
year the ages run without a gap; before them the rate is unknown, after them it is 1.
"""

from __future__ import annotations

import numpy as np
from attrs import evolve

from engine.files.lattice import Lattice
from engine.files.layout import report_rows
from engine.files.mortality.figures import Figures
from engine.files.mortality.improvement import read_improvement
from engine.files.mortality.layouts import read_layout
from engine.files.mortality.published import published_figures
from engine.files.mortality.source import MortalitySource, MortalityTable
from engine.files.mortality.table import Mortality
from engine.files.mortality.xtbml import Document, numbered_document, open_source
from engine.files.tables import reported_to
from rulelang.arrays import Flags, Floats, Integers
from rulelang.diagnostics import Log, Place, format_count, refusal

# A table that ends before this age, and below this rate, has probably been cut short.
_RIPE_AGE, _RIPE_RATE = 100, 0.2
_ADULT = 40
"""From this age on, no population is so small that a rate of 0 is likely to be meant."""


def read_mortality(
    source: MortalitySource,
    log: Log,
    place: Place | None = None,
    seniorities: Integers | None = None,
) -> Mortality:
    """`place` is where the table is named. `seniorities` are those of the lives that follow it."""
    table = MortalityTable.of(source)
    with reported_to(log) as own:
        if table.number is None:
            opened = open_source(table)
        else:
            opened = numbered_document(table.number, "mortality table", place)
        if isinstance(opened, Document):
            figures = published_figures(opened, table)
        else:
            figures = read_layout(table, opened, own)
        mortality = _ultimate(figures, table, own)
        if table.number is None:
            _doubt_shape(mortality, own)
        if table.select is None and seniorities is not None:
            _warn_of_unused_select(figures, table, seniorities, place, own)
        return _adjusted(mortality, figures, table, own)


def _ultimate(figures: Figures, source: MortalityTable, log: Log) -> Mortality:
    lattice = _without_padding(figures.lattice(log), figures, source, log)
    given = ~np.isnan(lattice.values)
    started, ended = _from_first(given), ~_until_last(given)
    gaps = started & ~ended & ~given
    gaps[~given.any(axis=1), 0] = True
    lattice.refuse_gaps(gaps, figures.describe, figures.name, log)
    qx = _rates_of_survivors(lattice, figures, log) if figures.survivors else lattice.values
    log.raise_errors()
    qx = np.column_stack([np.where(ended, 1.0, qx), np.ones(len(qx))])
    _doubt_early_end(
        qx[-1:] if figures.by_calendar_year else qx,
        lattice.first_column,
        figures.name,
        not figures.title,
        log,
    )

    ages = lattice.first_column + np.flatnonzero(given.any(axis=0))
    words = f"{'survivors' if figures.survivors else 'rates'} at ages {ages[0]} to {ages[-1]}"
    if len(qx) > 1:
        kind = "calendar year" if figures.by_calendar_year else "year of birth"
        words += f", by {kind} from {lattice.first_row} to {lattice.first_row + len(qx) - 1}"
    return Mortality(
        figures.name,
        lattice.first_column,
        lattice.first_row,
        qx,
        by_calendar_year=figures.by_calendar_year,
        description=f"{figures.title}: {words}" if figures.title else words,
    )


def _adjusted(table: Mortality, figures: Figures, source: MortalityTable, log: Log) -> Mortality:
    """With the select rates and the improvement that the source asks for."""
    if source.improvement is not None and len(table.qx) > 1:
        message = "this table is by year, so it has its improvement in it already"
        note = 'to take one calendar year from it, give it `columns = { qx = "2025" }`, or `where`'
        raise refusal(message, source.place("improvement"), note)
    table = evolve(
        table,
        select=figures.select if source.select else None,
        select_factors=source.select_factors,
        improvement=read_improvement(source, log),
    )
    words = [table.description]
    if table.select_period:
        factors = ", ".join(f"{each:g}" for each in table.select_factors)
        by = f", by the factors {factors}" * bool(factors)
        words.append(f"select for {format_count(table.select_period, 'year')}{by}")
    elif figures.select is not None:
        words.append("ultimate, without its select rates")
    if table.improvement:
        words.append(f"improving from {source.base_year} by {table.improvement.description}")
    return evolve(table, description="; ".join(words))


def _without_padding(
    lattice: Lattice, figures: Figures, source: MortalityTable, log: Log
) -> Lattice:
    """Zeros before the first figure are none. Nor are those after the last, among rates."""
    values, zeros = lattice.values, lattice.values == 0
    # A table without deaths, but for a last rate of 1, is made for a test and means what it says.
    real = (values > 0) & (figures.survivors | (values < 1))
    if (source.zeros == "rates" or not real.any()) and not figures.survivors:
        return lattice
    early, late = zeros & ~_from_first(values > 0), zeros & ~_until_last(values > 0)
    if figures.survivors:
        return evolve(lattice, values=np.where(early, np.nan, values))
    ages = np.broadcast_to(lattice.first_column + np.arange(values.shape[1]), values.shape)
    living = late & ~_from_first(values > 0.99)
    if source.zeros is None and living.any():
        setting = source.with_key('zeros = "padding"')
        log.warn(
            f"the zeros from age {ages[living][0]} on are no rates, so everyone left dies then",
            figures.place(int(lattice.origins[living][0])),
            f'if that is right, {setting}; if not, `zeros = "rates"`',
        )
    if (odd := zeros & ~early & ~late & (ages >= _ADULT)).any():
        note = f"""if that is right, {source.with_key('zeros = "rates"')}"""
        place = figures.place(int(lattice.origins[odd][0]))
        log.warn(f"by this table, nobody dies at age {ages[odd][0]}", place, note)
    return evolve(lattice, values=np.where(early | late, np.nan, values))


def _from_first(flags: Flags) -> Flags:
    return np.logical_or.accumulate(flags, axis=1)


def _until_last(flags: Flags) -> Flags:
    return _from_first(flags[:, ::-1])[:, ::-1]


def _rates_of_survivors(lattice: Lattice, figures: Figures, log: Log) -> Floats:
    alive = lattice.values
    next_year = np.column_stack([np.nan_to_num(alive[:, 1:]), np.zeros(len(alive))])
    origins = lattice.origins[:, 1:].ravel()
    report_rows(
        (alive[:, 1:] > alive[:, :-1]).ravel(),
        lambda index: (
            f"there are more survivors at age {figures.ages[origins[index]]} than at the one before"
        ),
        lambda index: figures.place(int(origins[index])),
        log,
        "if these are rates, give them as fractions, or in a column `qx`; "
        "if they are per mille, give the table `scale = { qx = 0.001 }`",
        most=3,
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(alive == 0, 1.0, (alive - next_year) / alive)


def _doubt_early_end(qx: Floats, first_age: int, name: str, in_file: bool, log: Log) -> None:
    ends = (qx == 1).argmax(axis=1)
    last_rates = np.where(ends > 0, qx[np.arange(len(qx)), ends - 1], 0)
    if (abrupt := (last_rates < _RIPE_RATE) & (first_age + ends < _RIPE_AGE)).any():
        age = first_age + ends[abrupt].min()
        message = f"this mortality table ends abruptly: everyone left dies at age {age}"
        log.warn(
            message, Place(name), "if it goes on further to the right, give it `blocks`" * in_file
        )


def _doubt_shape(table: Mortality, log: Log) -> None:
    """For rates that no population has, between the ages of 50 and 85. Flat ones are a test's."""
    ages = table.first_age + np.arange(table.qx.shape[1])
    shown = (ages >= 50) & (ages <= 85) & (table.qx[-1] < 1)
    ages, rates = ages[shown], table.qx[-1, shown]
    if len(ages) < 15 or np.isclose(rates, rates[0]).all():
        return
    note = "is this column the rate of death, from all causes and in the right unit?"
    too_low = rates[-1] < 0.0003 * 10 ** ((ages[-1] - 65) / 20)
    if rates[-1] < rates[0]:
        message = f"this mortality is lower at age {ages[-1]} than at {ages[0]}"
        log.warn(message, Place(table.name), note)
    elif too_low or (too_high := (ages <= 60) & (rates > 0.05)).any():
        at = -1 if too_low else int(too_high.argmax())
        message = f"a rate of death of {rates[at]:.3g} at age {ages[at]} is implausible"
        log.warn(message, Place(table.name), note)


def _warn_of_unused_select(
    figures: Figures, source: MortalityTable, seniorities: Integers, place: Place | None, log: Log
) -> None:
    period = 0 if figures.select is None else figures.select.shape[1]
    if recent := int((seniorities < period).sum()):
        log.warn(
            f"the select rates of {figures.name} are not used",
            place,
            f"its select period of {format_count(period, 'year')} "
            f"covers {format_count(recent, 'model point')}",
            f"to use them, {source.with_key('select = true')}; if not, `select = false`",
        )
