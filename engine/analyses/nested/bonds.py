"""Bonds that pay as promised for a year, and are risk-neutralised at its end.

A valuation cuts a bond's flows from the first day, so that it earns the risk-free rate. In a
real-world year it earns its spread too. At the year's end it is priced at the same spread, and the
flows that remain are cut again to reproduce that price. The cut is made on forward rates; the cut
flows are then priced on each scenario's own curve, so they reprice there by construction.

A bond that follows a rating is left alone: its scenario gives it its spread, defaults and premium.
"""

from __future__ import annotations

import numpy as np
from attrs import asdict, evolve, frozen

from engine.components.assets.bonds import STILL, Bonds, Ladder
from engine.components.assets.holdings import Assets
from engine.scenarios.curves import Curve
from engine.valuation.fund import Fund
from engine.valuation.shocks import with_assets
from rulelang.arrays import Floats

_FIRST_YEAR, _LATER = np.s_[:, 1:2], np.s_[:, 2:]


@frozen(eq=False)
class NeutralisedLater(Bonds):
    """Their opening values are those of `Bonds`, so the spread is a return of the first year."""

    def ladder(self, curve: Curve) -> Ladder:
        basis = self.anchor or curve
        spared = 1 / self.survival(basis, np.arange(len(self.spread))[:, np.newaxis], np.ones(1))
        flows, releases = self._promised(curve)
        if self.risk_neutral != "factor":
            cut, rated = Bonds.ladder(self, curve), self.follows != STILL
            flows[_LATER], releases[_LATER] = (spared * each[_LATER] for each in cut)
            releases[_FIRST_YEAR] = self.book_values[:, np.newaxis] - _total(releases[_LATER])
            flows[rated], releases[rated] = cut.flows[rated], cut.releases[rated]
        else:
            risky = Bonds.ladder(evolve(self, risk_neutral="defaults"), basis)
            price, risk_free = (
                _total(_discounted(each, basis)[_LATER]) for each in (risky, self._promised(basis))
            )
            flows[_LATER] *= spared * price / np.where(risk_free != 0, risk_free, 1.0)
        return Ladder(flows, releases)

    def _promised(self, curve: Curve) -> Ladder:
        return Bonds.ladder(evolve(self, spread=0 * self.spread, risk_neutral="factor"), curve)


def neutralised_later(fund: Fund) -> Fund:
    """The market fund's bonds are too."""

    def changed(assets: Assets) -> Assets:
        return evolve(assets, bonds=NeutralisedLater(**asdict(assets.bonds, recurse=False)))

    return with_assets(fund, changed)


def spread_earned(fund: Fund) -> float:
    """What the fund's bonds earn beyond the risk-free rate, valued today."""
    curve = fund.scenarios.curve
    gains = (
        _discounted(bonds.ladder(curve), curve).sum() - bonds.market_values(curve).sum()
        for bonds in (assets.bonds for assets in fund.components.assets)
        if isinstance(bonds, NeutralisedLater)
    )
    return float(sum(gains))


def _discounted(ladder: Ladder, curve: Curve) -> Floats:
    return ladder.flows * curve.discount(np.arange(ladder.flows.shape[1]))


def _total(by_year: Floats) -> Floats:
    return np.asarray(by_year.sum(axis=1, keepdims=True))
