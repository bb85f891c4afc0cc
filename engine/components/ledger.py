"""What a projection writes down each year, in the same form for every fund model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from attrs import frozen

from rulelang.arrays import Floats, Records
from rulelang.backends.jit import lanes, part
from rulelang.backends.layout import lanes_record

Party = Literal["policyholders", "expenses", "tax", "shareholders"]

ROUNDING = 1e-10
"""Rates that differ by less are the same, and so are amounts that differ by a smaller share."""


@frozen
class Flow:
    """Money that leaves the fund at a year's end; a premium is negative."""

    name: str
    label: str
    party: Party
    """Policyholders and expenses make up the best estimate."""


@frozen
class Series:
    """A figure to follow through the years. A rate's mean is over the funds still open."""

    name: str
    label: str
    unit: Literal["money", "rate"] = "money"
    headline: bool = False
    """Shown in the terminal."""


@frozen
class Accounts:
    """A model's chart of accounts. Each year's line has a row for each flow and series, and:

    trading_gains   the year's gain on the assets held, beyond what the deflator implies
    discretionary   the part of the flows to policyholders that guarantees alone would not give
    open            1 where the fund was open during the year
    """

    flows: tuple[Flow, ...]
    series: tuple[Series, ...]
    corrections: Mapping[str, str]
    """What the engine may have to correct in a decision, by the name of its counter."""
    memos: tuple[str, ...] = ()
    """Rows that are discounted like flows, but only single out some part of them."""

    @property
    def discounted(self) -> list[str]:
        return [*(flow.name for flow in self.flows), "trading_gains", "discretionary", *self.memos]

    @property
    def line(self) -> np.dtype[Any]:
        return lanes_record([*self.discounted, "open", *(each.name for each in self.series)])

    def blank(self, blocks: int, years: int) -> Ledger:
        counters = lanes_record(self.corrections or ["none"])
        return Ledger(np.zeros((blocks, years), self.line), np.zeros(blocks, counters))


class Ledger(NamedTuple):
    lines: Records
    """[block, year - 1]"""
    corrections: Records
    """[block]: how many were made in each scenario."""

    def series(self, name: str, scenarios: int, closed: float = 0.0) -> Floats:
        """[year - 1, scenario], with `closed` for the years after the fund has closed."""
        figures = np.where(self.lines["open"] != 0, self.lines[name], closed).swapaxes(0, 1)
        return figures.reshape(len(figures), -1)[:, :scenarios]


@part
def clamp_decision(value: float, low: float, high: float, scale: float) -> tuple[float, float]:
    """A decision brought within bounds, and 1 if that took more than rounding on `scale`, else 0.

    Where a fund has closed, its rules may give NaN. That becomes `low`.
    """
    kept = value if value > low else low
    kept = kept if kept < high else high
    return kept, 1.0 if abs(kept - value) > ROUNDING * scale else 0.0


@part
def count_corrected(corrected: Floats, counter: Floats, active: Floats) -> None:
    """A pass over the model points counts once, however many of them it has corrected."""
    for s in lanes():
        counter[s] += active[s] * (corrected[s] != 0.0)
        corrected[s] = 0.0


@part
def any_open(is_open: Floats) -> bool:
    total = 0.0
    for s in lanes():
        total += is_open[s]
    return total != 0.0
