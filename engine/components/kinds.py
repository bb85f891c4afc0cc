"""A column of words that sorts model points into kinds."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from engine.files.cells import normalise_name
from engine.files.tables import InputTable
from rulelang.arrays import Flags
from rulelang.diagnostics import Log


def read_kinds(
    table: InputTable, column: str, kinds: Iterable[str], unknown: str, note: str, log: Log
) -> dict[str, Flags]:
    """For each kind, the rows that are of it. `unknown` is the error for those that are of none."""
    written, which = np.unique(table[column].astype(str), return_inverse=True)
    labels = np.array([normalise_name(label) for label in written])[which]
    has = {kind: labels == normalise_name(kind) for kind in kinds}
    table.refuse(
        ~np.isin(labels, [normalise_name(kind) for kind in has]), column, unknown, log, note
    )
    return has
