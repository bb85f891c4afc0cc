"""Positive weights, as near to 1 as they can be, that bring sums to their targets.

This is raking. With s the sizes and X the amounts, the weights w minimise

    sum of s (w ln w - w + 1)  +  sum of (X w - target)^2 / (2 slack)

so that w = exp(X' m / s) for multipliers m, which Newton's method finds on the convex dual. The
slack keeps the problem solvable when the targets outnumber the weights or cannot all be met.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rulelang.arrays import Floats

_MOST_STEPS = 100
_MOST_HALVINGS = 50
_SETTLED = 1e-18


def rake_weights(amounts: Any, targets: Floats, slack: Floats, sizes: Floats) -> Floats:
    """`amounts` is [target, point], dense or sparse. `slack` is relative to the total size."""
    scale = sizes.sum()
    per_unit = sparse.csr_array(amounts) @ sparse.diags_array(1 / sizes)
    sizes, targets = sizes / scale, targets / scale
    multipliers, weights = np.zeros(len(targets)), np.ones(len(sizes))
    for _ in range(_MOST_STEPS):
        weighted = sizes * weights
        gradient = per_unit @ weighted - targets + slack * multipliers
        curvature = per_unit @ sparse.diags_array(weighted) @ per_unit.T + sparse.diags_array(slack)
        step = -spsolve(curvature.tocsc(), gradient)
        if -gradient @ step < _SETTLED:
            break
        for _ in range(_MOST_HALVINGS):
            change, slope = per_unit.T @ step, gradient @ step
            with np.errstate(over="ignore", invalid="ignore"):
                bend = weighted @ (np.expm1(change) - change) + slack @ step**2 / 2
            if bend < -0.75 * slope:  # The dual falls by a quarter of what its slope promises.
                break
            step /= 2
        else:
            break
        multipliers, weights = multipliers + step, weights * np.exp(change)
    return weights
