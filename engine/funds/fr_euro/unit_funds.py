"""The assets that stand against the units of multi-support contracts."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from engine.components.assets.holdings import Assets, AssetSettings, read_holdings
from engine.components.assets.pools import Pool
from engine.funds.fr_euro.policies import FrenchPolicies
from engine.funds.fr_euro.settings import FrenchSettings, UnitMix
from engine.scenarios.curves import Curve
from rulelang.arrays import Floats
from rulelang.diagnostics import Log


@frozen(eq=False)
class UnitFunds:
    mix: UnitMix
    """To which they go back at each year's end."""
    assets: Assets
    """Their book value is that of the policy table. A shock moves their market value."""

    @property
    def indices(self) -> list[str]:
        shares = {"equity": self.mix.equities, "property": self.mix.property}
        return [name for name, share in shares.items() if share]

    def price(self, curve: Curve) -> float:
        """Of what the policy table gives as 1."""
        held = self.assets
        return held.market_value(curve) / held.book_value if held.book_value else 1.0

    def yearly_mix(self, curve: Curve, years: int) -> Floats:
        """[year - 1; equities, property]. The first year has the shares that a shock has left."""
        shares, held = np.tile([self.mix.equities, self.mix.property], (years, 1)), self.assets
        if worth := held.market_value(curve):
            shares[0] = held.equities.market_value / worth, held.real_estate.market_value / worth
        return shares.astype(np.float64)


def read_unit_funds(
    settings: FrenchSettings,
    policies: FrenchPolicies,
    sales: FrenchPolicies | None,
    curve: Curve,
    log: Log,
) -> UnitFunds | None:
    """None if no contract can hold units."""
    mix, place = settings.units, settings.origin.place
    if not any(each.multi_support.any() for each in (policies, sales) if each):
        if mix:
            log.warn("no policy has a `unit_reserve`, so this fund has no units", place("units"))
        return None
    total = float(policies.or_zero("unit_reserve").sum())
    if mix is None:
        mix, hint = UnitMix(1.0), 'say what they hold, as in `units = { equities = "60%" }`'
        if total:
            log.warn("the policies' units are taken to be all in equities", place("policies"), hint)
    equities, real_estate = total * mix.equities, total * mix.property
    held = AssetSettings(
        equities=Pool(equities, equities),
        property=Pool(real_estate, real_estate),
        cash=total - equities - real_estate,
    )
    return UnitFunds(mix, read_holdings(held, settings.valuation_date, curve, log))
