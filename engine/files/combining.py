"""A column worked out from several: the settings `add`, `subtract` and `scale_by`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import evolve

from engine.files.cells import Cells, decoded, each
from engine.files.columns import Column
from engine.files.layout import Sheet
from engine.files.matching import locate_one
from engine.files.source import Factors, TableSource
from engine.files.values.numbers import check_result
from engine.files.values.reader import ColumnReader
from rulelang.diagnostics import Place, refusal

_KEYS = ("add", "subtract", "scale_by")


def combining_keys(source: TableSource, name: str) -> list[str]:
    return [key for key in _KEYS if name in getattr(source, key)]


def combined(reader: ColumnReader, values: Cells, sheet: Sheet) -> Cells:
    """Sums come before the factor. The result must keep the column's bounds."""
    source, column, name = reader.source, reader.column, reader.column.name
    if not (keys := combining_keys(source, name)):
        return values
    if column.kind not in ("number", "whole", "rate", "any"):
        raise refusal(f"`{keys[0]}` is for figures, and `{name}` is none", source.place(keys[0]))

    def other(key: str, theirs: str | int, like: Column, codes: Mapping[str, object]) -> Cells:
        at = locate_one(sheet, theirs, source.place(key, name))
        cells = each(sheet.cells(at), lambda cell: decoded(cell, codes), object)
        where = Place(sheet.name, None, sheet.label(at))
        return ColumnReader(like, cells, where, sheet.rows, source, reader.hints, reader.log).read()

    term = evolve(column, default=None, low=None, since=None, unique=False)
    for key, sign, theirs in (("add", 1, source.add), ("subtract", -1, source.subtract)):
        if name in theirs:
            values = values + sign * np.nan_to_num(other(key, theirs[name], term, {"-": 0}))
    if isinstance(by := source.scale_by.get(name, 1), Factors):
        values = values * other("scale_by", by.column, Column("factor"), by.codes)
    else:
        values = values * by
    values = np.broadcast_to(values, len(sheet)).astype(np.float64)
    check_result(evolve(reader, cells=values, rows=sheet.rows), values)
    return values if reader.log.failed else values.astype(column.number_type)


def describe_combination(reader: ColumnReader) -> str:
    """What follows the column's unit."""
    source, name = reader.source, reader.column.name
    by = source.scale_by.get(name)
    steps = {"+": source.add.get(name), "-": source.subtract.get(name)}
    words = [f"{sign} `{theirs}`" for sign, theirs in steps.items() if theirs]
    words += [f"× `{by.column}`" if isinstance(by, Factors) else f"× {by:g}"] if by else []
    return "".join(f", {each}" for each in words)
