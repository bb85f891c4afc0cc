"""A fund's opening bonds as claims on the scenarios, and the sleeves that will hold them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.components.assets.bonds import STILL, Bonds, Ladder
from engine.components.assets.positions import CLAIM
from engine.components.assets.schedules import IS_FIXED, IS_FLOATING, IS_INDEXED
from engine.scenarios.claims import DEPOSIT, FIXED, INDEXED, POWERS, MarketCurve, market_of, mixed
from engine.scenarios.curves import Curve
from rulelang.arrays import Floats, Integers, Records

NO_LEG = -1
_BASES = {IS_FIXED: (FIXED,), IS_FLOATING: (FIXED, DEPOSIT), IS_INDEXED: (INDEXED,)}


class Group(NamedTuple):
    """Legs that have one price for each year."""

    coupon_type: int
    basis: int
    step: int


class Legs(NamedTuple):
    """Bonds line by line, each as payments on one basis or, if it floats, on two."""

    groups: Integers
    """[bond, leg], or `NO_LEG`. Group 0 is the plain ladder."""
    flows: Floats
    """[bond, leg, year], for a level of 1."""
    book: Floats
    """[bond, year]: the book value at the year's end, for a level of 1 of its first leg."""
    last_years: Integers
    """[bond]"""
    mixes: Floats
    """[group, sleeve]: the claims of which a group's payments are made."""


class Sleeves(NamedTuple):
    """What they hold, as in `Portfolios`. Those of the bonds that a fund can buy come first."""

    claims: Records
    surprises: Floats


def split(
    bonds: Bonds, ladder: Ladder, curve: Curve, years: int, terms: int
) -> tuple[Legs, Sleeves]:
    """A floating bond pays the flows of its ladder, and the year's rate less the forward rate."""
    kinds = zip(bonds.terms["coupon_type"].tolist(), bonds.follows.tolist(), strict=True)
    groups = [
        Group(kind, basis, step)
        for kind, step in dict.fromkeys([(IS_FIXED, STILL), *kinds])
        for basis in _BASES[kind]
    ]
    count, span = ladder.flows.shape
    of_legs, flows, book = np.full((count, 2), NO_LEG), np.zeros((count, 2, span)), 0 * ladder.flows
    for index, (kind, basis, step) in enumerate(groups):
        members = (bonds.terms["coupon_type"] == kind) & (bonds.follows == step)
        of_legs[members, int(basis == DEPOSIT)] = index
    flows[:, 0] = ladder.flows
    book[:, :-1] = np.cumsum(ladder.releases[:, :0:-1], axis=1)[:, ::-1]
    if len(floating := np.flatnonzero(bonds.is_floating)):
        each, ends = floating[:, np.newaxis], np.arange(1.0, span)
        held = np.where(ends <= bonds.last_years[each], ends, 0.0)
        nominal = (held > 0) * bonds.nominal[each] * bonds.kept(bonds.anchor or curve, each, held)
        flows[floating, 0, 1:] -= nominal * curve.discount(ends - 1) / curve.discount(ends)
        flows[floating, 1, 1:] = nominal

    if len(groups) == 1 and not (isinstance(curve, MarketCurve) and curve.pricing.ratings):
        none = Sleeves(np.zeros(0, CLAIM), np.zeros((0, 1, 1, POWERS)))
        return Legs(of_legs, flows, book, bonds.last_years, np.zeros((1, 0))), none
    sleeves, mixes, multiples = _sleeves(groups, market_of(curve), years, terms)
    flows, book = flows / multiples[of_legs, :span], book / multiples[of_legs[:, 0], :span]
    return Legs(of_legs, flows, book, bonds.last_years, mixes), sleeves


def _sleeves(
    groups: list[Group], market: MarketCurve, years: int, terms: int
) -> tuple[Sleeves, Floats, Floats]:
    """Also each group's mix of them, and its multiples today by year."""
    prices = market.claims(years, terms, indexed=any(each.basis == INDEXED for each in groups))
    by_step = market.pricing.weights
    lossless, *risky = range(by_step.shape[1])
    shares, multiples = [], []
    for kind, basis, step in groups:
        weights = np.eye(len(risky) + 1)[lossless] if step == STILL else by_step[step]
        shares.append({(kind, basis, mode): w for mode, w in enumerate(weights) if w})
        multiples.append(mixed(weights, np.exp(prices.forward[basis])))
    bought = ((IS_FIXED, FIXED, mode) for mode in risky)
    keys = list(dict.fromkeys([*bought, *(key for each in shares[1:] for key in each)]))

    claims, (kinds, bases, modes) = np.zeros(len(keys), CLAIM), np.array(keys).T
    claims["on_deposit"], claims["floats"] = bases == DEPOSIT, kinds == IS_FLOATING
    claims["is_bought"], claims["weights"] = kinds == IS_FIXED, by_step[:, modes].T
    claims["forward"][:, : years + terms + 1] = prices.forward[bases, modes]
    mixes = np.array([[each.get(key, 0.0) for key in keys] for each in shares])
    return Sleeves(claims, prices.surprise[bases, modes]), mixes, np.array(multiples)
