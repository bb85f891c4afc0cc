"""A proxy for own funds: a sum of functions of the markets, fitted by least squares.

Each observation is the mean of one pair of inner scenarios. It is far from the true value but has
no bias, and the regression averages the noise away. Terms are added one at a time, the best first,
for as long as Akaike's criterion improves.

Sums over scenarios are `einsum`s: the last bits of `@` change with the machine's number of cores.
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

    @property
    def price(self) -> tuple[float, float]:
        """Of a portfolio today, with its standard error."""
        prices = np.array([term.price for term in self.terms])
        variance = float(prices @ self.covariance @ prices)
        return float(prices @ self.coefficients), math.sqrt(max(variance, 0.0))

    def errors(self, markets: pd.DataFrame, weights: Floats) -> Floats:
        """What the fit's noise does to some weighted sums, [sum, scenario], of its values."""
        slopes = np.array([np.einsum("ks,s", weights, term.values(markets)) for term in self.terms])
        return np.asarray(np.sqrt(np.sum(slopes * (self.covariance @ slopes), axis=0).clip(0)))


def fit(candidates: Sequence[Term], markets: pd.DataFrame, observed: Floats) -> Proxy:
    """The first candidate is the constant, and is always chosen."""
    design = np.array([term.values(markets) for term in candidates])
    products = np.einsum("ts,us", design, design)
    centred = observed - observed.mean()
    chosen = _choose(candidates, products.copy(), np.einsum("ts,s", design, centred), centred)
    design, products = design[chosen], products[np.ix_(chosen, chosen)]
    coefficients = np.linalg.solve(products, np.einsum("ts,s", design, observed))

    influence = np.einsum("tu,us->ts", np.linalg.inv(products), design)
    leverage = np.sum(influence * design, axis=0)
    residuals = observed - np.einsum("t,ts", coefficients, design)
    influence *= residuals / np.sqrt((1 - leverage).clip(_NEW_ENOUGH))
    covariance = np.einsum("ts,us", influence, influence)
    return Proxy(tuple(candidates[k] for k in chosen), coefficients, covariance)


def _choose(
    candidates: Sequence[Term], products: Floats, towards: Floats, centred: Floats
) -> list[int]:
    """Gram-Schmidt, in place, on the terms' inner products with each other and with `centred`."""
    count = len(centred)
    sizes, total = products.diagonal().copy(), float(np.sum(centred**2))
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
