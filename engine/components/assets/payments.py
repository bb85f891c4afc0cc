"""The payments that bonds promise, and their value at a spread or a yield."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen

from engine.scenarios.curves import Curve
from rulelang.arrays import Flags, Floats, Integers

SAME_DAY = 1e-9
"""In years."""


@frozen(eq=False)
class Payments:
    """Every coupon and redemption still to come. Each bond's run back from its maturity."""

    bond: Integers
    time: Floats
    amount: Floats
    accrual: Floats
    """The share of a year's coupon that its period earns."""

    @property
    def year(self) -> Integers:
        """Of the projection, from 1."""
        return np.ceil(self.time - SAME_DAY).astype(np.int64).clip(1)

    @property
    def is_next(self) -> Flags:
        """Whether it is the first of its bond's to come."""
        return np.asarray(np.diff(self.bond, append=-1) != 0)

    @property
    def is_last(self) -> Flags:
        return np.asarray(np.diff(self.bond, prepend=-1) != 0)

    def only(self, bonds: Flags) -> Payments:
        paid, rank = bonds[self.bond], np.cumsum(bonds) - 1
        return Payments(
            rank[self.bond[paid]], self.time[paid], self.amount[paid], self.accrual[paid]
        )

    def rates(self, curve: Curve) -> Floats:
        """The risk-free rate to each payment."""
        times, which = self._dates
        return curve.zero_rates(times)[which]

    @cached_property
    def _dates(self) -> tuple[Floats, Integers]:
        return np.unique(self.time, return_inverse=True)

    def by_bond(self, values: Floats) -> Floats:
        return np.bincount(self.bond, values).astype(np.float64)

    def value(self, base: Floats | float, spread: Floats) -> Floats:
        """By bond, discounted at the annual rates `base` (by payment) plus `spread` (by bond)."""
        return self.by_bond(self.amount * (1 + base + spread[self.bond]) ** -self.time)

    def spread_for(
        self, value: Floats, base: Floats | float, guess: Floats | float = 0.0
    ) -> Floats:
        """The inverse of `value`, by Newton's method on its logarithm, which is convex."""
        spread = np.zeros(len(value)) + guess
        pole = -1 - np.min(base, initial=0.0)
        for _ in range(100):
            growth = 1 + base + spread[self.bond]
            worth = self.amount * growth**-self.time
            total = self.by_bond(worth)
            gap = np.log(total / value)
            if np.abs(gap).max(initial=0.0) < 1e-14:
                break
            step = gap * total / self.by_bond(worth * self.time / growth)
            spread = np.maximum(spread + step, (spread + pole) / 2)
        return spread


def rates_to(time: Floats, curve: Curve) -> Floats:
    """Some curves are slow, and many payments share a date."""
    times, which = np.unique(time, return_inverse=True)
    return curve.zero_rates(times)[which].reshape(time.shape)
