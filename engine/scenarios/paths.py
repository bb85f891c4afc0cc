"""What a projection needs from economic scenarios, wherever they come from."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from engine.scenarios.claims import MarketCurve, factors_of
from engine.scenarios.curves import Curve
from engine.scenarios.hull_white import HullWhite
from rulelang.arrays import Floats
from rulelang.diagnostics import refusal

if TYPE_CHECKING:
    from engine.scenarios.calibration import Calibration

INDICES = ("equity", "property", "price_index")
NO_CREDIT = "this fund holds corporate bonds, but the scenarios have no credit spread"
MOST_SCENARIOS = 10_000_000
MOST_YEARS = 200
MOST_TERMS = 200


class Paths(NamedTuple):
    """Consecutive scenarios at the year ends 0, 1, 2, ... All arrays are C-contiguous."""

    deflator: Floats
    """[year, scenario]: what one unit paid then is worth today on that path; 1 at year 0."""
    prices: Floats
    """[year, term, scenario]: zero-coupon prices for the whole terms 0, 1, 2, ..."""
    equity: Floats
    """[year, scenario]: total-return index; 1 at year 0."""
    property: Floats
    """[year, scenario]: total-return index; 1 at year 0."""
    price_index: Floats
    """[year, scenario]: consumer prices; 1 at year 0."""
    credit_spread: Floats
    """[year, scenario]: of the corporate bonds bought then. Not a number without `has_credit`."""
    corporate: Floats
    """[year, scenario]: their total-return index, net of defaults. The same."""
    factors: Floats
    """[year, factor, scenario]: what the prices of `Claims` depend on. They are the years in which
    chance has played so far, the credit factor, and the logarithm of the year's rise in prices."""


class Scenarios(Protocol):
    """A set of scenarios, read a few at a time and from several threads at once."""

    @property
    def curve(self) -> MarketCurve:
        """The risk-free curve at the valuation date."""

    @property
    def paired(self) -> bool:
        """Whether the scenarios at indices 2k and 2k + 1 are antithetic, so not independent."""

    @property
    def count(self) -> int:
        """How many scenarios to use, unless the caller is told another number."""

    @property
    def years(self) -> int:
        """The longest horizon."""

    @property
    def terms(self) -> Collection[int]:
        """The terms whose prices are the set's own. Others are interpolated or extrapolated."""

    @property
    def model(self) -> HullWhite | None:
        """The model of interest rates, where it is known."""

    @property
    def calibration(self) -> Calibration | None:
        """How that model fits the market's swaptions, if it was fitted to them."""

    @property
    def missing(self) -> frozenset[str]:
        """The `INDICES` that the set lacks. In its paths they are not numbers."""

    @property
    def has_credit(self) -> bool:
        """Whether it has the index `corporate`, and the spread."""

    def require(self, count: int, years: int, indices: Collection[str] = INDICES) -> None:
        """Raise `InputError` unless the set has that many scenarios and years, and the indices."""

    def paths(self, first: int, count: int, years: int, terms: int) -> Paths:
        """The scenarios from index `first`, which counts from 0, up to `years` and `terms` both.

        A scenario is the same to the bit whatever the other arguments are.
        """

    def certainty_equivalent(self, years: int, terms: int) -> Paths:
        """The one scenario in which every asset earns the forward rates."""


def require_limits(count: int, years: int, terms: int = 0) -> None:
    for what, number, least, most in (
        ("the number of scenarios", count, 1, MOST_SCENARIOS),
        ("the horizon in years", years, 0, MOST_YEARS),
        ("the longest term in years", terms, 0, MOST_TERMS),
    ):
        if not least <= number <= most:
            raise refusal(f"{what} must be from {least} to {most:,}, not {number:,}")


def forward_paths(curve: Curve, price_index: Floats, terms: int) -> Paths:
    """The scenario in which the forward rates come true, for as many years as `price_index`."""
    years = len(price_index) - 1
    require_limits(1, years, terms)
    discount = curve.discount(np.arange(years + terms + 1))[:, None]
    deflator = discount[: years + 1]
    prices = discount[np.add.outer(np.arange(years + 1), np.arange(terms + 1))] / deflator[:, None]
    indices = 1 / deflator, 1 / deflator, price_index.reshape(-1, 1).copy()
    spread, corporate = np.full((2, years + 1, 1), np.nan)
    return Paths(
        deflator, prices, *indices, spread, corporate, factors_of(indices[-1], certain=True)
    )
