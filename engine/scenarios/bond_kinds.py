"""The floating, indexed and rated bonds on which a set of scenarios is tested.

At each year, each is a bond with `TERM` years to run, held since the valuation date. A fixed or
indexed one pays no coupon. A floating one pays the one-year rate from then on.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from engine.scenarios.claims import DEPOSIT, FIXED, INDEXED, mixed
from engine.scenarios.grades import RATINGS
from engine.scenarios.paths import Paths, Scenarios
from rulelang.arrays import Floats

TERM = 10


class BondKinds:
    """There are none in a file's scenarios, which have no prices for them."""

    def __init__(self, scenarios: Scenarios, years: int) -> None:
        self._curve, self._years = scenarios.curve, years
        pricing, self._issuers = self._curve.pricing, dict[str, Floats]()
        if scenarios.model:
            self._issuers[""] = np.eye(pricing.weights.shape[1])[0]
        for step in pricing.ratings.steps if pricing.ratings else ():
            self._issuers[f"{RATINGS[step]} "] = pricing.weights[step]
        kinds = ("fixed", "floating", "indexed")
        self.names = [f"{issuer}{kind} bond" for issuer in self._issuers for kind in kinds][1:]

    def expected(self) -> list[Floats]:
        """By bond, [year - 1]: today's price."""
        years = np.arange(1, self._years + 1)

        def claim(basis: int, term: int) -> Floats:
            forward = self._curve.claims(self._years, TERM, indexed=True).forward[basis]
            zero = self._curve.discount(years + term - (basis == DEPOSIT))
            return np.asarray(np.exp(forward[:, years + term]) * zero)

        return list(self._bonds(claim))[1:]

    def deflated(self, paths: Paths) -> list[Floats]:
        """By bond, [year - 1, scenario]."""
        levels: dict[int, Floats] = {}

        def claim(basis: int, term: int) -> Floats:
            claims = self._curve.claims(self._years, TERM, indexed=True)
            if basis not in levels:
                levels[basis] = claims.levels(basis, paths.factors) * paths.deflator
            zero = paths.prices[:, term - (basis == DEPOSIT)]
            return (levels[basis] * claims.multiples(basis, term, paths.factors) * zero)[:, 1:]

        return list(self._bonds(claim))[1:]

    def _bonds(self, claim: Callable[[int, int], Floats]) -> Iterator[Floats]:
        """The first, which is fixed and free of risk, has tests of its own."""
        if self._issuers:
            fixed, terms = claim(FIXED, TERM), range(1, TERM + 1)
            floating = fixed + sum(claim(DEPOSIT, term) - claim(FIXED, term) for term in terms)
            kinds = fixed, floating, claim(INDEXED, TERM)
            yield from (mixed(each, kind) for each in self._issuers.values() for kind in kinds)
