"""Figures keyed by two whole numbers, such as generation and age, laid out as a rectangle."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from engine.files.cells import last_filled
from engine.files.layout import MOST_NAMED, report_rows
from rulelang.arrays import Flags, Floats, Integers
from rulelang.diagnostics import Log, Place

OLDEST = 150
"""The greatest age or seniority that a table may give."""
BANDS = "if each figure holds until the next, give the table `bands = true`"


@frozen
class Lattice:
    first_row: int
    first_column: int
    values: Floats
    """NaN where no figure is given."""
    origins: Integers
    """The position of each figure among those given, or -1."""

    def in_bands(self) -> Lattice:
        """With each figure carried on over the rows and the columns that have none at all."""
        given = ~np.isnan(self.values)
        at = np.ix_(*(last_filled(np.asarray(given.any(axis=across))) for across in (1, 0)))
        return evolve(self, values=self.values[at], origins=self.origins[at])

    def refuse_gaps(
        self, gaps: Flags, describe: Callable[[int, int], str], name: str, log: Log, hint: str = ""
    ) -> None:
        pairs = np.argwhere(gaps) + np.array([self.first_row, self.first_column])
        if len(pairs):
            named = ", ".join(describe(*pair) for pair in pairs[:MOST_NAMED].tolist())
            more = f" and {len(pairs) - MOST_NAMED:,} more" if len(pairs) > MOST_NAMED else ""
            note = "every whole year between the first and the last needs one"
            log.error(f"this table has no figure for {named}{more}", Place(name), note, hint)


def lay_out(
    rows: Integers,
    columns: Integers,
    figures: Floats,
    describe: Callable[[int, int], str],
    place: Callable[[int], Place],
    log: Log,
) -> Lattice:
    """Put each figure at its row and column, and log any pair that is given twice."""
    first_row, first_column = int(rows.min()), int(columns.min())
    at = (rows - first_row, columns - first_column)
    origins = np.full((at[0].max() + 1, at[1].max() + 1), len(figures))
    np.minimum.at(origins, at, np.arange(len(figures)))
    firsts = origins[at]

    def message(index: int) -> str:
        pair = describe(int(rows[index]), int(columns[index]))
        return f"{pair} is given twice, here and in row {place(int(firsts[index])).line}"

    note = "if the file holds several tables, choose one with `where`"
    report_rows(firsts != np.arange(len(figures)), message, place, log, note, most=3)
    values = np.append(figures, np.nan)[origins]
    return Lattice(first_row, first_column, values, np.where(origins < len(figures), origins, -1))
