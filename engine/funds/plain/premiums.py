"""Level premiums, and the commission on them."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from engine.components.model_points import ModelPoints
from engine.files.columns import Column
from engine.files.lattice import OLDEST
from engine.funds.plain.settings import PremiumsDue
from engine.funds.plain.year import Exits, Year, total
from rulelang.arrays import Flags, Floats

COLUMNS = (
    Column("term", "whole", low=1, high=OLDEST),
    Column("premium", "number", 0.0, low=0),
    Column("premium_commission", "rate", 0.0, low=0, high=0.5),
)


def falls_due(year: int | Floats, term: Floats, timing: PremiumsDue) -> Flags:
    """At that year's end. A premium in advance is next year's, and today's has been received."""
    return np.asarray(year <= term - (timing == "in_advance"))


@frozen(eq=False)
class Premiums:
    policies: ModelPoints
    timing: PremiumsDue

    def due(self, year: Year) -> Floats:
        paying = falls_due(year.number, self.policies["term"], self.timing)
        return np.asarray((self.policies["premium"] * paying)[:, np.newaxis])

    def collect(self, year: Year, exits: Exits) -> Floats:
        """From those still in force at the year's end. Gives them by model point."""
        received = exits.surviving * self.due(year)
        year.line["premiums"] = -total(received)
        year.line["commissions"] = total(
            received * self.policies["premium_commission"][:, np.newaxis]
        )
        return received
