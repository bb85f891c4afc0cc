"""Means over scenarios, with standard errors that allow for antithetic pairs.

A pair is one observation. With an odd count, the last scenario has no partner: it weighs as much
as any other in the mean, and adds to the error the variance of a scenario on its own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from attrs import define, field

from rulelang.arrays import Floats


class Estimate(NamedTuple):
    mean: Floats
    error: Floats
    """The standard error of the mean. Not a number with fewer than two observations."""


def estimate(values: Floats, paired: bool) -> Estimate:
    """Over the last axis, which holds the scenarios in order from the first."""
    tally = RunningMoments(paired)
    tally.add(values)
    return tally.estimate()


@define
class _Moments:
    """Merged batch by batch about the running mean, so that no large squares cancel."""

    count: int = 0
    mean: Floats = field(factory=lambda: np.zeros(()))
    squares: Floats = field(factory=lambda: np.zeros(()))

    def add(self, values: Floats) -> None:
        if added := values.shape[-1]:
            mean = values.mean(axis=-1)
            shift, share = mean - self.mean, added / (self.count + added)
            within = np.sum((values - mean[..., None]) ** 2, axis=-1)
            self.squares = self.squares + within + shift**2 * (self.count * share)
            self.mean = self.mean + shift * share
            self.count += added

    @property
    def variance(self) -> Floats:
        return self.squares / (self.count - 1) if self.count > 1 else self.mean * np.nan


@define
class RunningMoments:
    """`estimate` for scenarios that come in batches. Only the last batch may split a pair."""

    paired: bool
    _scenarios: _Moments = field(factory=_Moments, init=False)
    _pairs: _Moments = field(factory=_Moments, init=False)

    def add(self, values: Floats) -> None:
        if self.paired:
            if self._scenarios.count % 2:
                raise ValueError("the batch before this one split a pair")
            whole = values.shape[-1] // 2 * 2
            self._pairs.add(values[..., 0:whole:2] + values[..., 1:whole:2])
        self._scenarios.add(values)

    @property
    def count(self) -> int:
        return self._scenarios.count

    @property
    def variance(self) -> Floats:
        """Of one scenario."""
        return self._scenarios.variance

    @property
    def covariance(self) -> Floats:
        """Between a scenario and its partner."""
        if not self.paired:
            return np.zeros_like(self.variance)
        return self._pairs.variance / 2 - self.variance

    def estimate(self) -> Estimate:
        scenarios, pairs = self._scenarios, self._pairs
        variance_of_sum = (scenarios.count - 2 * pairs.count) * scenarios.variance
        if self.paired:
            variance_of_sum = variance_of_sum + pairs.count * pairs.variance
        return Estimate(scenarios.mean, np.sqrt(variance_of_sum) / scenarios.count)
