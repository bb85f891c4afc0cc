"""The reader of one column, whatever its kind."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen

from engine.files.cells import (
    Cells,
    as_text,
    as_texts,
    per_distinct,
    quoted,
)
from engine.files.columns import Column
from engine.files.figures import Figures
from engine.files.layout import MOST_NAMED, report_rows
from engine.files.source import TableSource
from engine.files.values.dates import holds_dates, read_days, read_years
from engine.files.values.hints import LocaleHints
from engine.files.values.numbers import figures_of, read_numbers
from rulelang.arrays import Flags, Integers
from rulelang.diagnostics import Log, Place, format_count


@frozen(eq=False)
class ColumnReader:
    """Reads one column, and logs each bad cell at its place."""

    column: Column
    cells: Cells
    where: Place
    """The file and the header or, for a constant, the line of the setting."""
    rows: Integers | None
    """None for a constant."""
    source: TableSource
    hints: LocaleHints
    log: Log
    by_dates: bool = False
    """Whether it was found under the name of the dates that can stand for it."""

    @property
    def empty(self) -> int:
        """How many of its cells are."""
        return int(self._read[1].sum())

    @property
    def bare_figures(self) -> bool:
        """Whether any figure other than 0 is written without `%` or the like."""
        return bool(np.any(~self.figures.has_unit & (np.abs(self._read[0]) > 0)))

    @property
    def states_unit(self) -> bool:
        """Whether the settings do."""
        source = self.source
        return self.column.name in (*source.percent, *source.scale, *source.scale_by)

    @property
    def is_bare(self) -> bool:
        """Whether it has rates that are taken as fractions for want of any word on their unit."""
        return self.column.kind == "rate" and not self.states_unit and self.bare_figures

    @cached_property
    def _read(self) -> tuple[Cells, Flags]:
        """The values, and which cells are empty."""
        if self.column.kind == "text":
            values = as_texts(self.cells)
            return values, values == ""
        if self.holds_dates and self.source.as_at:
            return read_years(self, self.source.as_at)
        return read_days(self) if self.column.kind == "date" else read_numbers(self)

    def read(self) -> Cells:
        column, (values, blank) = self.column, self._read
        if column.required:
            report_rows(blank, lambda _: f"`{column.name}` is missing", self.place, self.log)
        elif blank.any():
            values[blank] = column.defaults(1)[0]
            self._mention_defaults(blank)
        if column.unique:
            self._check_unique(values, blank)
        if column.kind in ("whole", "flag") and not self.log.failed:
            return values.astype(column.number_type)
        return values

    @cached_property
    def holds_dates(self) -> bool:
        return holds_dates(self)

    @cached_property
    def figures(self) -> Figures:
        return figures_of(self)

    def _mention_defaults(self, blank: Flags) -> None:
        if self.column.default is not None and self.column.kind != "text":
            default = as_text(self.column.default)
            message = f"`{self.column.name}` is taken as {default} in "
            message += format_count(int(blank.sum()), "empty cell")
            self.log.warn(message, self.place(int(blank.argmax())))

    def _check_unique(self, values: Cells, blank: Flags) -> None:
        if len(set(values.tolist())) == len(values):
            return
        keys = per_distinct(values, id)[1] if values.dtype.kind == "O" else values
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        first = firsts[groups]
        repeated = (first != np.arange(len(values))) & ~blank & (values == values)

        def message(index: int) -> str:
            earlier = self.place(int(first[index])).line
            return f"{quoted(self.cells[index])} is given twice, here and in row {earlier}"

        report_rows(repeated, message, self.place, self.log)

    def report(self, bad: Flags, what: str, note: str = "", most: int = MOST_NAMED) -> None:
        def message(index: int) -> str:
            return f"{quoted(self.cells[index])} {what}"

        report_rows(bad, message, self.place, self.log, note, most)

    def place(self, index: int) -> Place:
        if self.rows is None:
            return self.where
        return Place(self.where.file, int(self.rows[index]), self.where.column)
