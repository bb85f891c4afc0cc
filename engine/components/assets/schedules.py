"""From a bond's terms to its coupon dates, its coupons and the interest accrued."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

import numpy as np

from engine.components.assets.day_counts import Cycle, is_month_end, year_fractions, years_between
from engine.components.assets.payments import SAME_DAY, Payments
from rulelang.arrays import Flags, Floats, Integers, Records

COUPON_TYPES = ("fixed", "floating", "indexed")
IS_FIXED, IS_FLOATING, IS_INDEXED = range(len(COUPON_TYPES))

TERMS = np.dtype(
    [
        *(
            (name, float)
            for name in ("coupon", "redemption", "floating_margin", "index_ratio", "term")
        ),
        *((name, np.int64) for name in ("coupon_type", "frequency", "day_count", "ex_coupon_days")),
        *((name, "datetime64[D]") for name in ("maturity", "first_coupon", "issue_date")),
        ("end_of_month", bool),
    ]
)
"""A bond's, as the columns of its table name them. Without a `maturity` it goes by its `term`."""


class Schedule(NamedTuple):
    """For a nominal of 1, at today's coupon and index."""

    payments: Payments
    accrued: Floats
    """By bond, from its terms alone. It is negative in an ex-coupon period."""


class _Periods(NamedTuple):
    """Those of the coupons still to come, as in `Payments`, and two figures by bond."""

    bond: Integers
    time: Floats
    accrual: Floats
    run: Floats
    """The part of the next coupon's `accrual` that is past, or in an ex-coupon period less what
    is to come."""
    is_ex_coupon: Flags


def schedule_of(terms: Records, today: date, stated: Floats) -> Schedule:
    """`stated` is the interest accrued on a nominal of 1, or NaN.

    The next coupon is that interest and what has yet to accrue. Interest of the opposite sign to
    the coupon says that the next coupon goes to someone else.
    """
    bond, time, accrual, run, is_ex_coupon = _periods(terms, today)
    coupon = terms["coupon"] * terms["index_ratio"]
    payments = Payments(bond, time, coupon[bond] * accrual, accrual)
    amount, accrued = payments.amount, coupon * run
    usual = np.where(is_ex_coupon, 0.0, amount[payments.is_next])
    believed = np.where((stated * coupon >= 0) & (coupon != 0), usual - accrued + stated, 0.0)
    amount[payments.is_next] = np.where(np.isnan(stated), usual, believed)
    amount[payments.is_last] += terms["redemption"] * terms["index_ratio"]
    return Schedule(payments, accrued)


def _periods(terms: Records, today: date) -> _Periods:
    is_dated = ~np.isnat(terms["maturity"])
    dated, others = _by_dates(terms[is_dated], today), _by_term(terms[~is_dated])
    others = others._replace(bond=others.bond + is_dated.sum())
    bond, time, accrual, run, is_ex = _Periods._make(
        map(np.concatenate, zip(dated, others, strict=True))
    )
    rows = np.argsort(~is_dated, kind="stable")
    payments, bonds = np.argsort(rows[bond], kind="stable"), np.argsort(rows)
    return _Periods(
        rows[bond][payments], time[payments], accrual[payments], run[bonds], is_ex[bonds]
    )


def _counting_back(counts: Integers) -> tuple[Integers, Integers]:
    """By payment: its bond, and how many of that bond's come after it."""
    bond = np.repeat(np.arange(len(counts)), counts)
    return bond, np.arange(len(bond)) - np.repeat(np.cumsum(counts) - counts, counts)


def _by_term(terms: Records) -> _Periods:
    term, frequency = terms["term"], terms["frequency"]
    counts = np.ceil(term * frequency - SAME_DAY).astype(np.int64).clip(1)
    bond, later = _counting_back(counts)
    time, run = term[bond] - later / frequency[bond], (counts / frequency - term).clip(0)
    return _Periods(bond, time, 1 / frequency[bond], run, np.zeros(len(term), bool))


def _cycle(terms: Records) -> Cycle:
    """That of the maturity, unless the first coupon is off it. The last period is then short."""

    def through(anchor: np.ndarray) -> Cycle:
        return Cycle(anchor, 12 // terms["frequency"], terms["end_of_month"] & is_month_end(anchor))

    maturity = terms["maturity"]
    first = np.where(np.isnat(terms["first_coupon"]), maturity, terms["first_coupon"])
    return through(np.where(through(maturity).position(first) % 1 == 0, maturity, first))


def _by_dates(terms: Records, day: date) -> _Periods:
    cycle, today = _cycle(terms), np.full(len(terms), day, "datetime64[D]")
    issued, first = terms["issue_date"], terms["first_coupon"]
    just_past = np.floor(cycle.position(np.fmax(today, issued))).astype(np.int64)
    following = np.maximum(
        just_past + 1, np.floor(cycle.position(np.fmax(today, first))).astype(np.int64)
    )
    last = np.ceil(cycle.position(terms["maturity"])).astype(np.int64)
    bond, later = _counting_back(last - following + 1)

    each, number, count = cycle.only(bond), last[bond] - later, terms["day_count"]
    starts, ends = each.date(number - 1), np.minimum(each.date(number), terms["maturity"][bond])
    is_next = number == following[bond]
    start = np.where(np.isnat(first), np.fmax(cycle.date(just_past), issued), cycle.date(just_past))
    starts[is_next] = start = np.where((first > today) & ~np.isnat(issued), issued, start)

    end = ends[is_next]
    is_ex = today >= end - terms["ex_coupon_days"].astype("timedelta64[D]")
    run = year_fractions(
        count, cycle, np.where(is_ex, today, start), np.where(is_ex, end, np.maximum(today, start))
    )
    accrual = year_fractions(count[bond], each, starts, ends)
    return _Periods(bond, years_between(day, ends), accrual, np.where(is_ex, -run, run), is_ex)
