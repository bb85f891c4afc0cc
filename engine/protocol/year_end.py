"""The state of a projection after one year, from which a model says what fund that amounts to."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from attrs import frozen

from engine.components.assets.year_end import BondMarket
from engine.components.vocabulary import CORPORATE_SHARES
from engine.scenarios.curves import Curve
from rulelang.arrays import Records
from rulelang.backends.workspace import Workspace


@frozen(eq=False)
class YearEnd:
    """One scenario, in the first lane of the first block, at the end of its first year.

    The scenario is the expected year: the forward rates have come true.
    """

    settings: Any
    """Those that the book was read from, as its own `Settings`."""
    curve: Curve
    """That of the valuation date, a year before."""
    state: Any
    """What the projector's `open` gave, and its `advance` has changed."""
    space: Workspace
    line: Mapping[str, float]
    """The year's flows and series, by their names in the model's `Accounts`."""
    price_index: float
    """1 plus the year's rise in prices."""

    @property
    def bond_market(self) -> BondMarket:
        """Bonds bought free of risk take the first of `[scr] exempt_issuers`."""
        issuer = next(iter(self.settings.scr.exempt_issuers), "government")
        decided = first_lane(self.space.named_frame.fund)
        shares = [max(decided.get(name, 0.0), 0.0) for name in CORPORATE_SHARES]
        return BondMarket(self.curve, issuer, [each / max(sum(shares), 1) for each in shares])


def first_lane(records: Records) -> dict[str, float]:
    """The figures of a `YearEnd`'s scenario in a state's records by block, such as its books."""
    return {name: float(records[name][0, 0]) for name in records.dtype.names or ()}
