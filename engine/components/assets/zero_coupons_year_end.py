"""The assets that a year of forward rates leaves, in a fund that rolls its bonds into zeros."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from engine.components.assets.holdings import Assets
from engine.components.assets.year_end import BondMarket, assets_a_year_on, with_lines
from engine.scenarios.curves import Curve


def rolled_assets_a_year_on(
    assets: Assets,
    held: Mapping[str, float],
    market: BondMarket,
    bonds_rolled: float,
) -> dict[str, Any]:
    """As `assets_a_year_on`, with the share `bonds_rolled` of the bonds in one new zero."""
    keys = assets_a_year_on(assets, held, market)
    if value := bonds_rolled * held["bond_market"]:
        others = keys["assets.bonds"]
        others[["nominal", "market_value", "book_value"]] *= 1 - bonds_rolled
        zero = zero_a_year_on(value, int(held["term"]), market.curve).assign(issuer=market.issuer)
        keys["assets.bonds"] = with_lines(others, zero.to_dict("records"))
    return keys


def zero_a_year_on(value: float, term: int, curve: Curve) -> pd.DataFrame:
    """A bond table of one zero, bought for `value` in a year at the forward price on `curve`."""
    nominal = value * float(curve.discount(1) / curve.discount(term + 1))
    terms = {"nominal": nominal, "coupon": 0.0, "frequency": 1, "redemption": 1.0, "term": term}
    names = dict.fromkeys(("id", "issuer", "rating"), "")
    return pd.DataFrame([names | terms | {"market_value": value, "book_value": value}])
