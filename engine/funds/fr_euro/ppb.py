"""The provision pour participation aux bénéfices, kept by vintage.

What is put in at the end of one year must reach policyholders within the eight years that follow
(Code des assurances, A132-16).
"""

from __future__ import annotations

import numpy as np

from engine.files.source import TableSource
from engine.files.tables import Column, read_table
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part
from rulelang.backends.layout import lanes_record
from rulelang.diagnostics import Log, Place, refusal

VINTAGES = 8
VINTAGE = lanes_record(["amount"])


def read_vintages(source: tuple[float, ...] | TableSource, place: Place, log: Log) -> Floats:
    """Newest first. A table's `age` column, from 0 for the year just ended, gives another order."""
    if isinstance(source, TableSource):
        columns = [Column("amount", low=0), Column("age", "whole", 0, low=0, high=VINTAGES - 1)]
        table = read_table(source, columns, log)
        amounts = (
            np.bincount(table["age"], table["amount"]) if table.has("age") else table["amount"]
        )
    else:
        amounts = np.array(source, dtype=np.float64)
    if amounts[VINTAGES:].any():
        message = f"the PPB has at most {VINTAGES} vintages, newest first, not {len(amounts)}"
        raise refusal(message, place, "older ones must already have been paid out")
    return np.pad(amounts[:VINTAGES], (0, max(VINTAGES - len(amounts), 0)))


@part
def show_ppb(rules: Record, ppb: Records) -> None:
    for s in lanes():
        total = 0.0
        for age in range(VINTAGES - 1):
            total += ppb[age].amount[s]
        rules.ppb[s] = total
        rules.ppb_expiring[s] = ppb[VINTAGES - 1].amount[s]


@part
def turn_vintages(ppb: Records, s: int, draw: float, transfer: float) -> None:
    """Drop the expiring vintage, take `draw` from the oldest left, and open a new one."""
    for age in range(VINTAGES - 2, -1, -1):
        taken = min(draw, ppb[age].amount[s])
        ppb[age + 1].amount[s] = ppb[age].amount[s] - taken
        draw -= taken
    ppb[0].amount[s] = transfer


@part
def total_ppb(ppb: Records, s: int) -> float:
    total = 0.0
    for age in range(VINTAGES):
        total += ppb[age].amount[s]
    return total
