"""The bonds of `assets.on_credit_index`: corporate bonds already held on the scenarios' index.

They are lines of the bond table, so stresses and the SCR revalue them like any bond. The projection
takes only their market value, and holds it as it holds the corporate bonds that it buys.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from engine.components.assets.bonds import Bonds
from engine.components.assets.holdings import Assets
from engine.components.assets.opening import OpeningPortfolio
from engine.funds.in_with_profit.settings import IndianAssets
from engine.scenarios.curves import Curve
from rulelang.diagnostics import Log, did_you_mean


def check_indexed(bonds: Bonds, settings: IndianAssets) -> None:
    known, log = sorted(set(bonds.ids.tolist()) - {""}), Log()
    for name in (name for name in settings.on_credit_index if name not in known):
        hint = did_you_mean(name, known) or "list bonds by the column `id` of `assets.bonds`"
        log.error(f"no bond has the id `{name}`", settings.origin.place("on_credit_index"), hint)
    for name in bonds.ids[
        np.isin(bonds.ids, settings.on_credit_index) & (bonds.is_floating | bonds.is_indexed)
    ]:
        message = f"the credit index is of fixed bonds, and `{name}` is not one"
        log.error(message, settings.origin.place("on_credit_index"))
    log.raise_errors()


def without_indexed(assets: Assets, ids: Sequence[str]) -> Assets:
    return evolve(assets, bonds=assets.bonds.only(~np.isin(assets.bonds.ids, ids)))


def opening_with_index(
    assets: Assets, ids: Sequence[str], curve: Curve, years: int
) -> tuple[OpeningPortfolio, float]:
    """The assets with these bonds out of the ladder, and the bonds' market value.

    That value is part of the `market_value` of the whole. Their `first_year_premium` is still paid.
    """
    if not ids:
        return OpeningPortfolio(assets, curve, years), 0.0
    bonds = assets.bonds
    indexed, ladder = np.isin(bonds.ids, ids), bonds.ladder(curve)
    for table, own in zip(ladder, evolve(bonds, first_year_premium=0.0).ladder(curve), strict=True):
        table[indexed] -= own[indexed]
    return OpeningPortfolio(assets, curve, years, ladder), float(
        bonds.market_values(curve)[indexed].sum()
    )
