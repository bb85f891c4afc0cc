"""A fund's history table, as a frame by year that can be added to."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from engine.files.tables import Column, open_table
from engine.fund import Fund
from engine.scenarios.curves import Curve
from engine.valuation.projection import Projection
from engine.valuation.trace import trace_frame
from rulelang import limits
from rulelang.diagnostics import Log
from rulelang.yearly import header_key

_YEAR = Column("year", "whole", aliases=("année",))


def history_of(fund: Fund) -> pd.DataFrame:
    """Also the columns that only other rules of this model would read."""
    program, source = fund.program, fund.settings.history
    if source is None:
        return pd.DataFrame(index=pd.Index([], np.int64, name="year"))
    words = (*(each.name for each in program.vocabulary.inputs), *program.definitions)
    names = {header_key(word): word for word in words}

    def spelt(header: str) -> str:
        family, bracket, rest = header_key(header).partition("(")
        return header if header in words else names.get(family, "") + bracket + rest

    def is_known(header: str) -> bool:
        return header_key(header).partition("(")[0] in names

    table = open_table(source, [_YEAR], Log()).read([_YEAR], others=is_known)
    columns = {spelt(header): table[header].astype(float) for header in table.others}
    return pd.DataFrame(columns, pd.Index(table["year"], name="year"))


def history_a_year_on(fund: Fund, curve: Curve, more: dict[str, float]) -> pd.DataFrame:
    """`fund` is on its expected scenario, which ends the year on `curve` and with `more`."""
    projection, program = Projection(fund), fund.program
    space = projection.start(projection.paths(range(1)), None).space
    remembered = {
        program.column(name): {1 - back: past[0] for back, past in enumerate(years, 1)}
        for name, years in space.environment(0, 1).past.items()
        if not program.per_policy(name)
    }
    known = history_of(fund).combine_first(pd.DataFrame(remembered, dtype=float))
    just_ended = trace_frame(projection, 1).iloc[0].to_dict() | more
    implied = {name: float(years[0]) for name, years in fund.book.history.items() if name in known}
    for name in known.columns:
        if term := re.fullmatch(r"zc\((\d+)\)", name):
            implied[name] = float(fund.scenarios.curve.zero_rates(int(term[1])))
            just_ended[name] = float(curve.zero_rates(int(term[1])))
    added = pd.DataFrame([implied, just_ended], columns=known.columns)
    history = known.combine_first(added).round(14).sort_index().tail(limits.HISTORY_YEARS)
    return history.set_axis(history.index.astype(np.int64) - 1).rename_axis("year")
