"""A proxy for own funds: a sum of functions of the markets, fitted by least squares.

Each observation is the mean of one pair of inner scenarios. It is far from the true value but has
no bias, and the regression averages the noise away. Terms are added one at a time, the best first,
for as long as Akaike's criterion improves.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from attrs import frozen

from rulelang.arrays import Floats

_OBSERVATIONS_A_TERM = 20
_MOST_TERMS = 60
_NEW_ENOUGH = 1e-8
"""Of a term's sum of squares, the least share that those chosen must leave unexplained."""
_EXACT = 1e-14


@frozen(eq=False)
class Term:
    name: str
    values: Callable[[pd.DataFrame], Floats]
    """From the markets at the end of the first year."""
    after: tuple[str, ...] = ()
    """The terms that must be chosen before it."""
    price: float = math.nan
    """Today, if it is an instrument."""


@frozen(eq=False)
class Proxy:
    terms: tuple[Term, ...]
    coefficients: Floats
    covariance: Floats
    """Of the coefficients, allowing for noise that differs between first years (White's)."""

    def __call__(self, markets: pd.DataFrame) -> Floats:
        parts = zip(self.coefficients, self.terms, strict=True)
        return sum((each * term.values(markets) for each, term in parts), np.zeros(len(markets)))

    def errors(self, markets: pd.DataFrame, weights: Floats) -> Floats:
        """What the fit's noise does to some weighted sums, [sum, scenario], of its values."""
        slopes = np.array([weights @ term.values(markets) for term in self.terms])
        return np.asarray(np.sqrt(np.sum(slopes * (self.covariance @ slopes), axis=0).clip(0)))


def fit(candidates: Sequence[Term], markets: pd.DataFrame, observed: Floats) -> Proxy:
    """The first candidate is the constant, and is always chosen."""
    design = np.array([term.values(markets) for term in candidates])
    chosen = _choose(candidates, design, observed)
    terms, design = tuple(candidates[k] for k in chosen), design[chosen]
    orthogonal, triangle = np.linalg.qr(design.T)
    influence = np.linalg.solve(triangle, orthogonal.T)
    coefficients = influence @ observed
    leverage = np.sum(orthogonal**2, axis=1)
    influence *= (observed - coefficients @ design) / np.sqrt((1 - leverage).clip(_NEW_ENOUGH))
    return Proxy(terms, coefficients, influence @ influence.T)


def _choose(candidates: Sequence[Term], design: Floats, observed: Floats) -> list[int]:
    """Gram-Schmidt on inner products: each choice is taken out of all the rest."""
    count, centred = len(observed), observed - observed.mean()
    products, towards = design @ design.T, design @ centred
    sizes, total = products.diagonal().copy(), float(centred @ centred)
    chosen, best, left = [], 0, total
    while True:
        chosen.append(best)
        pivot, column, along = products[best, best], products[best].copy(), towards[best]
        products -= np.outer(column, column / pivot)
        towards -= column * (along / pivot)
        left -= along**2 / pivot

        names, new = {candidates[k].name for k in chosen}, products.diagonal()
        allowed = np.array([names.issuperset(term.after) for term in candidates])
        allowed &= new > _NEW_ENOUGH * sizes
        gains = np.divide(towards**2, new, out=np.zeros(len(new)), where=allowed)
        best = int(np.argmax(gains))
        worthwhile = gains[best] > max(-left * math.expm1(-2 / count), _EXACT * total)
        if not worthwhile or len(chosen) >= min(_MOST_TERMS, count // _OBSERVATIONS_A_TERM):
            return chosen
