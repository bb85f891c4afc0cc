"""The bonds of `assets.on_credit_index`: corporate bonds already held on the scenarios' index.

They are lines of the bond table, so stresses and the SCR revalue them like any bond. The projection
takes only their market value, and holds it as it holds the corporate bonds that it buys.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from engine.components.assets.bonds import Bonds, Payments
from engine.components.assets.holdings import Assets, Opening
from engine.funds.in_with_profit.settings import IndianAssets
from engine.scenarios.curves import Curve
from rulelang.diagnostics import Log, did_you_mean


def check_indexed(bonds: Bonds, settings: IndianAssets) -> None:
    known, log = sorted(set(bonds.ids.tolist()) - {""}), Log()
    for name in (name for name in settings.on_credit_index if name not in known):
        hint = did_you_mean(name, known) or "list bonds by the column `id` of `assets.bonds`"
        log.error(f"no bond has the id `{name}`", settings.origin.place("on_credit_index"), hint)
    log.raise_errors()


def without_indexed(assets: Assets, ids: Sequence[str]) -> Assets:
    bonds = assets.bonds
    kept, payments = ~np.isin(bonds.ids, ids), bonds.payments
    paid, rank = kept[payments.bond], np.cumsum(kept) - 1
    left = Payments(rank[payments.bond[paid]], payments.time[paid], payments.amount[paid])
    by_bond = ("nominal", "spread", "book_yield", "issuer_names", "ratings", "ids")
    columns = {name: getattr(bonds, name)[kept] for name in by_bond}
    return evolve(assets, bonds=evolve(bonds, payments=left, **columns))


def opening_with_index(assets: Assets, ids: Sequence[str], curve: Curve) -> tuple[Opening, float]:
    """The assets with these bonds out of the ladder, and the bonds' market value.

    That value is part of the `market_value` of the whole. Their `first_year_premium` is still paid.
    """
    opening, bonds = assets.opening(curve), assets.bonds
    if not ids:
        return opening, 0.0
    indexed = np.isin(bonds.ids, ids)
    own = evolve(bonds, first_year_premium=0.0).ladder(curve)
    flows, releases = (table[indexed].sum(axis=0) for table in own)
    rest = opening._replace(flows=opening.flows - flows, releases=opening.releases - releases)
    return rest, float(bonds.market_values(curve)[indexed].sum())
