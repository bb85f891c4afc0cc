"""What a projection needs from economic scenarios, wherever they come from."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Protocol

from rulelang.arrays import Floats

if TYPE_CHECKING:
    from engine.scenarios.curves import Curve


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


class Scenarios(Protocol):
    """A set of scenarios, read a few at a time and from several threads at once."""

    @property
    def curve(self) -> Curve:
        """The risk-free curve at the valuation date."""

    @property
    def paired(self) -> bool:
        """Whether the scenarios at indices 2k and 2k + 1 are antithetic, so not independent."""

    def require(self, count: int, years: int) -> None:
        """Raise `InputError` unless the set has that many scenarios and years."""

    def paths(self, first: int, count: int, years: int, terms: int) -> Paths:
        """The scenarios from index `first`, which counts from 0.

        A scenario is the same to the bit whatever the other arguments are.
        """

    def certainty_equivalent(self, years: int, terms: int) -> Paths:
        """The one scenario in which every asset earns the forward rates."""
