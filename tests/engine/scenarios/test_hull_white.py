import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from engine.scenarios.hull_white import (
    HullWhite,
    duration,
    duration_integral,
    forward_swap,
    squared_duration_integral,
)
from tests.engine.scenarios.making import CURVE, curve

TODAY = ql.Date(15, 1, 2026)
YEARS = ql.SimpleDayCounter()


@pytest.fixture(params=[(0.05, 0.008), (0.3, 0.015)])
def models(request):
    """Ours and QuantLib's, on a curve that starts negative. They agree at whole years."""
    ql.Settings.instance().evaluationDate = TODAY
    ours = curve(**CURVE)
    dates = [TODAY + ql.Period(year, ql.Years) for year in range(61)]
    prices = ql.DiscountCurve(dates, ours.discount(np.arange(61)).tolist(), YEARS)
    handle = ql.YieldTermStructureHandle(prices)
    return HullWhite(ours, *request.param), ql.HullWhite(handle, *request.param), handle


@pytest.mark.parametrize("reversion", [0, 1e-12, 1e-6, 0.01, 0.0999, 0.1001, 1])
def test_the_integrals_keep_their_digits_at_any_mean_reversion(reversion):
    def b(time):
        return quad(lambda s: np.exp(-reversion * s), 0, time)[0]

    for ours, integral in [
        (duration, b(10)),
        (duration_integral, quad(b, 0, 10)[0]),
        (squared_duration_integral, quad(lambda s: b(s) ** 2, 0, 10)[0]),
    ]:
        assert ours(reversion, 10) == pytest.approx(integral, rel=1e-13)


@pytest.mark.parametrize("factor", [-0.03, 0.02])
def test_zero_coupon_prices_agree_with_quantlib(models, factor):
    ours, theirs, handle = models
    forward = handle.forwardRate(7, 7, ql.Continuous, ql.NoFrequency).rate()
    short_rate = forward + ours.factor_drift(7) + factor
    for term in 1, 10, 40:
        expected = theirs.discountBond(7, 7 + term, float(short_rate))
        assert ours.zero_coupon(7, term, factor) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("call", [True, False])
@pytest.mark.parametrize("strike", [0.6, 0.75, 1.1])
def test_bond_options_agree_with_quantlib(models, call, strike):
    ours, theirs, _ = models
    expected = theirs.discountBondOption(ql.Option.Call if call else ql.Option.Put, strike, 5, 15)
    assert ours.bond_option(5, 10, strike, call=call) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("payer", [True, False])
@pytest.mark.parametrize(
    ("expiry", "tenor", "strike"), [(1, 1, -0.002), (2, 5, -0.005), (5, 10, 0.025), (20, 20, 0.04)]
)
def test_swaptions_agree_with_quantlib(models, payer, expiry, tenor, strike):
    ours, theirs, handle = models
    dates = [TODAY + ql.Period(expiry + year, ql.Years) for year in range(tenor + 1)]
    schedule, calendar = ql.Schedule(dates), ql.NullCalendar()
    index = ql.IborIndex(
        "yearly",
        ql.Period("1Y"),
        0,
        ql.EURCurrency(),
        calendar,
        ql.Unadjusted,
        False,
        YEARS,
        handle,
    )
    side = ql.Swap.Payer if payer else ql.Swap.Receiver
    swap = ql.VanillaSwap(side, 1, schedule, strike, YEARS, schedule, index, 0, YEARS)
    swaption = ql.Swaption(swap, ql.EuropeanExercise(dates[0]))
    swaption.setPricingEngine(ql.JamshidianSwaptionEngine(theirs))
    # QuantLib finds the exercise boundary to 1e-8 of the short rate.
    assert ours.swaption(expiry, tenor, strike, payer=payer) == pytest.approx(
        swaption.NPV(), abs=5e-8
    )


def test_without_volatility_a_swaption_has_its_intrinsic_value():
    model = HullWhite(curve(**CURVE), 0, 0)
    forward, annuity = forward_swap(model.curve, 5, 10)
    assert model.swaption(5, 10, forward - 0.01, payer=True) == pytest.approx(0.01 * annuity)
    assert model.swaption(5, 10, forward - 0.01, payer=False) == 0
