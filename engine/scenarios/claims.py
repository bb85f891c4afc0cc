"""Claims: payments whose amount depends on the scenario, and of which every bond is made.

A claim pays 1 at a year's end on some *basis*, times what is left of it after credit losses. Those
losses come in *modes*. Mode 0 has none, and a rating is a weighted sum of the others.

A claim's *level* is what it has become so far, by indexation and losses. Its *multiple* is its
price for a level of 1, over that of a risk-free zero-coupon bond. The logarithm of either is what
today's prices imply, plus a surprise that is a polynomial in the scenario's `factors`.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from attrs import frozen

from engine.scenarios.curves import Curve
from rulelang.arrays import Floats
from rulelang.diagnostics import refusal

if TYPE_CHECKING:
    from engine.scenarios.ratings import Ratings

FIXED, DEPOSIT, INDEXED = BASES = range(3)
"""A claim on `DEPOSIT` pays 1 and the last year's interest, so its zero is a year shorter."""
ELAPSED, CREDIT, PRICE_RISE = range(3)
"""The rows of `Paths.factors`."""
POWERS = 4
"""Of the polynomial: 1, the credit factor, its square, and the price rise."""


class Claims(NamedTuple):
    forward: Floats
    """[basis, mode, year]: the logarithm of today's multiple of the claim due then."""
    surprise: Floats
    """[basis, mode, years elapsed, term, power]. Term 0 is for the year's change in level."""

    @classmethod
    def of(cls, forward: Floats, whole: Floats) -> Claims:
        """`whole` is like `surprise`, but includes what today's prices imply."""
        years, terms = np.ogrid[: whole.shape[2], : whole.shape[3]]
        whole[..., 0] -= forward[..., years + terms] - forward[..., years - (terms == 0)]
        whole[:, :, 0] = 0.0
        return cls(forward, whole)

    def multiples(self, basis: int, term: int, factors: Floats) -> Floats:
        """[mode, year, ...], for `factors` by [year, factor, ...]."""
        years, lanes = np.arange(len(factors)), (1,) * (factors.ndim - 2)
        elapsed = factors[:, ELAPSED].reshape(len(years), -1)[:, 0].astype(np.int64)
        forward, weights = self.forward[basis], self.surprise[basis][:, elapsed, term]
        weights[..., 0] += forward[:, years + term] - forward[:, (years - (term == 0)).clip(0)]
        one, linear, square, rise = np.moveaxis(weights, -1, 0).reshape(
            POWERS, -1, len(years), *lanes
        )
        credit = factors[:, CREDIT]
        return np.asarray(
            np.exp(one + (linear + square * credit) * credit + rise * factors[:, PRICE_RISE])
        )

    def levels(self, basis: int, factors: Floats) -> Floats:
        """As `multiples`."""
        return np.asarray(np.cumprod(self.multiples(basis, 0, factors), axis=1))


def mixed(weights: Floats, terms: Floats) -> Floats:
    """A weighted sum, taken in order so that a scenario's bits do not depend on its batch."""
    return np.asarray(sum(weight * each for weight, each in zip(weights, terms, strict=True)))


def factors_of(price_index: Floats, *, certain: bool = False) -> Floats:
    """The `Paths.factors` of scenarios whose credit factor stays at 0."""
    factors = np.zeros((len(price_index), 3, price_index.shape[1]))
    factors[:, ELAPSED] = 0 if certain else np.arange(len(factors))[:, np.newaxis]
    if not np.isnan(price_index[0, 0]):
        factors[1:, PRICE_RISE] = np.log(price_index[1:] / price_index[:-1])
    return factors


class Pricing(Protocol):
    """How a set of scenarios prices claims."""

    @property
    def ratings(self) -> Ratings | None: ...

    @property
    def weights(self) -> Floats:
        """[credit quality step, mode]. They are 0 for a rating that it lacks."""

    @property
    def indexation_fault(self) -> str:
        """Why its indexed claims may not be martingales, if they may not."""

    def claims(self, years: int, terms: int, *, indexed: bool) -> Claims:
        """Without `indexed`, that basis need not be right."""


@frozen(eq=False)
class MarketCurve(Curve):
    """The curve of a set of scenarios. It also knows how they price inflation and credit."""

    rates: Curve
    pricing: Pricing
    illiquidity_premium: float = 0.0
    """What its zero rates have over the risk-free ones, on which spreads are quoted."""

    def log_discount(self, times: Floats) -> Floats:
        return self.rates.log_discount(times)

    def claims(self, years: int, terms: int, *, indexed: bool = False) -> Claims:
        """Those of its `pricing`, each worked out once."""
        if (years, terms, indexed) not in self._claims:
            self._claims[years, terms, indexed] = self.pricing.claims(years, terms, indexed=indexed)
        return self._claims[years, terms, indexed]

    def spreads(self, prices: Floats, factors: Floats) -> dict[int, Floats]:
        """By credit quality step, [year, ...]: over the annual zero rates of some `Paths`."""
        if (ratings := self.pricing.ratings) is None:
            return {}
        term, weights = ratings.term, self.pricing.weights
        by_mode = self.claims(len(factors) - 1, term).multiples(FIXED, term, factors)
        growth = prices[:, term] ** (-1 / term)
        return {k: growth * (mixed(weights[k], by_mode) ** (-1 / term) - 1) for k in ratings.steps}

    @cached_property
    def _claims(self) -> dict[tuple[int, int, bool], Claims]:
        return {}


def market_of(curve: Curve) -> MarketCurve:
    if not isinstance(curve, MarketCurve):
        message = "these bonds follow the scenarios, so they need the scenarios' own `curve`"
        raise refusal(message)
    return curve


def illiquidity_premium(curve: Curve) -> float:
    return curve.illiquidity_premium if isinstance(curve, MarketCurve) else 0.0
