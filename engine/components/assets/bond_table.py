"""Reads a table of bonds."""

from __future__ import annotations

from datetime import date

import numpy as np
from attrs import evolve

from engine.components.assets.bonds import Bonds, Payments, RiskNeutral, years_between
from engine.components.vocabulary import LONGEST_TERM
from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import InputTable, read_table, reported_to
from engine.files.values.dates import END_YEARS
from engine.scenarios.curves import Curve
from rulelang.arrays import Flags, Floats, Integers
from rulelang.diagnostics import Log, format_count, refusal

_VALUES = ("market_value", "price", "spread")
COLUMNS = (
    Column("id", "text", None),
    Column("nominal", low=0),
    Column("units", "number", 1.0, low=0),
    Column("coupon", "rate", low=-0.02, high=0.3),  # Bought at par, when rates were negative.
    Column("frequency", "whole", 1, low=0, high=12),
    Column("redemption", "rate", 1.0, low=0.01, high=3),
    Column("maturity", "date", None, near=END_YEARS, unless=("term",)),
    Column("term", "number", None, high=LONGEST_TERM, unless=("maturity",)),
    Column("market_value", "number", None, low=0, unless=_VALUES),
    Column("price", "number", None, low=0, adds_up=False, per_hundred=True, unless=_VALUES),
    Column("spread", "rate", None, low=-0.1, high=0.5, unless=_VALUES),
    Column("book_value", "number", None, low=0),
    Column("accrued", "number", 0.0),
    Column("issuer", "text", None),
    Column("rating", "text", None),
)

# A value this far from the promised payments is a mistake of units, not a distressed bond.
_PLAUSIBLE = (0.02, 5.0)
_USUAL_SPREADS, _BOOK_APART = (-0.03, 0.05), 4
_SOON, _LONG_AGO = 0.5, 40
"""In years. Before `_SOON`, the rounding of a price moves a yield too much to judge by."""


def read_bonds(
    source: TableSource | None, today: date, curve: Curve, risk_neutral: RiskNeutral, log: Log
) -> Bonds:
    if source is None:
        none, whole = np.zeros(0), np.zeros(0, np.int64)
        return Bonds(Payments(whole, none, none), none, none, none, risk_neutral)
    dated = evolve(source, as_at=today)
    with reported_to(log) as own:
        return _bonds_of(read_table(dated, COLUMNS, own), today, curve, risk_neutral, own)


def _bonds_of(
    table: InputTable, today: date, curve: Curve, risk_neutral: RiskNeutral, log: Log
) -> Bonds:
    terms = _terms(table, today)
    held = (terms > 0) & (table["nominal"] * table["units"] > 0)
    _check_lines(table, terms, held, log)
    column = {each.name: table[each.name][held] for each in COLUMNS}
    term, nominal = terms[held], column["nominal"] * column["units"]
    frequency = np.maximum(column["frequency"], 1)
    coupon = nominal * column["coupon"]
    payments = Payments.of(term, frequency, coupon, nominal * column["redemption"])
    rates = payments.rates(curve)

    accrued = coupon * (np.bincount(payments.bond) / frequency - term)
    market = column["market_value"] + column["accrued"]
    market = _or_else(market, nominal * column["price"] / 100 + accrued)
    market = _or_else(market, payments.value(rates, np.nan_to_num(column["spread"])))
    book = _or_else(column["book_value"] + column["accrued"], market)
    if unbooked := int(np.isnan(column["book_value"]).sum()):
        message = (
            f"no book value for {format_count(unbooked, 'bond')}: the market value stands for it"
        )
        log.warn(message, table.place(), "such a bond has no unrealised gain or loss today")

    risk_free = payments.value(rates, np.zeros(len(term)))
    for name, values in (("market", market), ("book", book)):
        odd = np.zeros(len(table), dtype=bool)
        odd[held] = (values < _PLAUSIBLE[0] * risk_free) | (values > _PLAUSIBLE[1] * risk_free)
        note = "values are for the whole line, and `price` is per 100 of nominal; see also `units`"
        table.refuse(odd, None, f"this bond's {name} value is far from its payments'", log, note)
    log.raise_errors()
    spread, book_yield = payments.spread_for(market, rates), payments.spread_for(book, 0.0)
    missed = ~np.isclose(payments.value(rates, spread), market, rtol=1e-11, atol=0)
    missed |= ~np.isclose(payments.value(0.0, book_yield), book, rtol=1e-11, atol=0)
    odd[held] = missed
    table.refuse(odd, None, "no yield gives this bond its value, so near to its maturity", log)
    later = term > _SOON
    _doubt_values(table, np.flatnonzero(held)[later], spread[later], (book / market)[later], log)
    issuers, ratings, ids = (
        np.array([x or "" for x in column[key]], str) for key in ("issuer", "rating", "id")
    )
    return Bonds(payments, nominal, spread, book_yield, risk_neutral, issuers, ratings, ids)


def _terms(table: InputTable, today: date) -> Floats:
    dated = ~np.isnat(table["maturity"])
    dates = np.where(dated, table["maturity"], np.datetime64(today))
    return np.where(dated, years_between(today, dates), table["term"])


def _check_lines(table: InputTable, terms: Floats, held: Flags, log: Log) -> None:
    for names in (("maturity", "term"), _VALUES):
        if not any(map(table.has, names)):
            wanted = " or ".join(f"`{name}`" for name in names)
            note = f'to map a header of yours, give the table `columns = {{ {names[0]} = "..." }}`'
            raise refusal(f"a table of bonds needs a column {wanted}", table.place(), note)
    table.refuse(np.isnan(terms), None, "this bond has neither a `maturity` nor a `term`", log)
    table.refuse(terms > LONGEST_TERM, "maturity", f"this is over {LONGEST_TERM} years away", log)
    note = "Excel puts a year of two digits, from 30 on, in the last century"
    table.refuse(terms < -_LONG_AGO, "maturity", f"this is over {_LONG_AGO} years ago", log, note)
    unpaid = (table["frequency"] == 0) & (table["coupon"] != 0)
    table.refuse(unpaid, "frequency", "a frequency of 0 is for a bond with no coupon", log)
    unvalued = held & np.isnan([table[name] for name in _VALUES]).all(axis=0)
    table.refuse(unvalued, None, "this bond has no `market_value`, `price` or `spread`", log)
    log.raise_errors()
    if (matured := terms <= 0).any():
        nominal = (table["nominal"] * table["units"])[matured].sum()
        log.warn(
            "left out as matured by the valuation date: "
            f"{format_count(int(matured.sum()), 'bond')} of nominal {nominal:,.0f}",
            table.place(int(np.argmax(matured))),
            "whatever they repaid belongs in `cash`",
        )


def _doubt_values(
    table: InputTable, rows: Integers, spreads: Floats, book_to_market: Floats, log: Log
) -> None:
    """For bonds whose figures do not go together. A spread that the table gives is believed."""

    def warn(odd: Flags, message: str, note: str) -> None:
        others = f"likewise {format_count(int(odd.sum()) - 1, 'other bond')}" * int(odd.sum() > 1)
        log.warn(message, table.place(int(rows[odd][0])), note, others)

    coupons, (low, high) = table["coupon"][rows], _USUAL_SPREADS
    odd = ((spreads > high) & (coupons >= high)) | (spreads < low) | (spreads > 4 * high)
    if (odd := odd & np.isnan(table["spread"][rows])).any():
        message = f"this bond has a spread of {spreads[odd][0]:.1%} over the curve"
        note = 'check its price and its maturity; a coupon in per cent needs `percent = ["coupon"]`'
        warn(odd, f"{message}, on a coupon of {coupons[odd][0]:.2%}", note)
    if (odd := np.abs(np.log(book_to_market)) > np.log(_BOOK_APART)).any():
        message = f"this bond's book value is {book_to_market[odd][0]:.2f} times its market value"
        warn(odd, message, "are both for the whole line, and in one unit?")


def _or_else(values: Floats, fallback: Floats) -> Floats:
    return np.where(np.isnan(values), fallback, values)
