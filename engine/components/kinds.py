"""A column of words that sorts model points into kinds."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from engine.files.cells import folded
from engine.files.tables import Table
from rulelang.arrays import Flags
from rulelang.diagnostics import Log


def read_kinds(
    table: Table, column: str, kinds: Iterable[str], unknown: str, note: str, log: Log
) -> dict[str, Flags]:
    """For each kind, the rows that are of it. `unknown` is the error for those that are of none."""
    written, which = np.unique(table[column].astype(str), return_inverse=True)
    labels = np.array([folded(label) for label in written])[which]
    has = {kind: labels == folded(kind) for kind in kinds}
    table.refuse(~np.isin(labels, [folded(kind) for kind in has]), column, unknown, log, note)
    return has
