"""The assets that a year of forward rates leaves, as the keys of a fund file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from attrs import astuple

from engine.components.assets.bond_table import SPREADS
from engine.components.assets.bonds import Bonds
from engine.components.assets.day_counts import DAY_COUNTS
from engine.components.assets.holdings import Assets
from engine.components.assets.payments import Payments
from engine.components.assets.positions import Portfolios
from engine.components.assets.schedules import COUPON_TYPES
from engine.components.vocabulary import LONGEST_TERM
from engine.scenarios.claims import FIXED, illiquidity_premium, market_of, mixed
from engine.scenarios.curves import Curve
from engine.scenarios.grades import RATINGS
from rulelang.arrays import Floats, Records

_TRIFLE = 1e-9
"""A share of the bonds held."""
_POOLS = (("equities", "equities", "equity"), ("property", "real_estate", "property"))
"""Each class's key in a fund file, its attribute, and the prefix of its rows."""
_AMOUNTS = ["nominal", "market_value", "book_value"]
NO_INVENTORY: Mapping[str, Any] = {"assets.inventory": None, "assets.cic": {}}
"""A year on, each class has its own key."""


class BondMarket(NamedTuple):
    """Where the year's last trades are made."""

    curve: Curve
    """That of the year's start, whose forward rates have come true."""
    issuer: str
    """What a bond table calls the issuer of the risk-free bonds that a fund buys."""
    corporate_shares: Sequence[float] = ()
    """Of what it buys at par, by credit quality step."""

    def at_par(self, paid: float, term: int) -> Iterator[dict[str, Any]]:
        """The lines that an amount buys."""
        zeros = self.curve.discount(np.arange(2, term + 2)) / self.curve.discount(1)
        offers = [(self.issuer, "", 1 - sum(self.corporate_shares), zeros)]
        for step in np.flatnonzero(self.corporate_shares).tolist():
            market = market_of(self.curve)
            forward = market.claims(0, LONGEST_TERM).forward[FIXED]
            kept = mixed(
                market.pricing.weights[step], np.exp(forward[:, 2 : term + 2] - forward[:, 1:2])
            )
            offers.append(("corporate", RATINGS[step], self.corporate_shares[step], zeros * kept))
        for issuer, rating, share, prices in offers:
            if share > _TRIFLE:
                names = {"id": "", "issuer": issuer, "rating": rating}
                terms = {
                    "coupon": (1 - prices[-1]) / prices.sum(),
                    "frequency": 1,
                    "redemption": 1.0,
                }
                yield names | terms | {"term": term} | dict.fromkeys(_AMOUNTS, paid * share)


def assets_a_year_on(
    assets: Assets,
    held: Mapping[str, float],
    market: BondMarket,
    kept: float = 1.0,
    portfolios: Portfolios | None = None,
) -> dict[str, Any]:
    """`held` is the record of holdings after the year's trades.

    A fund that can sell bonds and then buy others gives the share `kept` of its opening ones. One
    that keeps equities and property by line gives its `portfolios`.
    """
    bonds = bonds_a_year_on(assets.bonds, market, held["bond_market"], int(held["term"]), kept)
    keys = {"assets.bonds": bonds if len(bonds) else None, "assets.cash": held["cash"]}
    for (key, field, name), opening in zip(_POOLS, assets.lines, strict=True):
        worth = held[f"{name}_market"]
        values: Any = {"market_value": worth, "book_value": held[f"{name}_book"]}
        values["income"] = getattr(assets, field).income
        if len(opening) and worth:
            values = _lines_a_year_on(opening, getattr(portfolios, field)[0], worth)
        keys[f"assets.{key}"] = values
    return {**keys, **NO_INVENTORY}


def _lines_a_year_on(opening: Records, lines: Records, worth: float) -> pd.DataFrame:
    now = {"market_value": worth * lines["share"][:, 0], "book_value": lines["book"][:, 0]}
    table = pd.DataFrame(opening).assign(**now, pdd=lines["pdd"][:, 0])
    return table if table["pdd"].any() else table.drop(columns="pdd")


def bonds_a_year_on(
    bonds: Bonds, market: BondMarket, wanted: float, term: int, kept: float = 1.0
) -> pd.DataFrame:
    """The share `kept` of the bonds, cut further or joined by new ones to be worth `wanted`."""
    lines = remaining_bonds(bonds, market.curve)
    worth = lines["market_value"].sum()
    if wanted < kept * worth:
        return trade_bonds(lines, market, wanted / worth, {})
    return trade_bonds(lines, market, kept, {term: wanted - kept * worth})


def trade_bonds(
    lines: pd.DataFrame, market: BondMarket, kept: float, bought: Mapping[int, float]
) -> pd.DataFrame:
    """The share `kept` of `remaining_bonds`, and lines for the amount `bought` at par by term."""
    lines = lines.copy()
    lines[_AMOUNTS] *= kept
    least = _TRIFLE * (lines["market_value"].sum() + sum(bought.values()))
    new = [
        line for term, paid in bought.items() if paid > least for line in market.at_par(paid, term)
    ]
    return with_lines(lines, new)


def with_lines(lines: pd.DataFrame, new: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """A bond table with more lines, and without those that are sold."""
    old = lines[lines["nominal"] > 0].to_dict("records")
    return pd.DataFrame(
        [*old, *({"end_of_month": True, **each} for each in new)], columns=lines.columns
    )


def remaining_bonds(bonds: Bonds, curve: Curve, *, keep_nominal: bool = False) -> pd.DataFrame:
    """The table of the bonds that outlive the year, with the values that their ladder gives them.

    Any defaults cut the nominal or, with `keep_nominal`, the coupon and the redemption.
    """
    bonds = bonds.only(bonds.last_years > 1)
    payments, (flows, releases), terms = bonds.payments, bonds.ladder(curve), bonds.terms
    each, later = np.arange(len(terms)), payments.year > 1
    indexed, surviving = bonds.indexation(curve, each, np.ones(1)), np.ones(len(terms))
    if bonds.risk_neutral != "factor":
        surviving = bonds.survival(bonds.anchor or curve, each, np.ones(1))
    prices = curve.discount(np.arange(2, flows.shape[1])) / curve.discount(1)
    held, paying = (1.0, surviving) if keep_nominal else (surviving, 1.0)

    following = np.flatnonzero(payments.is_last) + np.bincount(payments.bond, later).astype(int) - 1
    reset = (bonds.promised(curve).amount - payments.amount)[following]
    coupon = (
        terms["coupon"] + bonds.is_floating * reset / bonds.nominal / payments.accrual[following]
    )
    dated = ~np.isnat(terms["maturity"])
    rare = {
        "maturity": terms["maturity"],
        "coupon_type": np.where(
            terms["coupon_type"], np.array(COUPON_TYPES)[terms["coupon_type"]], None
        ),
        "floating_margin": np.where(bonds.is_floating, terms["floating_margin"], np.nan),
        "index_ratio": np.where(bonds.is_indexed, terms["index_ratio"] * indexed, np.nan),
        "day_count": np.where(
            dated * terms["day_count"], np.array([*DAY_COUNTS])[terms["day_count"]], None
        ),
        "end_of_month": None if terms["end_of_month"].all() else terms["end_of_month"],
        **{name: terms[name] for name in ("first_coupon", "issue_date")},
    }
    usual = {
        "id": bonds.ids,
        "issuer": bonds.issuer_names,
        "rating": bonds.ratings,
        "nominal": bonds.nominal * held,
        "coupon": np.round(paying * coupon, 12),
        "frequency": terms["frequency"],
        "redemption": np.round(paying * terms["redemption"], 12),
        "term": np.where(dated, np.nan, terms["term"] - 1),
        "market_value": (worth := flows[:, 2:] @ prices),
        "spread": _spreads_a_year_on(bonds, curve, worth / surviving),
        "book_value": releases[:, 2:].sum(axis=1),
    }
    return pd.DataFrame(usual).join(pd.DataFrame(rare).dropna(axis="columns", how="all"))


def _spreads_a_year_on(bonds: Bonds, curve: Curve, values: Floats) -> Floats:
    """They only show that the values are meant, which a reader might otherwise doubt."""
    bond, time, amount, accrual = astuple(promised := bonds.promised(curve))
    later = promised.year > 1
    left = Payments(bond[later], time[later] - 1, amount[later], accrual[later])
    rates = (curve.discount(1) / curve.discount(time[later])) ** (1 / left.time) - 1
    spreads = left.spread_for(values, rates) + illiquidity_premium(curve)
    return np.where((spreads > SPREADS[0]) & (spreads < SPREADS[1]), spreads.round(8), np.nan)
