"""Equities and property at the valuation date: each class as a whole, and its lines."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from engine.files.columns import Column
from engine.files.settings import Rate, setting
from engine.files.source import TableSource
from engine.files.tables import InputTable, read_table
from rulelang.arrays import Records
from rulelang.diagnostics import Log

LINE = np.dtype(
    [("id", object), *((name, float) for name in ("market_value", "book_value", "income", "pdd"))]
)
NO_LINES = np.zeros(0, LINE)

INCOME = Column("income", "rate", 0.0, low=0, high=0.3)
PDD = Column("pdd", "number", 0.0, low=0, is_late=True, unless=("market_value",))
_COLUMNS = (
    Column("id", "text", None, is_late=True, unless=("market_value",)),
    Column("market_value", low=0),
    Column("book_value", low=0),
    INCOME,
    PDD,
)


@frozen
class Pool:
    """A holding of equities or property. It follows one index."""

    market_value: float = setting(low=0)
    book_value: float = setting(low=0)
    income: Rate = setting(0.0, low=0, high=0.3)
    """The part of the value at each year's end that is paid as dividends or rent."""


def read_pool(source: Pool | TableSource, log: Log) -> tuple[Pool, Records]:
    if isinstance(source, Pool):
        return source, NO_LINES
    return pool_of(read_table(source, _COLUMNS, log))


def pool_of(table: InputTable) -> tuple[Pool, Records]:
    """The whole, and its lines if there are several."""
    lines = np.zeros(len(table), LINE)
    for name in LINE.names or ():
        lines[name] = table[name]
    market = lines["market_value"]
    income = np.average(lines["income"], weights=market) if market.any() else 0.0
    whole = Pool(float(market.sum()), float(lines["book_value"].sum()), float(income))
    return whole, lines if len(lines) > 1 and market.any() else NO_LINES


def lines_within(pool: Pool, lines: Records) -> Records:
    """The lines, scaled to add up to a pool that a shock may have moved."""
    lines = lines.copy()
    for name in ("market_value", "book_value"):
        if total := lines[name].sum():
            lines[name] *= getattr(pool, name) / total
    return lines
