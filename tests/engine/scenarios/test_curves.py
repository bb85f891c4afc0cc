import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

from rulelang.diagnostics import Log
from tests.engine.scenarios.making import CURVE, curve, refused, said

TERMS = np.array([0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])
RATES = 0.03 - 0.035 * np.exp(-TERMS / 6)
POINTS = {"terms": TERMS, "rates": RATES}
PUBLISHED_TERMS = np.arange(1, 151)
TENTH_OF_A_BASIS_POINT = 1e-5


@pytest.mark.parametrize(
    "keys", [{}, {"method": "cubic_spline"}, {"method": "smith_wilson", "ufr": "3.3%"}]
)
def test_an_interpolated_curve_goes_through_its_points(keys):
    made = pickle.loads(pickle.dumps(curve(terms=TERMS[::-1], rates=RATES[::-1], **keys)))
    assert_allclose(made.zero_rates(TERMS), RATES, atol=1e-11)
    assert made.discount(0) == 1
    assert made.discount(np.ones((2, 3))).shape == (2, 3)
    assert np.all(np.diff(made.discount([30, 200, 1000, 5000])) < 0)


@pytest.mark.parametrize(
    ("method", "oracle"),
    [("linear", ql.LinearInterpolation), ("cubic_spline", ql.CubicNaturalSpline)],
)
def test_interpolation_agrees_with_quantlib(method, oracle):
    terms, rates = ql.Array(TERMS.tolist()), ql.Array(RATES.tolist())
    times = np.linspace(0.5, 30, 41)
    between = np.array(list(map(oracle(terms, rates), times)))
    made = curve(**POINTS, method=method, compounding="continuous")
    assert_allclose(made.discount(times), np.exp(-between * times), rtol=1e-13)


def test_the_last_forward_rate_goes_on():
    prices = curve(**POINTS).discount([20, 30, 40])
    assert prices[2] / prices[1] == pytest.approx(prices[1] / prices[0], rel=1e-13)


@pytest.mark.parametrize(
    ("compounding", "price"),
    [("annual", 1.04**-3), ("semiannual", 1.02**-6), ("continuous", np.exp(-0.12))],
)
def test_compounding(compounding, price):
    assert curve(rates=["4%"], compounding=compounding).discount(3) == pytest.approx(price)


@pytest.mark.parametrize(("method", "second_hump"), [("nelson_siegel", 0), ("svensson", 0.02)])
def test_a_fit_recovers_a_curve_of_its_own_family(method, second_hump):
    def rates(t):
        fast, slow = (1 - np.exp(-t / 1.7)) * 1.7 / t, (1 - np.exp(-t / 9)) * 9 / t
        humps = -0.015 * (fast - np.exp(-t / 1.7)) + second_hump * (slow - np.exp(-t / 9))
        return 0.035 - 0.03 * fast + humps

    made = curve(terms=TERMS, rates=rates(TERMS), method=method, compounding="continuous")
    times = np.array([0.1, 4, 25, 100])
    assert_allclose(np.log1p(made.zero_rates(times)), rates(times), atol=1e-7)


def test_a_poor_fit_is_reported():
    log = Log()
    curve(log, rates=[0.01, 0.03] * 4, method="nelson_siegel")
    assert "misses its points by" in said(log)


def test_alpha_is_the_least_that_converges():
    def gap(**keys):
        made = curve(**POINTS, method="smith_wilson", ufr=0.045, **keys)
        intensity = -np.diff(np.log(made.discount([69.999, 70.001])))[0] / 0.002
        return made.alpha, abs(intensity - np.log(1.045))

    alpha, found = gap()
    assert found <= 1e-4 < gap(alpha=alpha - 2e-6)[1]


def test_prices_from_a_french_file(tmp_path):
    file = tmp_path / "courbe.csv"
    file.write_text("Maturité;Price\n0;1\n2;0,95\n1;0,98\n", encoding="cp1252")
    assert_allclose(curve(points=file).discount([1, 2]), [0.98, 0.95])


def test_smith_wilson_from_points_needs_no_heavy_library():
    code = (
        "import sys; from engine.scenarios.opening_curve import *;"
        f"open_curve(CurveSettings(**{CURVE | {'alpha': None}}), Log());"
        "assert not {'scipy', 'numba', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "needs one of `rates`, `points`, `qb` or `eiopa`"),
        ({"rates": [0.01], "eiopa": "x.xlsx"}, "it has `rates` and `eiopa`"),
        ({"rates": [2.5]}, "could be 2.5%"),
        ({"rates": []}, "needs 1 to"),
        ({"rates": [0.01], "terms": [1, 2]}, "2 terms and 1 rate"),
        ({"rates": [0.01, 0.02], "terms": [1, 1]}, "term 1 is given twice"),
        ({"rates": [0.01], "ufr": 0.03}, "`curve.ufr` has no use without"),
        ({"rates": [0.01], "country": "Euro"}, "`curve.country` has no use with `rates`"),
        ({"rates": [0.01], "method": "smith_wilson"}, "needs `curve.ufr`"),
        ({"rates": [0.01] * 5, "method": "svensson"}, "needs 6 to"),
        (CURVE | {"alpha": None, "convergence_point": 10}, "give a later `convergence_point`"),
        (CURVE | {"rates": [0.02, 0.05, 0.1, 0.15], "alpha": 0.05}, "no sensible price"),
        ({"points": pd.DataFrame({"term": [1], "price": [98.0]})}, "not the price of 1"),
        ({"points": pd.DataFrame({"term": [1, 2], "rate": [0.01, None]})}, "`rate` is missing"),
        ({"points": pd.DataFrame({"term": [1], "yield": [0.01]})}, "a column `rate`"),
    ],
)
def test_a_bad_curve_is_refused(keys, words):
    assert words in refused(curve, **keys)


@pytest.fixture(scope="module")
def eiopa(public_data):
    return public_data / "eiopa"


def test_all_published_curves_and_alphas_are_reproduced(eiopa):
    spot = pd.read_csv(eiopa / "spot.csv").groupby(["date", "curve", "area"])["spot"]
    qb, parameters = pd.read_csv(eiopa / "qb.csv"), pd.read_csv(eiopa / "parameters.csv")
    assert len(parameters) == 28
    for row in parameters.itertuples():
        where, ufr = {"date": row.date, "curve": row.curve, "area": row.area}, row.ufr_pct / 100
        made = curve(qb={"frame": qb, "where": where}, ufr=ufr, alpha=row.alpha)
        published = spot.get_group(tuple(where.values()))
        assert_allclose(made.zero_rates(PUBLISHED_TERMS), published, atol=TENTH_OF_A_BASIS_POINT)
        points = {"terms": made.terms, "rates": made.zero_rates(made.terms)}
        assert curve(**points, method="smith_wilson", ufr=ufr).alpha == pytest.approx(row.alpha)


def test_the_extract_as_points_is_extrapolated_like_the_published_curve(eiopa):
    points = {
        "file": eiopa / "spot.csv",
        "where": {"date": 20251231, "curve": "no_VA", "area": "Euro"},
        "columns": {"term": "maturity", "rate": "spot"},
    }
    fitting = {"method": "smith_wilson", "ufr": "3.3%", "alpha": 0.073632, "last_liquid_point": 20}
    gap = curve(points=points, **fitting).zero_rates(PUBLISHED_TERMS)
    gap -= curve(points=points).zero_rates(PUBLISHED_TERMS)
    # The points are rounded to 0.1 bp, and extrapolation magnifies that a few times.
    assert 0 < np.abs(gap).max() < 3 * TENTH_OF_A_BASIS_POINT


@pytest.mark.parametrize(("country", "adjusted"), [("euro", False), ("UK", True)])
def test_the_workbooks_agree_with_the_extract(eiopa, country, adjusted):
    area = {"euro": "Euro", "UK": "United Kingdom"}[country]
    spot = pd.read_csv(eiopa / "spot.csv").set_index(["date", "curve", "area"]).sort_index()
    published = spot.loc[20251231, "with_VA" if adjusted else "no_VA", area]["spot"]
    keys = {
        "eiopa": eiopa / "EIOPA_RFR_20251231_Term_Structures.xlsx",
        "country": country,
        "volatility_adjustment": adjusted,
    }
    printed = curve(**keys)
    assert_allclose(printed.zero_rates(PUBLISHED_TERMS), published, atol=1e-15)
    assert printed.discount(200) / printed.discount(201) == pytest.approx(1.033)
    unrounded = curve(**keys, eiopa_qb=eiopa / "EIOPA_RFR_20251231_Qb_SW.xlsx")
    assert_allclose(unrounded.zero_rates(PUBLISHED_TERMS), published, atol=TENTH_OF_A_BASIS_POINT)


def test_a_misspelt_country(eiopa):
    workbook = eiopa / "EIOPA_RFR_20251231_Term_Structures.xlsx"
    assert "did you mean `France`?" in refused(curve, eiopa=workbook, country="Frnace")
