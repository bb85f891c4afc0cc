"""Scenarios that come from a file, whatever its layout.

A file gives prices at maturities of its own. Those at other terms follow from the rule of a
`Linear` curve, applied to each scenario and year. That rule is linear in the logarithms of two
neighbouring prices, so its weights are found once, by giving it one unit price at a time.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import Protocol

import numpy as np
from attrs import evolve, field, frozen

from engine.scenarios.claims import MarketCurve, factors_of
from engine.scenarios.curves import Linear
from engine.scenarios.forward_pricing import ForwardPricing
from engine.scenarios.paths import (
    INDICES,
    MOST_TERMS,
    NO_CREDIT,
    Paths,
    forward_paths,
    require_limits,
)
from rulelang.arrays import Floats
from rulelang.diagnostics import Log, Place, format_count

_BATCH = 500
_MOST_AVERAGED = 5_000


class Store(Protocol):
    """Checked scenarios as a file has them, in memory or still on disk."""

    @property
    def count(self) -> int: ...

    def read(self, first: int, count: int) -> Grid: ...


@frozen(eq=False)
class Grid:
    """Like `Paths`, but with the file's maturities and only the indices that it has."""

    maturities: Floats
    prices: Floats
    deflator: Floats
    indices: dict[str, Floats]

    @property
    def count(self) -> int:
        return int(self.deflator.shape[1])

    def read(self, first: int, count: int) -> Grid:
        part = np.s_[..., first : first + count]
        indices = {name: values[part] for name, values in self.indices.items()}
        return evolve(self, prices=self.prices[part], deflator=self.deflator[part], indices=indices)


@frozen(eq=False)
class ImportedScenarios:
    place: Place
    store: Store
    quoted: Linear
    """Today's curve, at the file's maturities."""
    count: int
    years: int
    paired: bool
    missing: frozenset[str]
    as_cash: tuple[str, ...]
    """The indices that earn the one-year rate, in place of the file's."""
    inflation: float | None
    """The constant rate that stands in for the file's price index."""
    _weights: Floats = field(init=False, repr=False)

    @_weights.default
    def _weigh_maturities(self) -> Floats:
        maturities, terms = self.quoted.terms, np.arange(MOST_TERMS + 1.0)
        units = np.diag(-1 / maturities)
        return np.array([Linear(maturities, unit).log_discount(terms) for unit in units]).T

    @cached_property
    def curve(self) -> MarketCurve:
        return MarketCurve(self.quoted, ForwardPricing(self, self.inflation is not None))

    @property
    def terms(self) -> Collection[int]:
        return {int(term) for term in self.quoted.terms.tolist() if term.is_integer()}

    @property
    def model(self) -> None:
        return None

    @property
    def calibration(self) -> None:
        return None

    @property
    def has_credit(self) -> bool:
        return False

    def require(self, count: int, years: int, indices: Collection[str] = INDICES) -> None:
        log = Log()
        if count > self.store.count:
            has = format_count(self.store.count, "scenario")
            log.error(f"the scenario file has {has}, and {count:,} are asked for", self.place)
        if years > self.years:
            has = format_count(self.years, "year")
            log.error(f"the scenario file covers {has}, and the horizon is {years:,}", self.place)
        for index in sorted(self.missing.intersection(indices)):
            stand_in = f'`as_cash = ["{index}"]` makes it earn the one-year rate'
            if index == "price_index":
                stand_in = '`inflation = "2%"` gives a constant rate'
            note = f"if it has, give its name as `variables.{index}`; if not, {stand_in}"
            log.error(f"the scenario file seems to have no `{index}`", self.place, note)
        if "corporate" in indices:
            log.error(NO_CREDIT, self.place, "only generated scenarios have one")
        log.raise_errors()
        require_limits(count, years)

    def paths(self, first: int, count: int, years: int, terms: int) -> Paths:
        require_limits(count, years, terms)
        self.require(first + count, years, indices=())
        grid = self.store.read(first, count)
        deflator = grid.deflator[: years + 1].copy()
        prices = self._at_whole_terms(grid.prices[: years + 1], max(terms, 1))
        indices = {name: np.full_like(deflator, np.nan) for name in Paths._fields[2:-1]}
        for name, values in grid.indices.items():
            indices[name][:] = values[: years + 1]
        for name in self.as_cash:
            indices[name][0], indices[name][1:] = 1, np.cumprod(1 / prices[:-1, 1], axis=0)
        if self.inflation is not None:
            rises = [(1 + self.inflation) ** year for year in range(years + 1)]
            indices["price_index"][:] = np.array(rises)[:, None]
        factors = factors_of(indices["price_index"])
        return Paths(
            deflator, np.ascontiguousarray(prices[:, : terms + 1]), **indices, factors=factors
        )

    def certainty_equivalent(self, years: int, terms: int) -> Paths:
        """Consumer prices are at their forward level: their mean, weighted by the deflator."""
        count, sums = min(self.store.count, _MOST_AVERAGED), np.zeros((2, years + 1))
        for first in range(0, count, _BATCH):
            paths = self.paths(first, min(_BATCH, count - first), years, 0)
            sums += np.sum([paths.deflator * paths.price_index, paths.deflator], axis=-1)
        forward = forward_paths(self.curve, sums[0] / sums[1], terms)
        for name in self.missing:
            getattr(forward, name)[:] = np.nan
        return forward

    def _at_whole_terms(self, quoted: Floats, terms: int) -> Floats:
        prices = np.ones((len(quoted), terms + 1, quoted.shape[2]))
        positions = {maturity: at for at, maturity in enumerate(self.quoted.terms.tolist())}
        for term in range(1, terms + 1):
            if term in positions:
                prices[:, term] = quoted[:, positions[term]]
                continue
            for neighbour in np.flatnonzero(self._weights[term]):
                weight = self._weights[term, neighbour]
                prices[:, term] *= np.exp(weight * np.log(quoted[:, neighbour]))
        return prices
