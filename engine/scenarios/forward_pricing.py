"""The prices of claims in scenarios from a file, which has no credit and no real rates."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen

from engine.scenarios.claims import BASES, INDEXED, POWERS, Claims
from engine.scenarios.grades import RATINGS
from engine.scenarios.paths import MOST_YEARS, Scenarios
from rulelang.arrays import Floats


@frozen(eq=False)
class ForwardPricing:
    """Prices are always expected to rise as today's forward index does."""

    scenarios: Scenarios
    is_inflation_certain: bool
    ratings = None

    @property
    def weights(self) -> Floats:
        return np.zeros((len(RATINGS), 1))

    @property
    def indexation_fault(self) -> str:
        return "" if self.is_inflation_certain else "a scenario file has no real rates"

    @cached_property
    def _rises(self) -> Floats:
        """[year - 1]: of the logarithm of the forward index."""
        years = min(self.scenarios.years, MOST_YEARS)
        self.scenarios.require(1, years, ["price_index"])
        return np.diff(np.log(self.scenarios.certainty_equivalent(years, 1).price_index[:, 0]))

    def claims(self, years: int, terms: int, *, indexed: bool) -> Claims:
        forward = np.zeros((len(BASES), 1, years + terms + 1))
        surprise = np.zeros((len(BASES), 1, years + 1, terms + 1, POWERS))
        if indexed:
            rises = np.pad(self._rises, (0, years + terms), "edge")[: years + terms]
            forward[INDEXED, 0, 1:] = np.cumsum(rises)
            surprise[INDEXED, 0, 1:, 0, 0], surprise[INDEXED, 0, 1:, 0, 3] = -rises[:years], 1.0
        return Claims(forward, surprise)
