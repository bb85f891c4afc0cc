"""Lays a fund's assets out in the arrays that kernels take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.components.assets import positions
from engine.components.assets.bonds import STILL, Bonds, Ladder
from engine.components.assets.holdings import Assets
from engine.components.assets.positions import Portfolios
from engine.components.assets.schedules import IS_FIXED, IS_FLOATING, IS_INDEXED
from engine.components.vocabulary import LONGEST_PURCHASE
from engine.scenarios.claims import DEPOSIT, FIXED, INDEXED, POWERS, MarketCurve, market_of, mixed
from engine.scenarios.curves import Curve
from engine.scenarios.grades import RATINGS
from rulelang.arrays import Floats, Integers, Records
from rulelang.backends.layout import aligned_zeros

NO_LEG = -1
_BASES = {IS_FIXED: (FIXED,), IS_FLOATING: (FIXED, DEPOSIT), IS_INDEXED: (INDEXED,)}


class Legs(NamedTuple):
    """Bonds line by line, each as payments on one basis or, if it floats, on two.

    The legs of one type of coupon, basis and rating make a group, and so have one price for each
    year. Group 0 is the plain ladder.
    """

    groups: Integers
    """[bond, leg], or `NO_LEG`."""
    flows: Floats
    """[bond, leg, year], for a level of 1."""
    book: Floats
    """[bond, year]: the book value at the year's end, for a level of 1 of its first leg."""
    last_years: Integers
    """[bond]"""
    mixes: Floats
    """[group, sleeve]: the claims of which a group's payments are made."""


class OpeningPortfolio:
    """Assets made ready for one curve and horizon. `ladder` stands for that of their bonds."""

    def __init__(
        self, assets: Assets, curve: Curve, years: int, ladder: Ladder | None = None
    ) -> None:
        bonds, self._assets, self._years = assets.bonds, assets, years
        flows, releases = ladder or bonds.ladder(curve)
        self.figures = assets.figures(curve, Ladder(flows, releases))
        self.terms = max(flows.shape[1] - 1, LONGEST_PURCHASE)
        """The longest zero-coupon price that it needs."""

        kinds = dict.fromkeys(
            [
                (IS_FIXED, STILL),
                *zip(bonds.terms["coupon_type"].tolist(), bonds.follows.tolist(), strict=True),
            ]
        )
        groups = [(kind, basis, step) for kind, step in kinds for basis in _BASES[kind]]
        mixes, multiples = self._choose_claims(groups, curve, flows.shape[1])
        self.legs = _legs(bonds, Ladder(flows, releases), curve, groups, multiples, mixes)

        plain, by_group = self.legs.groups[:, 0] == 0, np.zeros((2, len(groups), flows.shape[1]))
        self._plain = flows[plain].sum(axis=0), releases[plain].sum(axis=0)
        for group in range(1, len(groups)):
            book = self.legs.book[self.legs.groups[:, 0] == group].sum(axis=0)
            by_group[0, group] = self.legs.flows[self.legs.groups == group].sum(axis=0)
            by_group[1, group, 1:] = -np.diff(book)
        self._rungs = np.einsum("gs,kgy->ksy", mixes, by_group)
        due = np.arange(flows.shape[1])
        shorter = (due - self._claims["on_deposit"][:, np.newaxis]).clip(0)
        self._prices = curve.discount(shorter) * np.exp(self._claims["forward"][:, due])

    def _choose_claims(
        self, groups: list[tuple[int, int, int]], curve: Curve, span: int
    ) -> tuple[Floats, Floats]:
        """Find the sleeves. Gives each group's mix of them, and today's multiples by year."""
        self._claims, self._surprises = np.zeros(0, positions.CLAIM), np.zeros((0, 1, 1, POWERS))
        if len(groups) == 1 and not (isinstance(curve, MarketCurve) and curve.pricing.ratings):
            return np.zeros((1, 0)), np.ones((1, span))
        market, indexed = market_of(curve), any(basis == INDEXED for _, basis, _ in groups)
        claims, by_rating = (
            market.claims(self._years, self.terms, indexed=indexed),
            market.pricing.weights,
        )
        modes = by_rating.shape[1]
        weights = [np.eye(modes)[0] if step == STILL else by_rating[step] for *_, step in groups]
        shares = [
            {(kind, basis, mode): weight for mode, weight in enumerate(each) if weight}
            for (kind, basis, _), each in zip(groups, weights, strict=True)
        ]
        bought = [(IS_FIXED, FIXED, mode) for mode in range(1, modes)]
        sleeves = list(dict.fromkeys([*bought, *(key for each in shares[1:] for key in each)]))

        kinds, bases, of_modes = np.array(sleeves).T
        self._claims, self._surprises = (
            np.zeros(len(sleeves), positions.CLAIM),
            claims.surprise[bases, of_modes],
        )
        self._claims["on_deposit"], self._claims["floats"] = bases == DEPOSIT, kinds == IS_FLOATING
        self._claims["is_bought"], self._claims["weights"] = (
            kinds == IS_FIXED,
            by_rating[:, of_modes].T,
        )
        self._claims["forward"][:, : claims.forward.shape[-1]] = claims.forward[bases, of_modes]
        multiples = [
            mixed(each, np.exp(claims.forward[basis, :, :span]))
            for (_, basis, _), each in zip(groups, weights, strict=True)
        ]
        return np.array([[each.get(key, 0.0) for key in sleeves] for each in shares]), np.array(
            multiples
        )

    def open(self, blocks: int) -> Portfolios:
        holdings = aligned_zeros((blocks,), positions.HOLDINGS)
        for name in set(positions.HOLDINGS.names or ()).intersection(self.figures._fields) - {
            "expenses"
        }:
            holdings[name] = getattr(self.figures, name)
        holdings["bond_book"] = self.figures.releases.sum()

        length, count, span = self._years + self.terms + 1, len(self._claims), len(self._plain[0])
        ladder = aligned_zeros((blocks, length), positions.RUNG)
        sleeves = aligned_zeros((blocks, count), positions.SLEEVE)
        rungs = aligned_zeros((blocks, count, length), positions.PRICED_RUNG)
        for name, plain, others in zip(("flow", "release"), self._plain, self._rungs, strict=True):
            ladder[name][:, :span], rungs[name][:, :, :span] = plain[..., None], others[..., None]
        rungs["price"][:, :, :span], sleeves["level"] = self._prices[..., None], 1.0
        sleeves["last_year"] = (self._rungs.any(axis=0) * np.arange(span)).max(axis=1)[:, None]
        orders = aligned_zeros((blocks, len(RATINGS)), positions.ORDER)
        equities, real_estate = (_lines(each, blocks) for each in self._assets.lines)
        held = holdings, ladder, sleeves, rungs, orders, equities, real_estate
        return Portfolios(*held, self._claims, self._surprises)


def _legs(
    bonds: Bonds,
    ladder: Ladder,
    curve: Curve,
    groups: list[tuple[int, int, int]],
    multiples: Floats,
    mixes: Floats,
) -> Legs:
    """A floating bond pays its expected flows, and the year's rate less the forward rate."""
    count, span = ladder.flows.shape
    of_legs, flows = np.full((count, 2), NO_LEG), np.zeros((count, 2, span))
    for group, (kind, basis, step) in enumerate(groups):
        members = (bonds.terms["coupon_type"] == kind) & (bonds.follows == step)
        of_legs[members, int(basis == DEPOSIT)] = group
    flows[:, 0], years = ladder.flows, np.arange(1.0, span)
    if len(floating := np.flatnonzero(bonds.is_floating)):
        each = floating[:, np.newaxis]
        held = np.where(years <= bonds.last_years[each], years, 0.0)
        nominal = (held > 0) * bonds.nominal[each] * bonds.kept(bonds.anchor or curve, each, held)
        flows[floating, 0, 1:] -= nominal * curve.discount(years - 1) / curve.discount(years)
        flows[floating, 1, 1:] = nominal
    book = np.zeros((count, span))
    book[:, :-1] = np.cumsum(ladder.releases[:, :0:-1], axis=1)[:, ::-1]
    return Legs(
        of_legs,
        flows / multiples[of_legs],
        book / multiples[of_legs[:, 0]],
        bonds.last_years,
        mixes,
    )


def _lines(lines: Records, blocks: int) -> Records:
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
