"""Both searches together, and what the user is told."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from attrs import evolve

from engine.files.cells import Cells
from engine.files.columns import Column
from engine.files.layout import MOST_NAMED, Sheet, list_rows
from engine.files.source import TableSource
from engine.files.totals.evidence import MOST_EXAMINED, Evidence, Total
from engine.files.totals.labels import labelled_totals
from engine.files.totals.sums import local_totals, summing_totals
from rulelang.arrays import Integers
from rulelang.diagnostics import Log, Place, refusal


def find_totals(sheet: Sheet, read: Mapping[Column, tuple[int, Cells]]) -> list[Total]:
    """`read` has each column's position and its values, with NaN where a cell is bad."""
    if len(sheet) < 2:
        return []
    table = Evidence(sheet, read)
    found = {total.index: total for total in labelled_totals(table)}

    def data() -> Integers:
        return np.delete(np.arange(len(sheet)), [n for n, each in found.items() if each.is_sure])

    for search, step in product((summing_totals, local_totals), (1, -1)) if table.amounts else ():
        for total in search(table, data()[::step]):
            if total.is_sure or total.index not in found:
                found[total.index] = total
    totals = [found[index] for index in sorted(found)]
    if sum(total.is_sure for total in totals) >= MOST_EXAMINED:
        message = f"this table has more than the limit of {MOST_EXAMINED:,} subtotals"
        raise refusal(message, Place(sheet.name), "save it without them")
    return _reconciled(table, totals, data()) if totals and table.amounts else totals


def _reconciled(table: Evidence, totals: list[Total], data: Integers) -> list[Total]:
    """The largest total should be that of all the data. If it is, no other row is suspect."""
    amounts, sums = table.principal, (each for each in totals if each.is_sure and not each.is_part)
    grand = max(sums, key=lambda total: abs(amounts[total.index]), default=None)
    if grand is None or not len(data):
        return totals
    if table.sums(grand.index, data):
        return [total for total in totals if total.is_sure]
    if grand.adds_up or grand.index < data[-1] or not (figure := amounts[grand.index]):
        return totals
    mismatch = f"it has {figure:,.2f}, and they add up to {amounts[data].sum():,.2f}"
    return [evolve(each, mismatch=mismatch) if each is grand else each for each in totals]


def report_totals(totals: Sequence[Total], sheet: Sheet, source: TableSource, log: Log) -> None:
    """Those that the source does not drop; and of the others, any that the rows belie."""
    rows = sheet.rows
    if source.totals == "drop":
        for total in (each for each in totals if each.mismatch and not source.where):
            message = f"this total is not that of the rows kept: {total.mismatch}"
            note = "look above it for a subtotal, or a row missing; if all is well, skip this row"
            log.warn(message, Place(sheet.name, int(rows[total.index])), note)
        totals = [each for each in totals if not each.is_sure]
    for total in totals[:MOST_NAMED]:
        row = int(rows[total.index])
        ways = '`totals = "drop"`' if total.is_sure else f"`skip_rows = [{row}]`"
        if total.index == len(rows) - 1:
            ways += f" or `last_row = {rows[-2]}`"
        note = f'give the table {ways} to leave it out; if it is to count, `totals = "keep"`'
        note += ", with any real totals in `skip_rows`" * (
            len(totals) > 1 or source.totals == "drop"
        )
        later = [int(rows[each.index]) for each in totals[MOST_NAMED:]]
        more = f"likewise {list_rows(later)}" if later and total is totals[MOST_NAMED - 1] else ""
        what = "part of another" if total.is_part else "a total"
        if total.is_sure and row != source.last_row:
            log.error(f"this row is {what}: {total.evidence}", Place(sheet.name, row), note, more)
        else:
            message = f"this row is counted, but may be {what}: {total.evidence}"
            log.warn(message, Place(sheet.name, row), note, more)
