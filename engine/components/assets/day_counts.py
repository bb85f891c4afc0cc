"""Calendar arithmetic for coupons: cycles of months, and the conventions that count days."""

from __future__ import annotations

import re
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.files.cells import normalise_name
from rulelang.arrays import Flags, Floats, Integers

Dates = NDArray[np.datetime64]

DAY_COUNTS = {
    "actual/actual ICMA": "actact actacticma actactisma actactbond icma isma",
    "actual/actual ISDA": "actactisda",
    "actual/365": "act365 act365f act365fixed a365",
    "actual/360": "act360 a360",
    "30/360": "30360 360360 30360isda 30360bondbasis bondbasis",
    "30/360 US": "30360us 30u360 us30360",
    "30E/360": "30e360 30360e 30360icma 30360isma 30360european eurobondbasis",
}
"""Each with its other spellings."""
ICMA, ISDA, ACTUAL_365, ACTUAL_360, BOND_BASIS, US_BASIS, EUROBOND_BASIS = range(len(DAY_COUNTS))
_SPELT = {name: code for code, names in enumerate(DAY_COUNTS.values()) for name in names.split()}
_DAY = np.timedelta64(1, "D")


def day_count_of(text: str) -> int | None:
    name = re.sub(r"\W", "", normalise_name(text))
    return _SPELT.get(re.sub("actual|exact|reel|effettivi", "act", name))


class Cycle(NamedTuple):
    """The dates that lie a whole number of periods from `anchor`. Each field is by cycle."""

    anchor: Dates
    months: Integers
    """In a period."""
    at_month_end: Flags
    """Otherwise the dates keep the anchor's day, where their month has it."""

    def only(self, which: Integers | Flags) -> Cycle:
        return Cycle(self.anchor[which], self.months[which], self.at_month_end[which])

    def date(self, periods: Integers) -> Dates:
        month = (_months(self.anchor) + periods * self.months).astype("datetime64[M]")
        last = (month + np.timedelta64(1, "M")).astype("datetime64[D]") - _DAY
        same_day = month.astype("datetime64[D]") + (_day(self.anchor) - 1) * _DAY
        return np.asarray(np.where(self.at_month_end, last, np.minimum(same_day, last)))

    def position(self, days: Dates) -> Floats:
        """In periods from the anchor. Each day is an equal part of its period."""
        whole = (_months(days) - _months(self.anchor)) // self.months
        whole = whole - (self.date(whole) > days)
        start = self.date(whole)
        return np.asarray(whole + (days - start) / (self.date(whole + 1) - start))


def is_month_end(days: Dates) -> Flags:
    return np.asarray(_day(days + _DAY) == 1)


def years_between(start: date, ends: Dates) -> Floats:
    """Counted in calendar months, so that an anniversary is a whole number of years away."""
    anchor = np.array([start], "datetime64[D]")
    return Cycle(anchor, np.ones(1, np.int64), is_month_end(anchor)).position(ends) / 12


def year_fractions(day_count: Integers, cycle: Cycle, start: Dates, end: Dates) -> Floats:
    """The share of a year's coupon that accrues between two dates."""
    fractions = np.zeros(len(start))
    for code in np.unique(day_count).tolist():
        rows = day_count == code
        fractions[rows] = _year_fractions(code, cycle.only(rows), start[rows], end[rows])
    return fractions


def _year_fractions(code: int, cycle: Cycle, start: Dates, end: Dates) -> Floats:
    if code == ISDA:
        cycle = Cycle(np.array(["2000-01-01"], "datetime64[D]"), np.array([12]), np.array([False]))
    if code in (ICMA, ISDA):
        return (cycle.position(end) - cycle.position(start)) * cycle.months / 12
    if code in (ACTUAL_365, ACTUAL_360):
        return np.asarray((end - start) / _DAY / (365 if code == ACTUAL_365 else 360))
    first, last = np.minimum(_day(start), 30), _day(end)
    if code == US_BASIS:
        from_february, to_february = (
            is_month_end(d) & (_months(d) % 12 == 1) for d in (start, end)
        )
        first, last = (
            np.where(from_february, 30, first),
            np.where(from_february & to_february, 30, last),
        )
    last = np.where((first == 30) | (code == EUROBOND_BASIS), np.minimum(last, 30), last)
    return (30 * (_months(end) - _months(start)) + last - first) / 360


def _months(days: Dates) -> Integers:
    return days.astype("datetime64[M]").astype(np.int64)


def _day(days: Dates) -> Integers:
    return np.asarray((days - days.astype("datetime64[M]")) // _DAY + 1)
