"""Present values along one path."""

from __future__ import annotations

import numpy as np

from rulelang.arrays import Floats


def still_to_come(flows: Floats, discount: Floats) -> Floats:
    """At each year end from 0, the value then of later flows. `flows` start with year 1."""
    later = np.cumsum((flows * discount[1:])[::-1])[::-1]
    return np.asarray(np.append(later, 0.0) / discount)
