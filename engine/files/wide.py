"""A table with a column for each year, age or seniority, read as a list of its figures."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from engine.files.cells import plain
from engine.files.columns import Column
from engine.files.tables import OpenTable
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import Place


class WideTable(NamedTuple):
    name: str
    down: Integers
    across: Integers
    values: Floats
    place: Callable[[int], Place]


def read_wide(
    opened: OpenTable, key: Column, span: range, standing_for: Sequence[Column]
) -> WideTable | None:
    """None unless some headers hold a number within `span`, as in `1955`, `Jg. 1955` or `2035+`.

    `key` runs down the table. The settings of `standing_for` apply to all the other columns.
    """
    if not (numbers := _numbered(opened.headers, span)):
        return None
    headers, model = list(numbers), standing_for[0]
    source = opened.source.spread([each.name for each in standing_for], headers)
    columns = [Column(header, "any", None, low=model.low) for header in headers]
    table = evolve(opened, source=source).read([key, *columns], complete=True)
    return WideTable(
        table.name,
        np.tile(table[key.name], len(headers)),
        np.repeat(list(numbers.values()), len(table)),
        np.concatenate([table[header] for header in headers]),
        lambda index: table.place(index % len(table), headers[index // len(table)]),
    )


def _numbered(headers: Sequence[str], span: range) -> dict[str, int]:
    """Bare numbers; and those among words, if they go on from the bare or there are none."""
    found: dict[str, int] = {}
    for header in headers:
        numbers = [n for n in map(int, re.findall(r"[0-9]{1,5}", plain(header))) if n in span]
        found |= {header: numbers[0]} if len(numbers) == 1 else {}
    bare = {header: n for header, n in found.items() if plain(header).isdecimal()}
    if not bare:
        return found if len(set(found.values())) == len(found) > 1 else {}
    while later := [
        h for h, n in found.items() if n in (min(bare.values()) - 1, max(bare.values()) + 1)
    ]:
        bare |= {header: found[header] for header in later}
    return {header: n for header, n in found.items() if header in bare}
