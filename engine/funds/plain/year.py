"""One year of one batch of scenarios, as a contract sees it.

Arrays are [block, model point, lane], or broadcast to that: a figure for each model point is
[model point, 1], and one for each scenario [block, 1, lane]. A contract keeps its amounts as if
nobody ever left, and multiplies them by the shares of the model point that do.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from engine.components.ledger import ROUNDING
from engine.funds.plain.accounts import BOUNDS
from engine.scenarios.paths import Paths
from rulelang.arrays import Flags, Floats, Records
from rulelang.backends.frame import Frame


def total(amounts: Floats) -> Floats:
    """Over the model points: [block, lane]."""
    return np.asarray(amounts.sum(axis=1))


def ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole != 0)


class Exits(NamedTuple):
    """Shares of each model point. They add up to the share in force at the start of the year."""

    dying: Floats
    lapsing: Floats
    surviving: Floats
    """In force at the year's end, if only until a term that falls then."""


@frozen(eq=False)
class Year:
    number: int
    paths: Paths
    rules: Frame
    line: Records
    corrections: Records
    active: Flags
    in_force: Floats
    """The share of each model point, at the start."""
    reserves: Floats
    """The prudential reserves then, units included."""

    def rise(self, index: Floats) -> Floats:
        """1 plus this year's return on an index of the paths."""
        return np.asarray((index[self.number] / index[self.number - 1])[:, np.newaxis])

    def hold(self, amounts: Floats, growth: Floats) -> None:
        """Note what assets gained over the year, beyond what the deflator implies."""
        excess = growth - 1 / self.rise(self.paths.deflator)
        self.line["trading_gains"] += total(amounts * excess)

    @property
    def cash_growth(self) -> Floats:
        return np.asarray(1 / self.paths.prices[self.number - 1, 1, :, np.newaxis])

    def show(self, **amounts: Floats) -> None:
        """Give the rules these `policy.` inputs, for the policies still in force."""
        for name, amount in amounts.items():
            self.rules.policy[name] = self.in_force * amount

    def decided(self, name: str, bounds: tuple[Any, Any] | None = None) -> Floats:
        """A decision brought within bounds, which must admit 0."""
        wanted, (low, high) = self.rules.policy[name], bounds or BOUNDS[name]
        if ((low <= wanted) & (wanted <= high)).all():
            return np.asarray(wanted)
        wanted = np.where(self.in_force > 0, wanted, 0.0)
        kept = np.fmin(np.fmax(wanted, low), high)  # A formula that failed is reported later.
        self.corrections[name] += self.active & (abs(kept - wanted) > ROUNDING).any(axis=1)
        return np.asarray(kept)


class Contract(ABC):
    """What a product pays and receives. It holds nothing that changes: that is in `account`."""

    def open(self, shape: tuple[int, int, int]) -> Any:
        """The account at the valuation date."""
        return ()

    @abstractmethod
    def show(self, account: Any, year: Year) -> None:
        """Bring the account to the year's end, and give the rules their inputs."""

    @abstractmethod
    def pay(self, account: Any, year: Year, exits: Exits) -> Floats:
        """Write the year's flows. Gives their net cost to the insurer, as [block, lane]."""

    def units(self, account: Any) -> Floats | float:
        """The part of the reserve that is the policyholders' own assets."""
        return 0.0
