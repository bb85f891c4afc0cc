"""The assets that a year of forward rates leaves, as the keys of a fund file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.components.assets.bonds import Bonds
from engine.components.assets.holdings import Assets
from engine.scenarios.curves import Curve
from rulelang.arrays import Floats

_TRIFLE = 1e-9
"""Years, or a share of the bonds held."""


class BondMarket(NamedTuple):
    """Where the year's last trades are made."""

    curve: Curve
    """That of the year's start, whose forward rates have come true."""
    issuer: str
    """What a bond table calls the issuer of the risk-free bonds that a fund buys."""


def assets_a_year_on(
    assets: Assets, held: Mapping[str, float], market: BondMarket, kept: float = 1.0
) -> dict[str, Any]:
    """`held` is the record of holdings after the year's trades.

    A fund that can sell bonds and then buy others gives the share `kept` of its opening ones.
    """
    bonds = bonds_a_year_on(assets.bonds, market, held["bond_market"], int(held["term"]), kept)
    keys = {"assets.bonds": bonds if len(bonds) else None, "assets.cash": held["cash"]}
    for key, name, pool in (
        ("equities", "equity", assets.equities),
        ("property", "property", assets.real_estate),
    ):
        values = {"market_value": held[f"{name}_market"], "book_value": held[f"{name}_book"]}
        keys[f"assets.{key}"] = values | {"income": pool.income}
    return keys


def bonds_a_year_on(
    bonds: Bonds, market: BondMarket, wanted: float, term: int, kept: float = 1.0
) -> pd.DataFrame:
    """The share `kept` of the bonds, cut further or joined by a new one to be worth `wanted`."""
    lines = remaining_bonds(bonds, market.curve)
    worth = lines["market_value"].sum()
    if wanted < kept * worth:
        return trade_bonds(lines, market, wanted / worth, {})
    return trade_bonds(lines, market, kept, {term: wanted - kept * worth})


def trade_bonds(
    lines: pd.DataFrame, market: BondMarket, kept: float, bought: Mapping[int, float]
) -> pd.DataFrame:
    """The share `kept` of `remaining_bonds`, and a line for the amount `bought` at par by term."""
    lines, (curve, issuer) = lines.copy(), market
    lines[["nominal", "market_value", "book_value"]] *= kept
    least = _TRIFLE * (lines["market_value"].sum() + sum(bought.values()))
    for term, paid in bought.items():
        if paid > least:
            prices = curve.discount(np.arange(2, term + 2)) / curve.discount(1)
            coupon = (1 - prices[-1]) / prices.sum()
            lines.loc[len(lines)] = ["", issuer, "", paid, coupon, 1, 1.0, term, paid, paid]
    return lines[lines["nominal"] > 0].copy()


def remaining_bonds(bonds: Bonds, curve: Curve, *, keep_nominal: bool = False) -> pd.DataFrame:
    """The table of the bonds that outlive the year, with the values that their ladder gives them.

    Any defaults cut the nominal or, with `keep_nominal`, the coupon and the redemption.
    """
    payments, (flows, releases) = bonds.payments, bonds.ladder(curve)
    later = payments.time > 1 + _TRIFLE
    alive, last = np.unique(payments.bond[later], return_index=True)
    last = np.flatnonzero(later)[last]  # A bond's payments run back from its maturity.
    frequency = np.rint(1 / (payments.time[last] - payments.time[last + 1]))
    coupon, nominal = payments.amount[last + 1], bonds.nominal[alive]

    years_left = np.where(later, payments.time - 1, 0.0)
    promised = later * payments.amount * (1 + bonds.book_yield[payments.bond]) ** -years_left
    book_value: Floats = releases[alive, 2:].sum(axis=1)
    prices = curve.discount(np.arange(2, flows.shape[1])) / curve.discount(1)
    surviving = book_value / payments.by_bond(promised)[alive]
    held, paying = (1.0, surviving) if keep_nominal else (surviving, 1.0)
    return pd.DataFrame(
        {
            "id": bonds.ids[alive],
            "issuer": bonds.issuer_names[alive],
            "rating": bonds.ratings[alive],
            "nominal": nominal * held,
            "coupon": np.round(paying * coupon * frequency / nominal, 12),
            "frequency": frequency.astype(np.int64),
            "redemption": np.round(paying * (payments.amount[last] - coupon) / nominal, 12),
            "term": payments.time[last] - 1,
            "market_value": flows[alive, 2:] @ prices,
            "book_value": book_value,
        }
    )
