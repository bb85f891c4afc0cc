"""Reads a table of bonds."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date

import numpy as np
from attrs import evolve, frozen

from engine.components.assets.bond_doubts import doubt_accrued, doubt_values
from engine.components.assets.bond_terms import TERM_COLUMNS, read_terms, warn_of_rows
from engine.components.assets.bonds import STILL, Bonds, RiskNeutral
from engine.components.assets.schedules import TERMS, schedule_of
from engine.files.cells import normalise_name
from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import InputTable, read_table, reported_to
from engine.scenarios.claims import MarketCurve, market_of
from engine.scenarios.curves import Curve
from engine.scenarios.grades import UNRATED
from engine.scenarios.ratings import credit_step, no_spread_for
from rulelang.arrays import Flags, Floats, Integers, Records
from rulelang.diagnostics import Log, format_count, join_names, refusal

SOVEREIGNS = ("government", "sovereign", "souverain", "état")
_VALUES = ("market_value", "price", "spread")
COLUMNS = (
    Column("id", "text", None),
    Column("nominal", low=0),
    Column("units", "number", 1.0, low=0),
    *TERM_COLUMNS,
    Column("market_value", "number", None, low=0, unless=_VALUES),
    Column("price", "number", None, low=0, adds_up=False, per_hundred=True, unless=_VALUES),
    Column("spread", "rate", None, low=-0.1, high=0.5, unless=_VALUES),
    Column("book_value", "number", None, low=0),
    Column("accrued", "number", None),
    Column("clean_values", "flag", None, is_late=True, unless=("nominal",)),
    Column("issuer", "text", None),
    Column("rating", "text", None),
)

# A value this far from the promised payments is a mistake of units, not a distressed bond.
_PLAUSIBLE = (0.02, 5.0)
_SAME_PRICE = 5e-5
"""Half of the last digit of a price with two decimals."""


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
            none, names, terms = np.zeros(0), np.zeros(0, str), np.zeros(0, TERMS)
            payments = schedule_of(terms, self.today, none).payments
            figures = payments, none, none, none, self.risk_neutral, names, names, names
            return Bonds(*figures, terms=terms, follows=np.zeros(0, np.int64))
        with reported_to(log) as own:
            table = read_table(evolve(source, as_at=self.today), COLUMNS, own)
            return self.bonds_of(table, source, own)

    def bonds_of(self, table: InputTable, source: TableSource, log: Log) -> Bonds:
        for names in (("maturity", "term"), _VALUES):
            if not any(map(table.has, names)):
                wanted = " or ".join(f"`{name}`" for name in names)
                note = (
                    f'to map a header of yours, give the table `columns = {{ {names[0]} = "..." }}`'
                )
                raise refusal(f"a table of bonds needs a column {wanted}", table.place(), note)
        terms = read_terms(table, self.today, {*source.columns, *source.constants}, log)
        held = _held(table, terms, log)
        table, terms = table.only(held), terms[held]

        nominal = table["nominal"] * table["units"]
        is_priced = np.isnan(table["market_value"]) & ~np.isnan(table["price"])
        # Beside a value that may include accrued interest, 0 only says that it does.
        is_blank = (table["accrued"] == 0) & ~is_priced
        stated = np.where(is_blank, np.nan, table["accrued"]) / nominal
        schedule = schedule_of(terms, self.today, stated)
        doubt_accrued(table, schedule, stated, terms, log)
        payments, none = schedule.payments, np.zeros(len(table))
        payments = evolve(payments, amount=payments.amount * nominal[payments.bond])
        issuers, ratings, ids = (table[key].astype(str) for key in ("issuer", "rating", "id"))
        figures = payments, nominal, none, none, self.risk_neutral, issuers, ratings, ids
        bonds = Bonds(*figures, terms=terms, follows=np.full(len(table), STILL))
        accrued = np.where(np.isnan(stated), schedule.accrued * nominal, table["accrued"])
        bonds = self._fitted(
            table, bonds, accrued, _are_clean(table, terms, stated, accrued, log), log
        )

        doubt_values(table, bonds, self.curve, log)
        if bonds.is_indexed.any() and (fault := market_of(self.curve).pricing.indexation_fault):
            message = f"this bond is priced on today's forward inflation in every year, as {fault}"
            note = "it may then earn more or less than cash: see the run's `leakage`"
            warn_of_rows(table, bonds.is_indexed, "coupon_type", message, log, note)
        return evolve(bonds, follows=self._ratings_followed(table, bonds, log))

    def _fitted(
        self, table: InputTable, bonds: Bonds, accrued: Floats, is_clean: Flags, log: Log
    ) -> Bonds:
        """With the spreads and the yields that give their values."""
        curve, booked = self.curve, bonds.payments
        promised, rates = bonds.promised(curve), booked.rates(curve)
        premium = curve.illiquidity_premium if isinstance(curve, MarketCurve) else 0.0
        market = table["market_value"] + accrued * is_clean
        market = _or_else(market, _clean_price(table, bonds.terms) + accrued)
        market = _or_else(market, promised.value(rates, np.nan_to_num(table["spread"]) - premium))
        book = _or_else(table["book_value"] + accrued * is_clean, market)
        if unbooked := int(np.isnan(table["book_value"]).sum()):
            lacking = format_count(unbooked, "bond")
            message = f"no book value for {lacking}: the market value stands for it"
            log.warn(message, table.place(), "such a bond has no unrealised gain or loss today")

        risk_free = promised.value(rates, np.zeros(len(table)))
        for name, values in (("market", market), ("book", book)):
            odd = (values < _PLAUSIBLE[0] * risk_free) | (values > _PLAUSIBLE[1] * risk_free)
            note = (
                "values are for the whole line, and `price` is per 100 of nominal; see also `units`"
            )
            table.refuse(
                odd, None, f"this bond's {name} value is far from its payments'", log, note
            )
        log.raise_errors()
        spread, book_yield = promised.spread_for(market, rates), booked.spread_for(book, 0.0)
        missed = ~np.isclose(promised.value(rates, spread), market, rtol=1e-11, atol=0)
        missed |= ~np.isclose(booked.value(0.0, book_yield), book, rtol=1e-11, atol=0)
        table.refuse(
            missed, None, "no yield gives this bond its value, so near to its maturity", log
        )
        log.raise_errors()
        return evolve(bonds, spread=spread, book_yield=book_yield)

    def _ratings_followed(self, table: InputTable, bonds: Bonds, log: Log) -> Integers:
        ratings = (
            market_of(self.curve).pricing.ratings if self.risk_neutral == "stochastic" else None
        )
        if ratings is None:
            return bonds.follows
        names, which = np.unique(bonds.ratings, return_inverse=True)
        found = [credit_step(name or "NR") for name in names.tolist()]
        steps = np.array([STILL if step is None else step for step in found], np.int64)[which]
        moves = ~np.isin(bonds.issuers, [normalise_name(name) for name in self.sovereigns])
        note = (
            f"a rating is a step from 0 to {UNRATED - 1}, letters such as `AA-` or `Baa2`, or `NR`"
        )
        table.refuse(moves & (steps == STILL), "rating", "this is no rating", log, note)
        for step in sorted(set(steps[moves].tolist()) - {*ratings.steps, UNRATED, STILL}):
            note = f"`scenarios.credit.ratings` has {join_names(ratings.names)}"
            table.refuse(moves & (steps == step), "rating", no_spread_for(step), log, note)
        message = "this bond has no `rating`, so its spread never moves"
        note = "give it one or, for a government, name its `issuer` in `assets.sovereigns`"
        warn_of_rows(table, moves & (steps == UNRATED), None, message, log, note)
        return np.where(moves & (steps != UNRATED), steps, STILL)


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


def _clean_price(table: InputTable, terms: Records) -> Floats:
    """Of the whole line. An indexed bond is quoted before indexation."""
    return np.asarray(
        table["nominal"] * table["units"] * terms["index_ratio"] * table["price"] / 100
    )


def _are_clean(
    table: InputTable, terms: Records, stated: Floats, accrued: Floats, log: Log
) -> Flags:
    """Whether a row's market and book values leave accrued interest out. Both do, or neither."""
    priced, told = _clean_price(table, terms), table["clean_values"]
    market, rounding = table["market_value"], _SAME_PRICE * table["nominal"] * table["units"]
    shows_clean = np.abs(market - priced) <= rounding
    shows_dirty = (np.abs(market - priced - accrued) <= rounding) & ~shows_clean
    by_price = np.isnan(market) & ~np.isnan(priced)
    assumed = by_price & np.isnan(stated) & ~np.isnan(table["book_value"])
    if (assumed := assumed & np.isnan(told) & (np.abs(accrued) > rounding)).any():
        log.warn(
            f"book values are taken to be clean, as prices are, so {accrued[assumed].sum():,.0f} "
            "of accrued interest is added to them",
            table.place(int(np.argmax(assumed)), "book_value"),
            "say so with `constants = { clean_values = true }`, or `false` if they include it",
        )
    guessed = (by_price | shows_clean | ~np.isnan(stated)) & ~shows_dirty
    return np.where(np.isnan(told), guessed, told == 1)


def _or_else(values: Floats, fallback: Floats) -> Floats:
    return np.where(np.isnan(values), fallback, values)
