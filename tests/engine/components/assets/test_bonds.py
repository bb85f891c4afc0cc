from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from engine.components.assets.bond_table import BondReader
from engine.files.source import TableSource
from engine.scenarios.curves import Linear
from rulelang import InputError
from rulelang.diagnostics import Log

TODAY = date(2025, 12, 31)
FLAT = Linear(np.array([1.0]), np.log([1.03]))
SLOPED = Linear(np.array([1.0, 30.0]), np.array([-0.005, 0.03]))
LINES = pd.DataFrame(
    {
        "nominal": [100, 200, 300, 50],
        "coupon": [0.0, 0.05, 0.02, 0.08],
        "frequency": [1, 2, 4, 1],
        "term": [7.3, 0.2, 29.0, 3.0],
        "market_value": [70, 205, 260, 61],
        "book_value": [90, 199, 330, 50],
    }
)


def bonds(frame, curve=FLAT, method="factor", log=None):
    return BondReader(TODAY, curve, method).read(TableSource.of(frame), log or Log())


def one(**cells):
    return pd.DataFrame([{"nominal": 100, "coupon": 0.04} | cells])


@pytest.mark.parametrize("method", ["factor", "defaults"])
def test_risk_neutral_flows_reprice_each_bond_and_release_its_book_value(method):
    flows, releases = bonds(LINES, SLOPED, method).ladder(SLOPED)
    prices = SLOPED.discount(np.arange(flows.shape[1]))
    np.testing.assert_allclose(flows @ prices, LINES.market_value, rtol=1e-12)
    np.testing.assert_allclose(releases.sum(axis=1), LINES.book_value, rtol=1e-12)


def test_a_spread_and_a_clean_price_agree_with_quantlib():
    start, days = ql.Date(31, 12, 2025), ql.Thirty360(ql.Thirty360.European)
    ql.Settings.instance().evaluationDate = start
    schedule = ql.MakeSchedule(ql.Date(30, 9, 2025), ql.Date(30, 9, 2032), ql.Period("6M"))
    oracle = ql.FixedRateBond(0, 100, schedule, [0.04], days)
    clean = oracle.cleanPrice(0.042, days, ql.Compounded, ql.Annual)
    for quote in ({"spread": 0.012}, {"price": clean}):
        held = bonds(one(maturity=date(2032, 9, 30), frequency=2, day_count="30E/360", **quote))
        assert held.market_values(FLAT) == pytest.approx(clean + oracle.accruedAmount(), rel=1e-12)


def test_book_income_is_the_effective_rate_on_the_book_value():
    flows, releases = bonds(one(coupon=0.0, term=2, spread=0.0, book_value=100 / 1.05**2)).ladder(
        FLAT
    )
    np.testing.assert_allclose((flows - releases)[0], [0, 5 / 1.05**2, 5 / 1.05], rtol=1e-12)


def test_a_single_factor_books_the_loss_at_maturity_and_defaults_spread_it():
    line = one(term=5, spread=0.01, book_value=100)
    incomes = {
        m: np.subtract(*bonds(line, FLAT, m).ladder(FLAT))[0, 1:] for m in ("factor", "defaults")
    }
    assert incomes["factor"][-1] < 0 < incomes["factor"][0]
    np.testing.assert_allclose(incomes["defaults"], 3 * (1.03 / 1.04) ** np.arange(5), rtol=1e-12)


def test_matured_bonds_are_left_out_and_a_missing_book_value_is_the_market_value():
    log, dates = Log(), [date(2025, 12, 31), date(2028, 12, 31)]
    held = bonds(
        pd.DataFrame({"nominal": 100, "coupon": 0.03, "maturity": dates, "spread": 0}), log=log
    )
    assert held.book_values == pytest.approx([100])
    assert [each.message for each in log] == [
        "left out as matured by the valuation date: 1 bond of nominal 100",
        "no book value for 1 bond: the market value stands for it",
    ]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"term": 5}, "needs a column `market_value` or `price` or `spread`"),
        ({"spread": 0}, "needs a column `maturity` or `term`"),
        ({"term": 5, "price": 0.98}, "market value is far from its payments"),
    ],
)
def test_a_faulty_table(cells, words):
    with pytest.raises(InputError, match=words):
        bonds(one(**cells))


def test_a_bond_at_par_yields_its_negative_coupon():
    curve = Linear(np.array([1.0]), np.log([0.99]))
    held = bonds(one(coupon=-0.01, term=40, market_value=100, book_value=100), curve)
    assert [*held.book_yield, *held.spread] == pytest.approx([-0.01, 0], abs=1e-13)
    with pytest.raises(InputError, match="far from its payments"):
        bonds(one(coupon=-0.02, term=90, market_value=100, book_value=100))
