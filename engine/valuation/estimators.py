"""Means over scenarios as plain figures, with or without the control variate."""

from __future__ import annotations

import numpy as np

from engine.scenarios.sampling import estimate
from rulelang.arrays import Floats

FEWEST_FOR_CONTROL = 30
"""With fewer observations, fitting a slope adds more noise than the control takes away."""
_ROUNDING = 1e-9


def mean_and_error(values: Floats, paired: bool) -> tuple[float, float]:
    mean, error = estimate(values, paired)
    return float(mean), float(error)


def apply_control_variate(values: Floats, control: Floats, paired: bool) -> Floats:
    """Values with the same expectation and less noise, given a control whose expectation is 0.

    The slope is that of least squares over independent observations, so over pairs if paired.
    """
    x, y = (_observations(each, paired) for each in (control, values))
    if len(x) < FEWEST_FOR_CONTROL:
        return values
    if x.std() <= _ROUNDING * np.abs(y).mean():  # Rounding errors have no reason to average 0.
        return values
    x, y = x - x.mean(), y - y.mean()
    return values - float(np.sum(x * y) / np.sum(x * x)) * control


def _observations(values: Floats, paired: bool) -> Floats:
    whole = len(values) // 2 * 2
    return values[0:whole:2] + values[1:whole:2] if paired else values
