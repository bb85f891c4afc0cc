"""Reads a table of bonds."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from engine.components.assets.bond_doubts import doubt_accrued, doubt_values
from engine.components.assets.bond_terms import TERM_COLUMNS, read_terms, warn_of_rows
from engine.components.assets.bond_values import fitted
from engine.components.assets.bonds import STILL, Bonds, RiskNeutral
from engine.components.assets.clean_values import stated_accrued
from engine.components.assets.schedules import TERMS, Schedule, schedule_of
from engine.files.cells import normalise_name
from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import InputTable, read_table, reported_to
from engine.scenarios.claims import market_of
from engine.scenarios.curves import Curve
from engine.scenarios.grades import UNRATED
from engine.scenarios.ratings import Ratings, credit_step, no_spread_for
from rulelang.arrays import Flags, Floats, Integers, Records
from rulelang.diagnostics import Log, format_count, join_names, refusal

SOVEREIGNS = ("government", "sovereign", "souverain", "état")
SPREADS = (-0.1, 0.5)
"""The least and the most that a table can give."""
_VALUES = ("market_value", "price", "spread")
COLUMNS = (
    Column("id", "text", None),
    Column("nominal", low=0),
    Column("units", "number", 1.0, low=0),
    *TERM_COLUMNS,
    Column("market_value", "number", None, low=0, unless=_VALUES),
    Column("price", "number", None, low=0, adds_up=False, per_hundred=True, unless=_VALUES),
    Column("spread", "rate", None, low=SPREADS[0], high=SPREADS[1], unless=_VALUES),
    Column("book_value", "number", None, low=0),
    Column("accrued", "number", None, refuses_rates=True),
    Column("clean_values", "flag", None, is_late=True, unless=("nominal",)),
    Column("issuer", "text", None),
    Column("rating", "text", None),
)


@frozen
class BondReader:
    """It prices bonds on `curve`, and says how their spreads are to be lost."""

    today: date
    curve: Curve
    risk_neutral: RiskNeutral = "factor"
    sovereigns: Collection[str] = SOVEREIGNS
    """The issuers whose spreads no rating moves."""

    def read(self, source: TableSource | None, log: Log) -> Bonds:
        if source is None:
            none, terms = np.zeros(0), np.zeros(0, TERMS)
            return self._unpriced(
                terms, none, schedule_of(terms, self.today, none), *np.zeros((3, 0), str)
            )
        with reported_to(log) as own:
            table = read_table(evolve(source, as_at=self.today), COLUMNS, own)
            return self.bonds_of(table, source, own)

    def bonds_of(self, table: InputTable, source: TableSource, log: Log) -> Bonds:
        _require_columns(table)
        terms = read_terms(table, self.today, {*source.columns, *source.constants}, log)
        held = _held(table, terms, log)
        table, terms = table.only(held), terms[held]

        nominal, stated = table["nominal"] * table["units"], stated_accrued(table)
        schedule = schedule_of(terms, self.today, stated / nominal)
        doubt_accrued(table, schedule, stated / nominal, terms, log)
        names = (table[key].astype(str) for key in ("issuer", "rating", "id"))
        accrued = np.where(np.isnan(stated), schedule.accrued * nominal, stated)
        bonds = fitted(
            table, self._unpriced(terms, nominal, schedule, *names), accrued, self.curve, log
        )
        doubt_values(table, bonds, self.curve, log)
        if self.risk_neutral == "stochastic" and (ratings := market_of(self.curve).pricing.ratings):
            return evolve(bonds, follows=self._steps_followed(table, bonds, ratings, log))
        return bonds

    def _unpriced(
        self, terms: Records, nominal: Floats, schedule: Schedule, *names: NDArray[np.str_]
    ) -> Bonds:
        unit, (issuers, ratings, ids) = schedule.payments, names
        payments = evolve(unit, amount=unit.amount * nominal[unit.bond])
        figures = payments, nominal, 0 * nominal, 0 * nominal, self.risk_neutral
        return Bonds(
            *figures, issuers, ratings, ids, terms=terms, follows=np.full(len(terms), STILL)
        )

    def _steps_followed(
        self, table: InputTable, bonds: Bonds, ratings: Ratings, log: Log
    ) -> Integers:
        names, which = np.unique(bonds.ratings, return_inverse=True)
        found = [credit_step(name or "NR") for name in names.tolist()]
        steps = np.array([STILL if step is None else step for step in found], np.int64)[which]
        moves = ~np.isin(bonds.issuers, [normalise_name(name) for name in self.sovereigns])
        note = "a rating is a step from 0 to 6, letters such as `AA-` or `Baa2`, or `NR`"
        table.refuse(moves & (steps == STILL), "rating", "this is no rating", log, note)
        for step in sorted(set(steps[moves].tolist()) - {*ratings.steps, UNRATED, STILL}):
            note = f"`scenarios.credit.ratings` has {join_names(ratings.names)}"
            table.refuse(moves & (steps == step), "rating", no_spread_for(step), log, note)
        message = "this bond has no `rating`, so its spread never moves"
        note = "give it one or, for a government, name its `issuer` in `assets.sovereigns`"
        warn_of_rows(table, moves & (steps == UNRATED), None, message, log, note)
        return np.where(moves & (steps != UNRATED), steps, STILL)


def _require_columns(table: InputTable) -> None:
    for names in (("maturity", "term"), _VALUES):
        if not any(map(table.has, names)):
            wanted = " or ".join(f"`{name}`" for name in names)
            note = f'to map a header of yours, give the table `columns = {{ {names[0]} = "..." }}`'
            raise refusal(f"a table of bonds needs a column {wanted}", table.place(), note)


def _held(table: InputTable, terms: Records, log: Log) -> Flags:
    nominal = table["nominal"] * table["units"]
    held = (terms["term"] > 0) & (nominal > 0)
    unvalued = held & np.isnan([table[name] for name in _VALUES]).all(axis=0)
    table.refuse(unvalued, None, "this bond has no `market_value`, `price` or `spread`", log)
    log.raise_errors()
    if (matured := terms["term"] <= 0).any():
        log.warn(
            "left out as matured by the valuation date: "
            f"{format_count(int(matured.sum()), 'bond')} of nominal {nominal[matured].sum():,.0f}",
            table.place(int(np.argmax(matured))),
            "whatever they repaid belongs in `cash`",
        )
    message = "this bond has a value but no nominal, and is left out"
    warn_of_rows(table, ~held & ~matured & (table["market_value"] > 0), "nominal", message, log)
    return np.asarray(held)
