"""How policies run off under their deaths, structural lapses and terms, without markets or rules.

A projection's results are close to sums, over years, of a few such streams of money, each times a
factor that depends on the scenario but not on the policy. Two policy tables with the same streams
therefore have the same value on any scenario. The factors change slowly from year to year, so a
stream is kept only as its sums around a few knots.

A stream is [year - 1, policy]. It is scaled to about the profit that hangs on it, so that an error
of one in any stream matters as much as in another. The scales are only orders of magnitude.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from engine.components.expenses import Expenses
from engine.components.model_points import ModelPoints
from rulelang.arrays import Flags, Floats

Streams = Iterator[Floats]
"""First each policy's size, which is 0 if it is not in force. Then its reserves, and the rest."""

MARGIN = 0.01
"""What a year's use of a reserve is worth, or a shock to rates moves it by."""
YIELD = 0.03
SHOCK = 0.1
"""To a decrement, or to what is paid with it."""
_STRIKES = (0.01, 0.02, 0.03)
"""Served rates at which the cost of guarantees is matched."""

_KNOTS = (1, 3, 6, 10, 15, 21, 28, 37, 50, 70)
_FADING = 0.98
"""Later years count for less. It need not be any market's discount factor."""


class PolicyRunOff:
    """The share of each policy that is left, as [year - 1, policy].

    `opening` marks the policies that are in force today.
    """

    def __init__(self, points: ModelPoints, years: int, opening: Flags) -> None:
        decrements, self._count = points.decrements, points["count"]
        self.year = np.arange(1.0, years + 1)[:, np.newaxis]
        self.deaths = decrements.death_rates(years)
        self.lapses = decrements.lapse_rates(years)
        self._kept = 1 - decrements.partial_lapse_rates(years)
        self.persisting = points.staying(years) * (1 - self.lapses)
        self.in_force = opening * _from_the_start(self.persisting)
        """The share of the policies that is left at the start of the year."""
        self.share = self.in_force * _from_the_start(self._kept)
        """That of their money, which partial surrenders also take."""

    def paid(self, premium: Floats, term: Floats | float = np.nan) -> Floats:
        """The premiums of each year's end, for `term` years. NaN is for life."""
        return np.where(self.year > term, 0.0, premium) * self.in_force * self.persisting

    def saved(self, paid: Floats) -> Floats:
        """What is left of those premiums at the start of each year, without interest."""
        saved = np.zeros(paid.shape)
        for year in range(len(paid) - 1):
            saved[year + 1] = saved[year] * self.persisting[year] * self._kept[year] + paid[year]
        return saved

    def held(self, money: Floats) -> Streams:
        """The streams of money held for policies: its use, and its part in deaths and lapses."""
        yield from (MARGIN * money, SHOCK * money * self.deaths, SHOCK * money * self.lapses)

    def costs(self, expenses: Expenses) -> Floats:
        """The expenses per policy, in today's money."""
        return np.asarray(expenses.per_policy * self._count * self.in_force)


def faded_total(stream: Floats) -> Floats:
    """By policy: the sum of a stream, in which later years count for less."""
    return np.asarray(_FADING ** np.arange(len(stream)) @ stream)


def guarantee_streams(held: Floats, guarantee: Floats) -> Streams:
    for strike in (0.0, *_STRIKES):
        yield held * np.maximum(guarantee - strike, 0.0) / len(_STRIKES)


def over_years(yearly: Floats, years: int) -> Floats:
    """Cut short, or carried on with zeros."""
    return np.pad(yearly[:years], ((0, max(years - len(yearly), 0)), (0, 0)))


def around_knots(stream: Floats) -> Floats:
    """[knot, policy]. Each year is shared between the knots on either side of it."""
    years = np.arange(1, len(stream) + 1)
    knots = [*(knot for knot in _KNOTS if knot < len(stream)), len(stream)]
    shares = np.array([np.interp(years, knots, peak) for peak in np.eye(len(knots))])
    return np.asarray(shares * _FADING ** (years - 1) @ stream)


def _from_the_start(surviving: Floats) -> Floats:
    return np.asarray(np.cumprod(np.vstack([np.ones_like(surviving[:1]), surviving[:-1]]), axis=0))
