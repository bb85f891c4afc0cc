import pandas as pd
import pytest
import QuantLib as ql

from engine.scenarios.calibration import Swaption
from engine.scenarios.hull_white import HullWhite
from rulelang.diagnostics import Log
from tests.engine.scenarios.making import CURVE, curve, generated, refused, said


def market(reversion, volatility):
    model, rows = HullWhite(curve(**CURVE), reversion, volatility), []
    for expiry, tenor, strike in (1, 1, None), (1, 10, None), (10, 5, 0.04), (20, 20, None):
        swaption = Swaption.on(model.curve, expiry, tenor, strike)
        price = swaption.model_price(model)
        rows.append((expiry, tenor, strike, price, swaption.normal_volatility(price)))
    return pd.DataFrame(rows, columns=["expiry", "tenor", "strike", "price", "normal_volatility"])


def calibrated(swaptions, log=None, **keys):
    free = {"mean_reversion": None, "rate_volatility": None}
    return generated(log, swaptions=swaptions, **free | keys)


@pytest.mark.parametrize("strike", [None, -0.01, 0.05])
def test_bachelier_agrees_with_quantlib_and_inverts(strike):
    each = Swaption.on(curve(**CURVE), 4, 10, strike)
    price = each.annuity * ql.bachelierBlackFormula(
        ql.Option.Call, each.strike, each.forward, 0.014
    )
    assert each.price(0.007) == pytest.approx(price, rel=1e-11)
    assert each.normal_volatility(price) == pytest.approx(0.007, rel=1e-10)


@pytest.mark.parametrize("dropped", ["price", "normal_volatility"])
@pytest.mark.parametrize("reversion", [0, 0.12])
def test_the_parameters_behind_the_quotes_are_found(dropped, reversion):
    scenarios = calibrated(market(reversion, 0.009).drop(columns=dropped))
    assert scenarios.model.mean_reversion == pytest.approx(reversion, abs=1e-6)
    assert scenarios.model.volatility == pytest.approx(0.009, rel=1e-5)
    assert scenarios.calibration.error < 1e-7


def test_a_given_mean_reversion_is_kept_and_a_poor_fit_is_reported():
    log = Log()
    scenarios = calibrated(market(0, 0.009).drop(columns="price"), log, mean_reversion=0.4)
    assert scenarios.model.mean_reversion == 0.4
    assert len(scenarios.calibration.fit) == 4
    assert "misses these normal volatilities" in said(log)


def test_bad_quotes_are_refused():
    quotes = market(0.05, 0.009)
    assert "either a column `price`" in refused(calibrated, quotes)
    quotes = quotes.drop(columns="price")
    assert "too few" in refused(calibrated, quotes[:1])
    assert "65 bp is 0.0065" in refused(calibrated, quotes.assign(normal_volatility=65))
    assert "no use with `swaptions`" in refused(calibrated, quotes, rate_volatility=0.01)
