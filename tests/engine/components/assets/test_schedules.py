"""Coupon dates, coupons, accrued interest and prices of generated bonds, against QuantLib."""

import random
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from engine.components.assets.bond_table import BondReader
from engine.files.source import TableSource
from engine.scenarios.curves import Linear
from rulelang.diagnostics import Log

CURVE = Linear(np.array([1.0, 30.0]), np.array([0.01, 0.04]))
DAY_COUNTS = {
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "Actual/Actual (ISDA)": ql.ActualActual(ql.ActualActual.ISDA),
    "Act/365 fixed": ql.Actual365Fixed(),
    "Exact/360": ql.Actual360(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30/360 US": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}
VALUATION_DATES = [
    *(date(2024, 2, day) for day in (15, 28, 29)),
    *(date(2025, 2, 28), date(2023, 2, 28), date(2024, 3, 1), date(2022, 1, 1)),
    *(date(2025, 12, 31), date(2023, 12, 29), date(2025, 6, 30), date(2025, 1, 30)),
    *(date(2025, 8, day) for day in (15, 30, 31)),
    *(date(2021, 1, 1) + timedelta(211 * n) for n in range(1, 11)),
]
BONDS_A_DATE = 150


def months_on(day, months, month_end):
    moved = day + ql.Period(months, ql.Months)
    return ql.Date.endOfMonth(moved) if month_end and ql.Date.isEndOfMonth(day) else moved


def years_to(today, day):
    """Whole calendar months, and a share of the next."""
    months = 12 * (day.year() - today.year()) + day.month() - today.month()
    months -= months_on(today, months, True) > day
    start, end = (months_on(today, months + n, True) for n in (0, 1))
    return (months + (day - start) / (end - start)) / 12


def any_bond(chance, today):
    """A row of a table, and QuantLib's schedule for it."""
    frequency, month_end = chance.choice([1, 1, 2, 2, 3, 4, 12]), chance.random() < 0.8
    months, kind = 12 // frequency, chance.choice(["old", "old", "short", "long", "odd last"])
    near = months_on(today, months * chance.randint(2, 12), False) + chance.randint(-2, 2)
    anywhere = today + chance.randint(750, 4000)
    maturity = chance.choice([near, anywhere, ql.Date.endOfMonth(anywhere), anywhere - 749])
    month_end &= ql.Date.isEndOfMonth(maturity)
    cycle = [months_on(maturity, -months * n, month_end) for n in range(200 // months + 3)]
    coming = [day for day in cycle if day > today]
    issued, first, rule = cycle[-1], None, ql.DateGeneration.Backward
    # QuantLib counts an odd period back from its end, which is off the cycle if February cut it.
    if len(coming) > 2 and (month_end or maturity.dayOfMonth() < 29):
        if kind in ("short", "long"):
            issued = today - chance.randint(0, today - cycle[len(coming)])
            first = coming[-2] if kind == "long" else None
        elif kind == "odd last" and not month_end and today.dayOfMonth() < 24:
            first = today + chance.randint(1, 4)
            issued, rule = months_on(first, -months, False), ql.DateGeneration.Forward
    schedule = ql.Schedule(
        *(issued, maturity, ql.Period(months, ql.Months), ql.NullCalendar()),
        *(ql.Unadjusted, ql.Unadjusted, rule, month_end, first or ql.Date()),
    )
    row = {
        "nominal": 100,
        "coupon": chance.randint(1, 64) / 800,
        "frequency": frequency,
        "maturity": maturity.to_date(),
        "issue_date": None if issued == cycle[-1] else issued.to_date(),
        "first_coupon": first and first.to_date(),
        "end_of_month": month_end,
        "day_count": chance.choice([*DAY_COUNTS, "ACT/ACT", "ACT/ACT"]),
        "ex_coupon_days": chance.choice([0, 0, 7, 27]),
    }
    return row, schedule


def in_quantlib(row, schedule):
    days, ex = DAY_COUNTS[row["day_count"]], row["ex_coupon_days"]
    if row["day_count"] == "ACT/ACT":  # Only with the schedule does it know of month ends.
        days = ql.ActualActual(ql.ActualActual.ISMA, schedule)
    period = ql.Period(ex, ql.Days) if ex else ql.Period()
    calendar = ql.NullCalendar()
    return ql.FixedRateBond(
        0,
        100,
        schedule,
        [row["coupon"]],
        days,
        ql.Unadjusted,
        100,
        ql.Date(),
        calendar,
        period,
        calendar,
    )


def read(rows, today, **columns):
    table = pd.DataFrame(rows).assign(**columns)
    return BondReader(today, CURVE).read(TableSource.of(table), Log())


def priced_at_a_spread(bond, today, spread):
    """By QuantLib's engine, on a curve that has a point at each payment."""
    days = sorted({today, *(each.date() for each in bond.cashflows() if each.date() > today)})
    times = np.array([years_to(today, day) for day in days])
    factors = ((1 + CURVE.zero_rates(times) + spread) ** -times).tolist()
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve(days, factors, ql.Actual365Fixed()))
    bond.setPricingEngine(ql.DiscountingBondEngine(curve))
    return bond.dirtyPrice(), times[:0:-1]


@pytest.mark.parametrize("valued", VALUATION_DATES, ids=str)
def test_flows_accrued_interest_and_dirty_prices(valued):
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(valued)
    chance = random.Random(valued.toordinal())
    made = [any_bond(chance, today) for _ in range(BONDS_A_DATE)]
    rows, oracles = [row for row, _ in made], [in_quantlib(*each) for each in made]
    by_price, by_spread = read(rows, valued, price=97.5), read(rows, valued, spread=0.01)

    dirty, times = zip(*(priced_at_a_spread(each, today, 0.01) for each in oracles), strict=True)
    accrued, flows = [each.accruedAmount(today) for each in oracles], []
    for bond in oracles:
        coupons = [each for each in bond.cashflows()[:-1] if each.date() > today]
        amounts = [each.amount() for each in coupons[::-1]]
        amounts[-1] *= not ql.Date() != ql.as_coupon(coupons[0]).exCouponDate() <= today
        flows += [amounts[0] + 100, *amounts[1:]]
    for ours, theirs in (
        (by_price.payments.time, np.concatenate(times)),
        (by_price.payments.amount, flows),
        (by_price.market_values(CURVE) - 97.5, accrued),
        (by_spread.market_values(CURVE), dirty),
    ):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)

    # A table that states the accrued interest needs no date of issue and no ex-coupon period.
    bare = [row | {"issue_date": None, "ex_coupon_days": 0} for row in rows]
    stated = read(bare, valued, price=97.5, accrued=accrued)
    by_days = np.array([not row["day_count"].startswith("30") for row in rows])[
        stated.payments.bond
    ]
    np.testing.assert_allclose(stated.payments.amount[by_days], np.array(flows)[by_days], atol=1e-9)


def test_the_generated_bonds_have_every_oddity():
    chance, today = random.Random(0), ql.Date(15, 2, 2024)
    made = [any_bond(chance, today) for _ in range(BONDS_A_DATE)]
    regular = [[s.isRegular(1), s.isRegular(len(s) - 1)] for _, s in made]
    assert not np.all(regular, axis=0).any()
    assert any(today in schedule.dates() for _, schedule in made)
    assert any(in_quantlib(*each).accruedAmount(today) < 0 for each in made)


def test_a_floating_bond_agrees_with_quantlib_on_the_curve_and_on_another():
    """Its next coupon is fixed, and the others are the forward rates of their periods."""
    valued = date(2025, 11, 20)
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(valued)
    schedule = ql.MakeSchedule(
        ql.Date(10, 9, 2025), ql.Date(10, 3, 2031), ql.Period("3M"), calendar=ql.NullCalendar()
    )
    row = {
        "nominal": 100,
        "coupon": 0.031,
        "frequency": 4,
        "maturity": date(2031, 3, 10),
        "spread": 0,
    }
    ours = read([row], valued, coupon_type="Floating", floating_margin=0.006, day_count="ACT/360")
    for rate in (0.03, 0.05):
        curve, days = Linear(np.ones(1), np.array([rate])), [today, *schedule.dates()[1:]]
        factors = curve.discount([years_to(today, day) for day in days]).tolist()
        handle = ql.YieldTermStructureHandle(ql.DiscountCurve(days, factors, ql.Actual365Fixed()))
        index = ql.IborIndex(
            *(f"Index {rate}", ql.Period("3M"), 0, ql.EURCurrency(), ql.NullCalendar()),
            *(ql.Unadjusted, False, ql.Actual360(), handle),
        )
        index.addFixing(schedule[0], 0.025)
        bond = ql.FloatingRateBond(
            0, 100, schedule, index, ql.Actual360(), ql.Unadjusted, spreads=[0.006]
        )
        bond.setPricingEngine(ql.DiscountingBondEngine(handle))
        assert ours.held_on(CURVE).market_values(curve) == pytest.approx(
            bond.dirtyPrice(), abs=1e-9
        )
