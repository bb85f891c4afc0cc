"""A proxy against full nested valuations of outer scenarios, none of which it was fitted to."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
import pandas as pd
from attrs import frozen

from rulelang.arrays import Flags, Floats, Integers
from rulelang.diagnostics import Diagnostic, diagnostic

TOLERANCE = 0.05
"""Of the loss."""
_SIGNIFICANT = 3
_FURTHEST = -3.3, 2.6
"""The normal scores between which the points of the body are spread."""


def validation_points(own_funds: Floats, count: int, level: float) -> tuple[Integers, Flags]:
    """Half are those that the proxy puts nearest the quantile; the others cover its whole range.

    Gives their indices from the worst to the best, and which are of the first half.
    """
    order, near = np.argsort(own_funds, kind="stable"), count // 2
    first = max(round(level * (len(order) - 1)) - near // 2, 0)
    tail = np.arange(first, first + near)
    rest = np.setdiff1d(np.arange(len(order)), tail)
    steps = np.arange(count - near)
    shares = np.array([NormalDist().cdf(score) for score in np.linspace(*_FURTHEST, len(steps))])
    body = rest[(shares * (len(rest) - len(steps) + 1)).astype(np.int64) + steps]
    ranks = np.sort(np.concatenate([tail, body]))
    return order[ranks], np.isin(ranks, tail)


@frozen(eq=False)
class Validation:
    points: pd.DataFrame
    """By `scenario`: `at_quantile`, `proxy`, `nested`, `nested_se`, and the proxy's `error`."""

    @property
    def tail_error(self) -> tuple[float, float]:
        """By how much the proxy overstates own funds at the quantile, and the standard error."""
        errors, noise = self.points.query("at_quantile")[["error", "nested_se"]].to_numpy().T
        variance = max(errors.var(ddof=1), np.mean(noise**2))
        return float(errors.mean()), math.sqrt(variance / len(errors))

    @property
    def rms_error(self) -> float:
        return math.sqrt((self.points["error"] ** 2).mean())

    @property
    def rms_noise(self) -> float:
        """What `rms_error` would be for a perfect proxy."""
        return math.sqrt((self.points["nested_se"] ** 2).mean())

    def to_dict(self) -> dict[str, float]:
        error, error_se = self.tail_error
        return {
            "tail_error": error,
            "tail_error_se": error_se,
            "rms_error": self.rms_error,
            "rms_noise": self.rms_noise,
        }

    def doubts(self, loss: float) -> Iterator[Diagnostic]:
        (error, error_se), allowed = self.tail_error, TOLERANCE * abs(loss)
        hint = "try more `--fitting` scenarios, the other proxy, or `--method full`"
        if abs(error) > max(allowed, _SIGNIFICANT * error_se):
            way = "overstates" if error > 0 else "understates"
            message = f"at the quantile, the proxy {way} own funds by {abs(error):,.2f}"
            yield diagnostic("warning", f"{message}, over {TOLERANCE:.0%} of the loss", None, hint)
        elif self.rms_error > max(2 * allowed, 2 * self.rms_noise):
            message = f"the proxy misses the nested values by {self.rms_error:,.2f} on average"
            yield diagnostic(
                "warning", f"{message}, over {2 * TOLERANCE:.0%} of the loss", None, hint
            )
