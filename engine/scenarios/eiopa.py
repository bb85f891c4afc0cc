"""EIOPA's monthly workbooks of risk-free curves, read as they are published."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from attrs import frozen

from engine.files.cells import Cells, as_text, normalise_name
from engine.files.dates import Calendar
from engine.files.formats import read_grid
from engine.files.readings import ColumnReading, FileDate, TableReading, record_reading
from engine.files.source import TableSource
from engine.scenarios.curves import Linear
from engine.scenarios.smith_wilson import SmithWilson
from rulelang.arrays import Floats
from rulelang.diagnostics import Place, did_you_mean, join_names, refusal


@frozen(eq=False)
class PublishedCurve:
    code: str
    """As in `EUR` or `FR`."""
    adjusted: bool
    ufr: float
    alpha: float
    terms: Floats
    rates: Floats

    def as_printed(self) -> Linear:
        """Through the rounded rates, and then on at the ultimate forward rate."""
        return Linear(self.terms, np.log1p(self.rates), float(np.log1p(self.ufr)))

    def unrounded(self, qb_workbook: Path) -> SmithWilson:
        sheet = _Sheet.of(qb_workbook, "SW_Qb", self.adjusted)
        row, column = sheet.find(self.code, f"vector for `{self.code}`")
        terms, qb = sheet.series(row + 1, column - 1, column)
        curve = SmithWilson(terms, qb, self.ufr, self.alpha)
        if not np.allclose(curve.zero_rates(self.terms), self.rates, rtol=0, atol=1e-5):
            message = f"these vectors do not give the published rates for `{self.code}`"
            raise refusal(message, sheet.place(), "are the two workbooks of the same date?")
        return curve


def read_published(workbook: Path, country: str, adjusted: bool) -> PublishedCurve:
    """From the term-structure workbook, for a country's name or code."""
    sheet = _Sheet.of(workbook, "RFR_spot", adjusted)
    top, margin = sheet.find("Coupon_freq", "row `Coupon_freq`")
    names = [as_text(cell) for cell in sheet.cells[top - 2]]
    codes = [as_text(cell).partition("_")[0] for cell in sheet.cells[top - 1]]
    columns = [column for column in range(margin + 1, len(names)) if names[column]]
    column = next(
        (
            c
            for c in columns
            if normalise_name(country) in map(normalise_name, (names[c], codes[c]))
        ),
        0,
    )
    if not column:
        known = [names[each] for each in columns]
        note = did_you_mean(country, known) or f"its countries are {join_names(known)}"
        raise refusal(f"this workbook has no curve for `{country}`", sheet.place(), note)
    # The workbooks before November 2015 call it `alpha_fit`.
    labels = "UFR", "alpha_fit" if np.any(sheet.cells[:, margin] == "alpha_fit") else "alpha"
    ufr, alpha = (sheet.number(sheet.find(n, f"row `{n}`")[0], column) for n in labels)
    terms, rates = sheet.series(sheet.find("VA", "row `VA`")[0] + 1, margin, column)
    _record(sheet, names[column], as_text(sheet.cells[top - 1, column]), rates)
    return PublishedCurve(codes[column], adjusted, ufr / 100, alpha, terms, rates)


def _record(sheet: _Sheet, country: str, code: str, rates: Floats) -> None:
    """The code holds the date, as in `EUR_31_12_2025_SWP`."""
    key, ends = "curve.eiopa", (float(rates.min()), float(rates.max()))
    column = ColumnReading("rate", country, "fraction", *ends, is_rate=True)
    record_reading(TableReading(key, sheet.name, len(rates), columns=(column,)))
    found = re.search(r"_(\d{1,2})_(\d{1,2})_(20\d\d)", code)
    if found and (day := Calendar().day(*reversed(found.groups()))):
        record_reading(FileDate(key, sheet.name, f"the code `{code}`", day, day))


@frozen
class _Sheet:
    name: str
    cells: Cells

    @classmethod
    def of(cls, workbook: Path, stem: str, adjusted: bool) -> _Sheet:
        title = f"{stem}_{'with' if adjusted else 'no'}_VA"
        return cls(f"{workbook}, sheet `{title}`", read_grid(TableSource(workbook, sheet=title)))

    def place(self, row: int | None = None) -> Place:
        return Place(self.name, None if row is None else row + 1)

    def find(self, text: str, what: str) -> tuple[int, int]:
        found = np.argwhere(self.cells == text)
        if not len(found):
            note = "give the workbook as EIOPA publishes it; a table of rates goes under `points`"
            raise refusal(f"this sheet has no {what}", self.place(), note)
        return int(found[0, 0]), int(found[0, 1])

    def number(self, row: int, column: int) -> float:
        cell = self.cells[row, column] if row < len(self.cells) else ""
        if not isinstance(cell, int | float):
            found = f"`{as_text(cell)}`" if as_text(cell) else "nothing"
            message = f"column {column + 1} holds {found} where a number is due"
            raise refusal(message, self.place(row))
        return float(cell)

    def series(self, top: int, terms_column: int, column: int) -> tuple[Floats, Floats]:
        """Terms and values, from a row down to the last term."""
        filled = np.flatnonzero(self.cells[top:, terms_column] != "")
        rows = range(top, top + filled.max(initial=0) + 1)
        terms, values = ([self.number(row, c) for row in rows] for c in (terms_column, column))
        if np.any(np.diff(terms, prepend=0) <= 0):
            raise refusal("the terms do not rise from row to row", self.place(top))
        return np.array(terms), np.array(values)
