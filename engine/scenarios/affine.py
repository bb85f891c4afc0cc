"""The prices of claims in generated scenarios, in closed form.

Ratings migrate and lose value as a Markov chain whose clock is random (Lando's model). In year k
the clock advances by (1 + y)^2 over its mean, where y is the credit spread's normal factor. The
chain's modes are the eigenvectors of its generator, and each decays as exp(eigenvalue * clock).

Pricing a payment weighs scenarios by the exponential of a sum of their normal numbers, which only
shifts the means of those numbers. So the price of a claim is the exponential of a quadratic in y,
whatever the correlations, and follows from the next year's by one normal integral.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import frozen

from engine.scenarios.claims import BASES, DEPOSIT, FIXED, INDEXED, POWERS, Claims
from engine.scenarios.economy import Economy, loadings
from engine.scenarios.grades import RATINGS
from engine.scenarios.hull_white import duration
from engine.scenarios.ratings import Ratings
from rulelang.arrays import Floats
from rulelang.diagnostics import InputError, refusal

_WORST_CONDITION = 1e5
_NUDGE, _FITTED = 1e-7, 1e-12


class Chain(NamedTuple):
    decays: Floats
    """[mode]: the eigenvalues."""
    weights: Floats
    """[rating, mode]"""
    losses: Floats
    """[rating]: the rate at which it loses value to defaults, at the clock's mean speed."""


@frozen(eq=False)
class AffinePricing:
    economy: Economy
    indexation_fault = ""

    @property
    def ratings(self) -> Ratings | None:
        return self.economy.ratings

    @cached_property
    def weights(self) -> Floats:
        by_step = np.zeros((len(RATINGS), len(self.chain.decays)))
        by_step[list(self.ratings.steps if self.ratings else ())] = self.chain.weights
        return by_step

    @cached_property
    def chain(self) -> Chain:
        """With the loss rates that give each rating its spread, by Newton's method."""
        if (ratings := self.ratings) is None:
            return Chain(np.zeros(1), np.zeros((0, 1)), np.zeros(0))
        wanted = np.log1p(ratings.spreads / (1 + self.economy.rates.curve.zero_rates(ratings.term)))
        shifts = self._shifts(self._tilts(ratings.term))

        def gaps(losses: Floats) -> Floats:
            decays, weights, _ = _modes(ratings, losses)
            *_, last = self._credit_terms(decays, shifts)
            return np.asarray(
                np.log(weights @ np.exp(last[FIXED, :, 0, 0])) / ratings.term + wanted
            )

        losses = wanted
        with np.errstate(all="ignore"):
            for _ in range(20):
                if not np.isfinite(gap := gaps(losses)).all():
                    break
                if np.abs(gap).max() < _FITTED:
                    return _real(_modes(ratings, losses), ratings)
                slopes = [gaps(losses + each) - gap for each in _NUDGE * np.eye(len(losses))]
                losses = losses - np.linalg.lstsq(np.real(slopes).T / _NUDGE, gap.real)[0]
        raise _unfit(ratings, "no rates of default give these ratings their spreads")

    def claims(self, years: int, terms: int, *, indexed: bool = True) -> Claims:
        decays, last = self.chain.decays, years + terms
        tilts = self._tilts(last)
        forward = np.zeros((len(BASES), len(decays), last + 1))
        whole = np.zeros((len(BASES), len(decays), years + 1, terms + 1, POWERS))
        if self.ratings:
            whole[..., 0, :3] = self._year_of_losses(decays, years)
            for ahead, each in enumerate(self._credit_terms(decays, self._shifts(tilts)), 1):
                forward[..., ahead] = each[..., 0, 0]
                if ahead <= terms:
                    whole[..., ahead, :3] = each[..., : years + 1, :]

        # The year's rise in prices is its trend plus the state, which echoes in the years to come.
        trend, echo = self.economy.inflation.trend(last), self.economy.inflation.echo(last + 1)
        convexity = (tilts[INDEXED] ** 2 - tilts[FIXED] ** 2).sum(axis=1) / 2
        premium = np.concatenate([[0.0], np.cumsum(convexity)])
        now, term = np.ogrid[: years + 1, 1 : terms + 1]
        carried, usual = echo[term + 1] - 1, np.diff(trend, prepend=0.0)[now]
        forward[INDEXED] += trend + premium
        whole[INDEXED, ..., 1:, 0] += (
            trend[now + term] - trend[now] + premium[term] - carried * usual
        )
        whole[INDEXED, ..., 1:, 3], whole[INDEXED, ..., 0, 3] = carried, 1.0
        return Claims.of(forward, whole)

    def _tilts(self, years: int) -> Floats:
        """[basis, years left, number]: their weights in the logarithm of a deflated payment."""
        economy, weights = self.economy, loadings(self.economy)
        left = duration(economy.rates.mean_reversion, np.arange(years))[:, np.newaxis]
        tilts = np.tile(-weights.integral - left * weights.factor, (len(BASES), 1, 1))
        tilts[DEPOSIT, 1:] = tilts[FIXED, :-1]
        tilts[INDEXED] += economy.inflation.echo(years)[1:, np.newaxis] * weights.inflation
        return tilts

    def _shifts(self, tilts: Floats) -> Floats:
        """[basis, years left]: what they add to the mean of the credit factor's yearly step."""
        return np.asarray((tilts * self.step).sum(axis=-1))

    @cached_property
    def step(self) -> Floats:
        """Of y, on a year's numbers. Its clock then moves `spread` by `volatility`."""
        credit, weights = self.economy.credit, loadings(self.economy).spread
        return weights / (2 * credit.spread) if credit and self.ratings else 0 * weights

    @property
    def reversion(self) -> float:
        return self.economy.credit.mean_reversion if self.economy.credit else 0.0

    def _year_of_losses(self, decays: Floats, years: int) -> Floats:
        """[mode, year, power of y]: the logarithm of the share that the year leaves."""
        lasting = duration(2 * self.reversion, np.arange(years + 1)) / duration(
            2 * self.reversion, 1
        )
        clock = np.outer(1 / (1 + self.step @ self.step * lasting), [1, 2, 1])
        return np.multiply.outer(decays, clock)

    def _credit_terms(self, decays: Floats, shifts: Floats) -> Iterator[Floats]:
        """For terms from 1, [basis, mode, year, power of y]: the logarithm of a multiple."""
        kept, variance = math.exp(-self.reversion), self.step @ self.step
        losses = self._year_of_losses(decays, shifts.shape[1])
        later = np.zeros((len(BASES), *losses.shape))
        for shift in shifts.T[..., np.newaxis, np.newaxis]:
            a, b, c = np.moveaxis((later + losses[:, : later.shape[2]])[:, :, 1:], -1, 0)
            scale = 1 - 2 * c * variance
            one = a + ((c * shift + b) * shift + b * b * variance / 2) / scale - np.log(scale) / 2
            linear, square = (2 * c * shift + b) * kept / scale, c * kept**2 / scale
            yield (later := np.stack([one, linear, square], axis=-1))


def _modes(ratings: Ratings, losses: Floats) -> Chain:
    decays, vectors = np.linalg.eig(ratings.migration - np.diag(losses))
    weights = vectors * np.linalg.lstsq(vectors, np.ones(len(losses)))[0]
    return Chain(np.insert(decays, 0, 0.0), np.insert(weights, 0, 0.0, axis=1), losses)


def _real(chain: Chain, ratings: Ratings) -> Chain:
    if np.iscomplexobj(chain.decays):
        raise _unfit(ratings, "under this migration, ratings go round in circles")
    off = np.abs(chain.weights.sum(axis=1) - 1).max()
    if off > 1e-10 or np.abs(chain.weights).max() > _WORST_CONDITION:
        raise _unfit(ratings, "under this migration, two ratings cannot be told apart")
    return chain


def _unfit(ratings: Ratings, message: str) -> InputError:
    note = "check the spreads and the migration table, or merge two neighbouring ratings"
    return refusal(message, ratings.place, note)
