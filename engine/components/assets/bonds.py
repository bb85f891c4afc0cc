"""Bonds line by line, and the ladder of yearly cash flows into which they pool.

The fund sells bonds only in proportion, so pooling loses nothing: its holding is at all times a
multiple of the opening ladder, plus what it has bought since.
"""

from __future__ import annotations

from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from engine.files.cells import normalise_name
from engine.scenarios.curves import Curve
from rulelang.arrays import Floats, Integers

RiskNeutral = Literal["factor", "defaults"]

_SAME_DAY = 1e-9


class Ladder(NamedTuple):
    """[bond, year]. Year 0 is the valuation date, and holds nothing."""

    flows: Floats
    """Cash expected by each year's end, risk-neutralised."""
    releases: Floats
    """The fall in book value over each year. The rest of the year's cash is income."""


@frozen(eq=False)
class Payments:
    """Every coupon and redemption still to come, as promised."""

    bond: Integers
    time: Floats
    amount: Floats

    @classmethod
    def of(cls, term: Floats, frequency: Integers, coupon: Floats, redemption: Floats) -> Payments:
        """`coupon` is the amount of a whole year. Dates run back from maturity."""
        counts = np.ceil(term * frequency - _SAME_DAY).astype(np.int64).clip(1)
        bond = np.repeat(np.arange(len(term)), counts)
        before_last = np.arange(len(bond)) - np.repeat(np.cumsum(counts) - counts, counts)
        amount = (coupon / frequency)[bond] + np.where(before_last == 0, redemption[bond], 0.0)
        return cls(bond, term[bond] - before_last / frequency[bond], amount)

    def rates(self, curve: Curve) -> Floats:
        """The risk-free rate to each payment."""
        times, which = np.unique(self.time, return_inverse=True)
        return curve.zero_rates(times)[which]

    def by_bond(self, values: Floats) -> Floats:
        return np.bincount(self.bond, values).astype(np.float64)

    def value(self, base: Floats | float, spread: Floats) -> Floats:
        """By bond, discounted at the annual rates `base` (by payment) plus `spread` (by bond)."""
        return self.by_bond(self.amount * (1 + base + spread[self.bond]) ** -self.time)

    def spread_for(self, value: Floats, base: Floats | float) -> Floats:
        """The inverse of `value`, by Newton's method on its logarithm, which is convex."""
        spread = np.zeros(len(value))
        pole = -1 - np.min(base, initial=0.0)
        for _ in range(100):
            growth = 1 + base + spread[self.bond]
            worth = self.amount * growth**-self.time
            total = self.by_bond(worth)
            gap = np.log(total / value)
            if np.abs(gap).max(initial=0.0) < 1e-14:
                break
            step = gap * total / self.by_bond(worth * self.time / growth)
            spread = np.maximum(spread + step, (spread + pole) / 2)
        return spread


@frozen(eq=False)
class Bonds:
    """Values include accrued interest."""

    payments: Payments
    nominal: Floats
    spread: Floats
    book_yield: Floats
    """The effective rate at which the book value amortises to the redemption."""
    risk_neutral: RiskNeutral
    issuer_names: NDArray[np.str_] = field()
    ratings: NDArray[np.str_] = field()
    ids: NDArray[np.str_] = field()
    """All three are as written, and empty where the table gives none."""
    anchor: Curve | None = None
    """The curve over which `spread` gives the expected flows, if not the one that values them."""
    first_year_premium: float = 0.0
    """The logarithm of their return over that of cash in the first year, paid as extra income."""

    @issuer_names.default
    @ratings.default
    @ids.default
    def _blank(self) -> NDArray[np.str_]:
        return np.full(len(self.nominal), "")

    @property
    def issuers(self) -> NDArray[np.str_]:
        """Their names in the form in which names are compared."""
        names, which = np.unique(self.issuer_names, return_inverse=True)
        return np.array([normalise_name(name) for name in names.tolist()], dtype=str)[which]

    def held_on(self, curve: Curve) -> Bonds:
        """With the expected flows that they have on `curve`, whatever curve discounts them."""
        return evolve(self, anchor=self.anchor or curve)

    @property
    def book_values(self) -> Floats:
        return self.payments.value(0.0, self.book_yield)

    def market_values(self, curve: Curve) -> Floats:
        payments, rates = self.payments, self.payments.rates(curve)
        if self.anchor is None:
            return payments.value(rates, self.spread)
        expected = payments.amount * self._kept(self.anchor)
        return payments.by_bond(expected * (1 + rates) ** -payments.time)

    def durations(self, curve: Curve) -> Floats:
        """Modified: the relative fall in value for a rise in the yield to maturity."""
        payments, values = self.payments, self.market_values(curve)
        growth = 1 + payments.spread_for(values, 0.0)[payments.bond]
        slopes = payments.amount * payments.time * growth ** -(payments.time + 1)
        return payments.by_bond(slopes) / values

    def _kept(self, curve: Curve) -> Floats:
        """The share of each payment that is expected."""
        payments, rates = self.payments, self.payments.rates(curve)
        if self.risk_neutral == "defaults":
            return _survival(rates, self.spread[payments.bond], payments.time)
        risk_free = payments.by_bond(payments.amount * (1 + rates) ** -payments.time)
        return (payments.value(rates, self.spread) / risk_free)[payments.bond]

    def ladder(self, curve: Curve) -> Ladder:
        """Cash flows cut so that, at risk-free rates, each bond is worth its market value.

        With `factor`, one ratio cuts all of a bond's flows, so the loss shows mostly at maturity.
        With `defaults`, the spread is a yearly rate of default, which cuts the book value too.
        A payment within a year earns the forward rate until the year's end.
        """
        bond, time, amount = self.payments.bond, self.payments.time, self.payments.amount
        year = np.ceil(time - _SAME_DAY).astype(np.int64).clip(1)
        ends = np.arange(year.max(initial=0) + 1.0)

        def by_year(values: Floats) -> Floats:
            table = np.zeros((len(self.nominal), len(ends)))
            np.add.at(table, (bond, year), values)
            return table

        rates = self.payments.rates(curve)
        risk_free = amount * (1 + rates) ** -time
        at_book = by_year(amount * (1 + self.book_yield[bond]) ** -time)
        later = np.cumsum(at_book[:, ::-1], axis=1)[:, ::-1]
        book = np.zeros_like(later)
        book[:, :-1] = later[:, 1:]
        # A bond about to mature can have a huge book yield: keep 0 times infinity out.
        book *= (1 + self.book_yield[:, None]) ** np.where(book != 0, ends, 0.0)
        anchor = self.anchor or curve
        if self.risk_neutral == "defaults":
            book *= _survival(
                anchor.zero_rates(ends), self.spread[:, None], np.where(book != 0, ends, 0.0)
            )
        flows = by_year(risk_free * self._kept(anchor)) / curve.discount(ends)
        if self.first_year_premium and len(flows):
            at_risk_free = self.market_values(curve) / curve.discount(1)
            flows[:, 1] += at_risk_free * np.expm1(self.first_year_premium)
        return Ladder(flows, -np.diff(book, axis=1, prepend=book[:, :1]))


def _survival(rates: Floats, spread: Floats, time: Floats) -> Floats:
    """The price of a risky zero-coupon bond over that of a risk-free one."""
    return np.asarray((1 + spread / (1 + rates)) ** -time)


def years_between(start: date, ends: np.ndarray[tuple[int], np.dtype[np.datetime64]]) -> Floats:
    """Counted in calendar months, so that one year end is a whole number of years from the next."""

    def in_months(days: np.ndarray[tuple[int], np.dtype[np.datetime64]]) -> Floats:
        month = days.astype("datetime64[M]")
        first = month.astype("datetime64[D]")
        following = (month + np.timedelta64(1, "M")).astype("datetime64[D]")
        elapsed = days - first + np.timedelta64(1, "D")
        return np.asarray(month.astype(np.int64) + elapsed / (following - first))

    return (in_months(ends) - in_months(np.array([start], "datetime64[D]"))) / 12
