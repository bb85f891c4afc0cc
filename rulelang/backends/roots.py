"""The search behind `solve`: Chandrupatla's mix of bisection and inverse quadratic interpolation.

It is a state machine without branches on the figures, so the same lines serve one scenario in
compiled code and many in the interpreter. Both therefore try the same points, and find the same
root where there are several. `pick(condition, a, b)` is the back end's way to choose.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from rulelang.built_ins.decimals import TOLERANCE

_MOST_TRIALS = 200
_EPSILON = 2.0**-52


class Search(NamedTuple):
    trials: int
    trial: Any
    """Where the equation is to be evaluated next."""
    a: Any
    """The latest point tried. The root lies between `a` and `b`."""
    fa: Any
    b: Any
    fb: Any
    best: Any
    resolution: Any
    done: Any
    missed: Any
    """Both ends were on the same side of zero."""


def begin(low: Any, high: Any) -> Search:
    resolution = abs(high - low) * _EPSILON**1.25
    return Search(0, low, low, 0.0, high, 0.0, low, resolution, False, False)


def advance(search: Search, f: Any, left: Any, pick: Callable[[Any, Any, Any], Any]) -> Search:
    """The next state, given the left side less the right side at `search.trial`, and the left."""
    trials, x, a, fa, b, fb, _, resolution, _, missed = search
    if trials < 2:  # Sides that tie at an end make it a root, even if the equation is flat there.
        f = pick(abs(f) < abs(left) * TOLERANCE, 0.0, f)
    stop = (f == 0.0) | (f - f != 0.0) | (trials == _MOST_TRIALS)
    if trials == 0:
        return Search(1, b, a, f, b, fb, a, resolution, stop, missed)

    same_side = (f > 0.0) == (fa > 0.0)
    if trials == 1:
        missed = same_side & (f != 0.0)
        best = pick(abs(fa) <= abs(f), a, b)
        done = stop | missed | (a == b)
        return Search(2, 0.5 * (a + b), a, fa, b, f, best, resolution, done, missed)

    c, fc = pick(same_side, a, b), pick(same_side, fa, fb)
    b, fb = pick(same_side, b, a), pick(same_side, fb, fa)
    best = pick(abs(f) <= abs(fb), x, b)
    margin = (2.0 * _EPSILON * abs(best) + resolution) / abs(b - x)

    xi, phi = (x - b) / (c - b), (f - fb) / (fc - fb)
    smooth = (phi * phi < xi) & ((1.0 - phi) * (1.0 - phi) < 1.0 - xi)
    t = f / (fb - f) * fc / (fb - fc) + (c - x) / (b - x) * f / (fc - f) * fb / (fc - fb)
    t = pick(smooth, t, 0.5)
    t = pick(t < 1.0 - margin, pick(t > margin, t, margin), 1.0 - margin)
    done = stop | (margin > 0.5)
    return Search(trials + 1, x + t * (b - x), x, f, b, fb, best, resolution, done, missed)
