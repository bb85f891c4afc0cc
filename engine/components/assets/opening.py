"""Lays a fund's assets out in the arrays that kernels take."""

from __future__ import annotations

import numpy as np

from engine.components.assets import positions
from engine.components.assets.bonds import Ladder
from engine.components.assets.holdings import Assets
from engine.components.assets.legs import Legs, split
from engine.components.assets.positions import Portfolios
from engine.components.vocabulary import LONGEST_PURCHASE
from engine.scenarios.curves import Curve
from engine.scenarios.grades import RATINGS
from rulelang.arrays import Floats, Records
from rulelang.backends.layout import aligned_zeros

_POOL_ROWS = [
    f"{pool}_{row}" for pool in ("equity", "property") for row in ("market", "book", "income")
]


class OpeningPortfolio:
    """Assets made ready for one curve and horizon. `ladder` stands for that of their bonds."""

    def __init__(
        self, assets: Assets, curve: Curve, years: int, ladder: Ladder | None = None
    ) -> None:
        ladder = ladder or assets.bonds.ladder(curve)
        due = np.arange(ladder.flows.shape[1])
        self.figures = assets.figures(curve, ladder)
        self.terms = max(len(due) - 1, LONGEST_PURCHASE)
        """The longest zero-coupon price that it needs."""
        self.legs, self._sleeves = split(assets.bonds, ladder, curve, years, self.terms)

        self._lines, self._length, claims = (
            assets.lines,
            years + self.terms + 1,
            self._sleeves.claims,
        )
        self._plain = [table[self.legs.groups[:, 0] == 0].sum(axis=0) for table in ladder]
        self._rungs = _by_sleeve(self.legs)
        zeros = curve.discount((due - claims["on_deposit"][:, np.newaxis]).clip(0))
        self._prices = zeros * np.exp(claims["forward"][:, due])

    def open(self, blocks: int) -> Portfolios:
        holdings = aligned_zeros((blocks,), positions.HOLDINGS)
        for name in (*_POOL_ROWS, "cash"):
            holdings[name] = getattr(self.figures, name)
        holdings["bond_book"] = self.figures.releases.sum()

        count, span = self._prices.shape
        holdings["last_year"] = span - 1
        ladder = aligned_zeros((blocks, self._length), positions.RUNG)
        sleeves = aligned_zeros((blocks, count), positions.SLEEVE)
        rungs = aligned_zeros((blocks, count, self._length), positions.PRICED_RUNG)
        for name, plain, others in zip(("flow", "release"), self._plain, self._rungs, strict=True):
            ladder[name][:, :span], rungs[name][:, :, :span] = plain[..., None], others[..., None]
        rungs["price"][:, :, :span], sleeves["level"] = self._prices[..., None], 1.0
        sleeves["last_year"] = (self._rungs.any(axis=0) * np.arange(span)).max(axis=1)[:, None]
        orders = aligned_zeros((blocks, len(RATINGS)), positions.ORDER)
        equities, real_estate = (_open_lines(each, blocks) for each in self._lines)
        held = holdings, ladder, sleeves, rungs, orders, equities, real_estate
        return Portfolios(*held, *self._sleeves)


def _by_sleeve(legs: Legs) -> Floats:
    """[flow or release, sleeve, year]"""
    by_group = np.zeros((2, len(legs.mixes), legs.book.shape[1]))
    for group in range(1, len(legs.mixes)):
        by_group[0, group] = legs.flows[legs.groups == group].sum(axis=0)
        by_group[1, group, 1:] = -np.diff(legs.book[legs.groups[:, 0] == group].sum(axis=0))
    return np.asarray(np.einsum("gs,kgy->ksy", legs.mixes, by_group))


def _open_lines(lines: Records, blocks: int) -> Records:
    held, market = aligned_zeros((blocks, len(lines)), positions.LINE), lines["market_value"]
    columns = {
        "share": market / market.sum() if market.any() else np.ones(len(lines)) / len(lines),
        "book": lines["book_value"],
        "income": lines["income"],
        "ranked": np.arange(len(lines)),
    }
    for name, values in columns.items():
        held[name] = values[:, np.newaxis]
    return held
