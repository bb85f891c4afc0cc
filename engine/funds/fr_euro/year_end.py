"""A French euro fund at the end of its first projected year, as the keys of a fund file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.components.assets.bonds import Bonds
from engine.components.assets.holdings import Assets
from engine.components.decrements import DecrementSettings
from engine.funds.fr_euro.book import FrenchBook, FrenchSettings
from engine.components.model_points import ModelPoints
from engine.scenarios.curves import Curve
from engine.valuation.projection import Projection, Run
from rulelang.arrays import Floats
from rulelang.backends.workspace import Workspace

_TRIFLE = 1e-9
"""Years, or a share of the bonds held."""


def a_year_on(projection: Projection, run: Run, bond_premium: float) -> dict[str, Any]:
    """Advances `run`, which has one scenario, by its first year."""
    fund = projection.fund
    book, settings, curve = fund.book, fund.settings, fund.scenarios.curve
    assert isinstance(book, FrenchBook) and isinstance(settings, FrenchSettings)
    at_risk_free = book.assets.bonds.market_values(curve).sum() / curve.discount(1)
    run.state.portfolios.ladder["flow"][:, 1] += at_risk_free * np.expm1(bond_premium)
    projection.advance(run, 1, 1, Workspace.raise_failure)

    books, held = (_only(each) for each in (run.state.books, run.state.portfolios.holdings))
    bonds = _bonds(book.assets.bonds, curve, held["bond_market"], int(held["term"]))
    return {
        "policies": _policies(book.policies, settings.decrements, run),
        "assets.bonds": bonds if len(bonds) else None,
        **_pools(book.assets, held),
        "assets.cash": held["cash"],
        "provisions": {
            "ppb": np.maximum(run.state.ppb["amount"][0, :, 0], 0.0).tolist(),
            "capitalisation_reserve": books["capitalisation_reserve"],
            "pre": books["pre"],
            "carried_gains": books["carried_gains"],
            "own_funds": books["surplus"],
            "sharing_debit": books["sharing_debit"],
            "tax_losses": books["tax_losses"],
        },
    }


def _only(record: Any) -> dict[str, float]:
    return {name: float(record[name][0, 0]) for name in record.dtype.names}


def _policies(points: ModelPoints, tables: DecrementSettings, run: Run) -> pd.DataFrame:
    left, policy = run.state.points["in_force"][0, :, 0], run.space.named_frame.policy
    decrements = points.decrements
    frame = pd.DataFrame({"id": points.names, **points.columns}).assign(
        reserve=policy["reserve"][0, :, 0],
        served_rate=policy["served_rate"][0, :, 0],
        count=points["count"] * left,
        premium=points["premium"] * left,
        age=decrements.age + 1,
        seniority=decrements.seniority + 1,
    )
    for name in ("term", "premium_term", "guarantee_term"):
        frame[name] = (frame[name] - 1).clip(lower=0).astype("Int64")
    for column, key in (("mortality_table", "mortality"), ("lapse_table", "lapses")):
        if isinstance(labels := getattr(tables, key), Mapping):
            for label, (_, followers) in zip(labels, getattr(decrements, key), strict=True):
                frame.loc[followers, column] = label
    return frame[left > 0].dropna(axis="columns", how="all")


def _pools(assets: Assets, held: dict[str, float]) -> dict[str, Any]:
    pools = {"equities": ("equity", assets.equities), "property": ("property", assets.estate)}
    return {
        f"assets.{key}": {
            "market_value": held[f"{name}_market"],
            "book_value": held[f"{name}_book"],
            "income": pool.income,
        }
        for key, (name, pool) in pools.items()
    }


def _bonds(bonds: Bonds, curve: Curve, wanted: float, term: int) -> pd.DataFrame:
    """Those that remain, cut in proportion or joined by a new one until they are worth `wanted`."""
    lines = _remaining(bonds, curve)
    worth = lines["market_value"].sum()
    if wanted < worth:
        lines[["nominal", "market_value", "book_value"]] *= wanted / worth
    elif (bought := wanted - worth) > _TRIFLE * wanted:
        prices = curve.discount(np.arange(2, term + 2)) / curve.discount(1)
        coupon = max((1 - prices[-1]) / prices.sum(), 0.0)  # A table has no negative coupons.
        redemption = 1.0 if coupon else 1 / prices[-1]
        lines.loc[len(lines)] = ["", "", bought, coupon, 1, redemption, term, bought, bought]
    return lines[lines["nominal"] > 0].copy()


def _remaining(bonds: Bonds, curve: Curve) -> pd.DataFrame:
    """Each has the values that its ladder gives it, and its nominal is less by any defaults."""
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
    return pd.DataFrame(
        {
            "issuer": bonds.issuers[alive],
            "rating": bonds.ratings[alive],
            "nominal": nominal * book_value / payments.by_bond(promised)[alive],
            "coupon": np.round(coupon * frequency / nominal, 12),
            "frequency": frequency.astype(np.int64),
            "redemption": np.round((payments.amount[last] - coupon) / nominal, 12),
            "term": payments.time[last] - 1,
            "market_value": flows[alive, 2:] @ prices,
            "book_value": book_value,
        }
    )
