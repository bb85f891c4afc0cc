"""From the values that a bond table gives, clean or dirty, to each bond's spread and book yield."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from engine.components.assets.bond_doubts import PRICE_AS_FRACTION
from engine.components.assets.bonds import Bonds
from engine.components.assets.clean_values import are_clean, first_of, header_says, is_priced
from engine.files.tables import InputTable
from engine.scenarios.claims import illiquidity_premium
from engine.scenarios.curves import Curve
from rulelang.arrays import Floats
from rulelang.diagnostics import Log, format_count

# A value this far from the promised payments is a mistake of units, not a distressed bond.
_PLAUSIBLE = (0.02, 5.0)


def fitted(table: InputTable, bonds: Bonds, accrued: Floats, curve: Curve, log: Log) -> Bonds:
    """With the spreads and the yields that give their dirty values."""
    promised, booked, rates = bonds.promised(curve), bonds.payments, bonds.payments.rates(curve)
    premium = illiquidity_premium(curve)
    quoted = bonds.nominal * bonds.terms["index_ratio"] * table["price"] / 100
    price = quoted - accrued * (header_says(table, "price") == 0)
    is_clean, is_book_clean = are_clean(table, price, accrued, bonds.nominal, log)
    by_spread = promised.value(rates, np.nan_to_num(table["spread"]) - premium)
    market = first_of(table["market_value"] + accrued * is_clean, price + accrued, by_spread)
    book = first_of(table["book_value"] + accrued * is_book_clean, market)
    if unbooked := int(np.isnan(table["book_value"]).sum()):
        lacking = format_count(unbooked, "bond")
        message = f"no book value for {lacking}: the market value stands for it"
        log.warn(message, table.place(), "such a bond has no unrealised gain or loss today")

    risk_free = promised.value(rates, np.zeros(len(table)))
    message, tiny = (
        "this bond's market value is far from its payments'",
        is_priced(table) & (quoted < _PLAUSIBLE[0] * risk_free),
    )
    table.refuse(tiny, "price", message, log, PRICE_AS_FRACTION)
    log.raise_errors()
    note = "values are for the whole line, and `price` is per 100 of nominal; see also `units`"
    for name, values in (("market", market), ("book", book)):
        odd = (values < _PLAUSIBLE[0] * risk_free) | (values > _PLAUSIBLE[1] * risk_free)
        table.refuse(odd, None, f"this bond's {name} value is far from its payments'", log, note)
    log.raise_errors()
    spread, book_yield = promised.spread_for(market, rates), booked.spread_for(book, 0.0)
    missed = ~np.isclose(promised.value(rates, spread), market, rtol=1e-11, atol=0)
    missed |= ~np.isclose(booked.value(0.0, book_yield), book, rtol=1e-11, atol=0)
    table.refuse(missed, None, "no yield gives this bond its value, so near to its maturity", log)
    log.raise_errors()
    return evolve(bonds, spread=spread, book_yield=book_yield)
