"""Bonds line by line, and the ladder of yearly cash flows into which they pool.

The fund sells bonds only in proportion, so pooling loses nothing: its holding is at all times a
multiple of the opening ladder, plus what it has bought since. A ladder has the flows that today's
prices imply. What a scenario makes of those that float, are indexed or may default is left to the
`sleeves`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from engine.components.assets.payments import Payments, rates_to
from engine.components.assets.schedules import IS_FLOATING, IS_INDEXED
from engine.components.vocabulary import LONGEST_TERM
from engine.files.cells import normalise_name
from engine.scenarios.claims import FIXED, INDEXED, market_of, mixed
from engine.scenarios.curves import Curve
from engine.scenarios.grades import RATINGS
from engine.scenarios.ratings import no_spread_for
from rulelang.arrays import Flags, Floats, Integers, Records
from rulelang.diagnostics import refusal

RiskNeutral = Literal["factor", "defaults", "stochastic"]
STILL = -1
"""In place of a rating, for a bond whose spread does not move."""


class Ladder(NamedTuple):
    """[bond, year]. Year 0 is the valuation date, and holds nothing."""

    flows: Floats
    """Cash expected by each year's end, risk-neutralised."""
    releases: Floats
    """The fall in book value over each year. The rest of the year's cash is income."""


@frozen(eq=False)
class Bonds:
    """Values include accrued interest."""

    payments: Payments
    """As they would be if today's coupon and today's index held for good."""
    nominal: Floats
    spread: Floats
    book_yield: Floats
    """The effective rate of `payments`, at which the book value amortises to the redemption."""
    risk_neutral: RiskNeutral
    issuer_names: NDArray[np.str_]
    ratings: NDArray[np.str_]
    ids: NDArray[np.str_]
    """All three are as written, and empty where the table gives none."""
    terms: Records = field(kw_only=True)
    follows: Integers = field(kw_only=True)
    """The credit quality step whose spread moves its own, or `STILL`."""
    anchor: Curve | None = None
    """The curve over which `spread` gives the expected flows, if not the one that values them."""
    first_year_premium: float = 0.0
    """The logarithm of their return over that of cash in the first year, paid as extra income."""

    @property
    def issuers(self) -> NDArray[np.str_]:
        """Their names in the form in which names are compared."""
        names, which = np.unique(self.issuer_names, return_inverse=True)
        return np.array([normalise_name(name) for name in names.tolist()], dtype=str)[which]

    @property
    def is_floating(self) -> Flags:
        return np.asarray(self.terms["coupon_type"] == IS_FLOATING)

    @property
    def is_indexed(self) -> Flags:
        return np.asarray(self.terms["coupon_type"] == IS_INDEXED)

    @property
    def last_years(self) -> Integers:
        return self.payments.year[self.payments.is_last]

    def only(self, kept: Flags) -> Bonds:
        names = ("nominal", "spread", "book_yield", "issuer_names", "ratings", "ids")
        columns = {name: getattr(self, name)[kept] for name in (*names, "terms", "follows")}
        return evolve(self, payments=self.payments.only(kept), **columns)

    def held_on(self, curve: Curve) -> Bonds:
        """With the defaults that they have on `curve`, whatever curve discounts them."""
        return evolve(self, anchor=self.anchor or curve)

    def promised(self, curve: Curve) -> Payments:
        """With the coupons and the index that the forward rates give. The next coupon is fixed."""
        payments, terms = self.payments, self.terms
        if not terms["coupon_type"].any():
            return payments
        bond, time, amount = payments.bond, payments.time, payments.amount
        if (resets := self.is_floating[bond] & ~payments.is_next).any():
            interest = curve.discount(np.roll(time, -1)) / curve.discount(time) - 1
            interest += (terms["floating_margin"] - terms["coupon"])[bond] * payments.accrual
            amount = amount + resets * self.nominal[bond] * interest
        return evolve(payments, amount=amount * self.indexation(curve, bond, time))

    def indexation(self, curve: Curve, bond: Integers, time: Floats) -> Floats:
        """The forward rise of the index that these bonds follow, or 1."""
        if not self.is_indexed.any():
            return np.ones(1)
        forward = market_of(curve).claims(0, LONGEST_TERM, indexed=True).forward[INDEXED, 0]
        risen = np.interp(time, np.arange(len(forward)), forward)
        return np.asarray(np.exp(self.is_indexed[bond] * risen))

    @property
    def book_values(self) -> Floats:
        return self.payments.value(0.0, self.book_yield)

    def market_values(self, curve: Curve) -> Floats:
        payments, rates = self.promised(curve), self.payments.rates(curve)
        if self.anchor is None:
            return payments.value(rates, self.spread)
        expected = payments.amount * self.kept(self.anchor, payments.bond, payments.time)
        return payments.by_bond(expected * (1 + rates) ** -payments.time)

    def durations(self, curve: Curve) -> Floats:
        """Modified: the relative fall in value for a rise in the yield of the promised payments."""
        payments, values = self.promised(curve), self.market_values(curve)
        growth = 1 + payments.spread_for(values, 0.0)[payments.bond]
        slopes = payments.amount * payments.time * growth ** -(payments.time + 1)
        return payments.by_bond(slopes) / values

    def kept(self, curve: Curve, bond: Integers, time: Floats) -> Floats:
        """The share that is expected of what these bonds promise for these times."""
        if self.risk_neutral != "factor":
            return self.survival(curve, bond, time)
        payments, rates = self.promised(curve), self.payments.rates(curve)
        risk_free = payments.by_bond(payments.amount * (1 + rates) ** -payments.time)
        return np.asarray((payments.value(rates, self.spread) / risk_free)[bond] + 0 * time)

    def survival(self, curve: Curve, bond: Integers, time: Floats) -> Floats:
        """The price of a risky zero-coupon bond over that of a risk-free one."""
        return self._survival(curve)(bond, time, rates_to(time, curve))

    def _survival(self, curve: Curve) -> Callable[[Integers, Floats, Floats], Floats]:
        """As a function of the bonds, the times and their zero rates.

        A rating bends it over time as its migrations do, and the rest is a constant spread.
        """
        if (self.follows == STILL).all():
            return lambda bond, time, rates: (1 + self.spread[bond] / (1 + rates)) ** -time
        bends, payments = self._bends(curve), self.promised(curve)
        today = self.payments.rates(curve)

        def bend(bond: Integers, time: Floats) -> Floats:
            step, year = self.follows[bond], np.minimum(time.astype(np.int64), LONGEST_TERM - 1)
            return np.exp(bends[step, year] + (time - year) * np.diff(bends)[step, year])

        bent = evolve(payments, amount=payments.amount * bend(payments.bond, payments.time))
        rest = bent.spread_for(payments.value(today, self.spread), today, self.spread)
        return lambda bond, time, rates: bend(bond, time) * (1 + rest[bond] / (1 + rates)) ** -time

    def _bends(self, curve: Curve) -> Floats:
        """[step or `STILL`, year]: a rating's log survival, less the trend of its first year."""
        market, bends = market_of(curve), np.zeros((len(RATINGS) + 1, LONGEST_TERM + 1))
        by_mode = np.exp(market.claims(0, LONGEST_TERM).forward[FIXED])
        for step in set(self.follows.tolist()) - {STILL}:
            if not market.pricing.weights[step].any():
                raise refusal(no_spread_for(step))
            rating = np.log(mixed(market.pricing.weights[step], by_mode))
            bends[step] = rating - rating[1] * np.arange(len(rating))
        return bends

    def _accrued_on_resets(self, curve: Curve) -> Floats:
        """By payment: what a floating one has accrued beyond today's coupon, as its year starts."""
        payments = self.payments
        resets = self.is_floating[payments.bond] & ~payments.is_next
        start = np.where(resets, np.roll(payments.time, -1), payments.time - 1)
        run = ((payments.year - 1 - start) / (payments.time - start)).clip(0)
        return np.asarray(resets * run * (self.promised(curve).amount - payments.amount))

    def ladder(self, curve: Curve) -> Ladder:
        """Cash flows cut so that, at risk-free rates, each bond is worth its market value.

        With `factor`, one ratio cuts all of a bond's flows, so the loss shows mostly at maturity.
        Otherwise the spread is a yearly rate of default, which cuts the book value too.
        A payment within a year earns the forward rate until the year's end.
        """
        bond, time, year = self.payments.bond, self.payments.time, self.payments.year
        each, ends = np.arange(len(self.nominal))[:, None], np.arange(year.max(initial=0) + 1.0)

        def by_year(values: Floats) -> Floats:
            cells = np.bincount(bond * len(ends) + year, values, len(each) * len(ends))
            return cells.reshape(len(each), len(ends)).astype(np.float64)

        risk_free = self.promised(curve).amount * (1 + self.payments.rates(curve)) ** -time
        at_book = by_year(self.payments.amount * (1 + self.book_yield[bond]) ** -time)
        later = np.cumsum(at_book[:, ::-1], axis=1)[:, ::-1]
        book = np.zeros_like(later)
        book[:, :-1] = later[:, 1:]
        # A bond about to mature can have a huge book yield: keep 0 times infinity out.
        held = np.where(book != 0, ends, 0.0)
        book *= (1 + self.book_yield[:, None]) ** held * self.indexation(curve, each, ends)
        if self.is_floating.any():
            book[:, :-1] += by_year(self._accrued_on_resets(curve))[:, 1:]
        anchor = self.anchor or curve
        if self.risk_neutral == "factor":
            kept = self.kept(anchor, bond, time)
        else:
            survival = self._survival(anchor)
            kept = survival(bond, time, self.payments.rates(anchor))
            book *= survival(each, held, anchor.zero_rates(ends))
        flows = by_year(risk_free * kept) / curve.discount(ends)
        if self.first_year_premium and len(flows):
            at_risk_free = self.market_values(curve) / curve.discount(1)
            flows[:, 1] += at_risk_free * np.expm1(self.first_year_premium)
        return Ladder(flows, -np.diff(book, axis=1, prepend=book[:, :1]))
