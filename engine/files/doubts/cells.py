"""Cells that do not go with the rest of their column."""

from __future__ import annotations

import re

import numpy as np

from engine.files.cells import Cells, is_error, plain, quoted
from engine.files.values.reader import ColumnReader
from rulelang.arrays import Floats
from rulelang.diagnostics import Log, format_count, join_names

_SAMPLE = slice(20_000)
_CURRENCIES = {"€": "€|eur", "$": r"\$|usd", "£": "£|gbp", "¥": "[¥円]|jpy", "CHF": "chf"}

_AMOUNTS_APART, _OTHERS_APART = 200, 40
"""How many times a figure is the next one, if it is in other units."""


def doubt_cells(reader: ColumnReader, values: Cells, log: Log) -> None:
    """For errors among words, and for several currencies among amounts."""
    if reader.column.kind == "text" and "#" in (text := "".join(values.tolist())):
        failed = [index for index, each in enumerate(values.tolist()) if is_error(each)]
        if failed:
            count = format_count(len(failed), "cell")
            message = f"{quoted(values[failed[0]])} is read as a name, in {count}"
            log.warn(message, reader.place(failed[0]), "a formula has failed there")
    elif reader.column.adds_up and reader.cells.dtype.kind == "O":
        text = plain("".join(cell for cell in reader.cells[_SAMPLE] if isinstance(cell, str)))
        if len(signs := [sign for sign, each in _CURRENCIES.items() if re.search(each, text)]) > 1:
            message = f"this column has amounts in {join_names(signs)}, which are not converted"
            log.warn(message, reader.where)


def doubt_outliers(reader: ColumnReader, values: Floats, counts: Floats | None, log: Log) -> None:
    """For a few figures that are a hundred times the others, or a hundredth of them.

    Amounts are compared by policy, if the table has `counts`, and only large ones are doubted.
    """
    column = reader.column
    if column.adds_up and counts is not None:
        values = np.divide(values, counts, out=np.zeros(len(values)), where=counts > 0)
    sizes = np.sort(values[values > 0])
    if len(sizes) < 3:
        return
    split = int(np.argmax(sizes[1:] / sizes[:-1])) + 1
    are_large = 2 * split > len(sizes)
    least = _AMOUNTS_APART if column.adds_up else _OTHERS_APART
    if sizes[split] >= least * sizes[split - 1] and (are_large or not column.adds_up):
        odd = values >= sizes[split] if are_large else (values > 0) & (values < sizes[split])
        index, ratio = int(odd.argmax()), sizes[split] / sizes[split - 1]
        what = "for each policy, " * (column.adds_up and counts is not None)
        than = f"{ratio:,.0f} times {'more' if are_large else 'less'} than any other"
        others = f"likewise in {format_count(int(odd.sum()) - 1, 'other row')}" * int(odd.sum() > 1)
        message = f"{what}{quoted(reader.cells[index])} is {than} of its column"
        log.warn(message, reader.place(index), "is it in the same unit?", others)
