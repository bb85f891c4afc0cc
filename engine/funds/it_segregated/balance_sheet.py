"""The assets at the valuation date, on the fund's books, under local GAAP and at market value."""

from __future__ import annotations

import numpy as np
import pandas as pd

from engine.components.assets.holdings import Assets
from engine.protocol.exhibits import Unit
from engine.protocol.tables import Table
from engine.scenarios.curves import Curve
from rulelang.arrays import Floats


def _holdings(assets: Assets, curve: Curve) -> dict[str, Floats]:
    """By class, [book or market value, holding]."""
    equities, real_estate = (
        np.array(
            [lines["book_value"], lines["market_value"]]
            if len(lines)
            else [[pool.book_value], [pool.market_value]]
        )
        for pool, lines in zip((assets.equities, assets.real_estate), assets.lines, strict=True)
    )
    return {
        "bonds": np.array([assets.bonds.book_values, assets.bonds.market_values(curve)]),
        "equities": equities,
        "property": real_estate,
        "cash": np.full((2, 1), assets.cash),
    }


def opening_write_downs(circolanti: Assets, curve: Curve) -> float:
    book, market = np.hstack(list(_holdings(circolanti, curve).values()))
    return float(np.maximum(book - market, 0.0).sum())


def balance_sheet(circolanti: Assets, immobilizzati: Assets, curve: Curve) -> Table:
    cost, worth = _holdings(immobilizzati, curve)["bonds"].sum(axis=1)
    rows = [("Immobilizzati: bonds", cost, cost, worth)]
    for name, (book, market) in _holdings(circolanti, curve).items():
        lower = np.minimum(book, market)
        rows.append((f"Circolanti: {name}", book.sum(), lower.sum(), market.sum()))
    units: dict[str, Unit] = dict.fromkeys(("segregated_fund", "local_gaap", "market"), "money")
    frame = pd.DataFrame(rows, columns=["item", *units])
    frame.loc[len(frame)] = ["Total", *frame[list(units)].sum()]
    return Table("opening_assets", "Assets at the valuation date", frame, units)
