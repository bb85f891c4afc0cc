"""The table that carries yields from the first pass to the second.

It has a row for each scenario and year; scenario 0 is the certainty-equivalent one. Beside the
yields stand that year's deflator and ten-year rate. A second pass compares them with its own on
every path, so a table made on other scenarios is refused however it came to differ.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from attrs import frozen

from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import read_table, reported_to
from engine.protocol.settings.fund import LONGEST_HORIZON
from engine.scenarios.paths import MOST_SCENARIOS, Paths
from rulelang.arrays import Floats, Records
from rulelang.backends.layout import LANES, aligned_zeros, in_blocks, lanes_record
from rulelang.diagnostics import Log, Place, format_count, refusal

if TYPE_CHECKING:
    from engine.valuation.fund import Fund
    from engine.valuation.projection import Projection, Run
    from engine.valuation.workers import Workers

YIELDS = ("purchase_yield", "book_yield", "total_return", "realised_return")
"""Series of the ledger. They are blank once the fund has closed."""
MARKS = ("deflator", "ten_year_rate")
MARK_TERM = 10

_COLUMNS = (
    Column("scenario", "whole", low=0, high=MOST_SCENARIOS),
    Column("year", "whole", low=1, high=LONGEST_HORIZON),
    *(Column(name, "rate", None, low=-100, high=100) for name in YIELDS),
    Column("deflator", low=0, adds_up=False),
    Column("ten_year_rate", "rate", low=-1, high=100),
)
STORED = lanes_record([*YIELDS, *MARKS, "known"])
_SAME = 1e-7
"""Wide enough for a table that a spreadsheet has saved with eight decimals."""
_AGAIN = "run the first pass again, with this curve, these scenarios and `store_yields = true`"


def _marks(paths: Paths) -> tuple[Floats, Floats]:
    """`MARKS` as [block, year - 1, lane]."""
    rate = paths.prices[1:, MARK_TERM] ** (-1 / MARK_TERM) - 1
    return paths.deflator[1:].swapaxes(0, 1), rate.swapaxes(0, 1)


def yield_table(fund: Fund, workers: Workers) -> pd.DataFrame:
    """Project the fund again, since a valuation keeps too little of each path."""
    from engine.valuation.projection import Projection

    projection = Projection(fund)
    batches = workers.map(_batch, projection, projection.batches())
    figures = np.concatenate([_figures(projection.certainty_equivalent()), *batches], axis=1)
    scenario, year = np.indices(figures.shape[1:]).reshape(2, -1)
    columns = dict(zip((*YIELDS, *MARKS), figures.reshape(len(figures), -1), strict=True))
    return pd.DataFrame({"scenario": scenario, "year": year + 1} | columns)


def _batch(projection: Projection, batch: range) -> Floats:
    return _figures(projection.project(projection.paths(batch), batch.start + 1))


def _figures(run: Run) -> Floats:
    """[column, scenario, year - 1]"""
    count = run.space.scenarios
    yields = [run.ledger.series(name, count, closed=np.nan).T for name in YIELDS]
    marks = [each.swapaxes(1, 2).reshape(-1, each.shape[1])[:count] for each in _marks(run.paths)]
    return np.array([*yields, *marks])


@frozen(eq=False)
class StoredYields:
    name: str
    columns: dict[str, Floats]
    """[year - 1, scenario]"""

    def require_years(self, years: int) -> None:
        if years > (stored := len(self.columns["deflator"])):
            message = (
                f"these yields stop after {format_count(stored, 'year')}, and the run has {years}"
            )
            raise refusal(message, Place(self.name), f"use `--years {stored}`, or {_AGAIN}")

    def in_blocks(self, first: int, count: int, years: int) -> Records:
        """[block, year - 1], for `count` scenarios from the one numbered `first`."""
        if first + count - 1 > (last := self.columns["deflator"].shape[1] - 1):
            message = f"these yields are for {format_count(last, 'scenario')}, and the run has more"
            raise refusal(message, Place(self.name), f"use `--scenarios {last}`, or {_AGAIN}")
        stored = aligned_zeros((-(-count // LANES), years), STORED)
        for name, column in self.columns.items():
            stored[name] = in_blocks(column[:years, first : first + count]).swapaxes(0, 1)
        return stored

    def require_paths(self, stored: Records, paths: Paths, first: int, years: slice) -> None:
        """Refuse unless `paths` are those on which the yields in `stored` were earned."""
        for name, ours in zip(MARKS, _marks(paths), strict=True):
            here, there = ours[:, years], stored[name][:, years]
            if (other := ~np.isclose(here, there, rtol=_SAME, atol=_SAME)).any():
                block, year, lane = at = tuple(np.argwhere(other)[0])
                raise refusal(
                    "these yields were made on other scenarios",
                    Place(self.name),
                    f"in scenario {first + block * LANES + lane}, year {years.start + year + 1}, "
                    f"`{name}` is {there[at]:.8f} in the table and {here[at]:.8f} in this run",
                    _AGAIN,
                    "a stress of interest rates, or `movement` over a year, needs the full "
                    "projection: leave out `yields`",
                )


def read_yields(source: TableSource, log: Log) -> StoredYields:
    with reported_to(log) as own:
        table = read_table(source, _COLUMNS, own)
        if absent := [name for name in YIELDS if not table.has(name)]:
            note = "the table is `yields.csv`, stored by `rulelang run --out`"
            raise refusal(f"the column `{absent[0]}` is missing", table.place(), note)
        blank = np.isnan([table[name] for name in YIELDS])
        partly = np.asarray(blank.any(axis=0) & ~blank.all(axis=0))
        table.refuse(partly, None, "a yield is missing here", own)

        years = int(table["year"].max())
        cell = table["scenario"] * years + table["year"] - 1
        cells, order = np.unique(cell, return_index=True)
        repeated = np.ones(len(table), dtype=bool)
        repeated[order] = False
        table.refuse(repeated, None, "an earlier row has the same scenario and year", own)
        gaps = np.flatnonzero(cells != np.arange(len(cells)))
        if len(gaps) or len(cells) % years:
            scenario, year = divmod(int(gaps[0]) if len(gaps) else len(cells), years)
            note = "each scenario needs every year, as does 0, the certainty-equivalent one"
            own.error(
                f"there is no row for scenario {scenario}, year {year + 1}", table.place(), note
            )
        own.raise_errors()

        columns = {name: np.nan_to_num(table[name]) for name in (*YIELDS, *MARKS)}
        columns["known"] = 1.0 - blank[0]
        by_year = {name: each[order].reshape(-1, years).T for name, each in columns.items()}
        return StoredYields(table.name, by_year)
