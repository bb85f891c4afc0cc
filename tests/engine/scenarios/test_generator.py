import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import quad

from engine.scenarios.claims import CREDIT, PRICE_RISE
from engine.scenarios.exponential import exp
from engine.scenarios.normals import draw_normals
from engine.scenarios.sampling import estimate
from rulelang.diagnostics import Log
from tests.engine.scenarios.making import CURVE, MODEL, generated, opened, refused, said

MANY = 100_000
SAMPLING = 4.5 / MANY**0.5
"""Four and a half standard errors of a sample correlation or of the mean of a standard normal."""


def test_exp_is_within_two_ulps():
    points = np.concatenate([np.linspace(-700, 700, 2001), np.linspace(-1, 1, 2001)])
    assert_allclose([exp(x) for x in points], np.exp(points), rtol=2 * np.finfo(float).eps)
    assert exp(0.0) == 1
    assert 0 < exp(-1e9) < 1e-300


def test_the_normals_are_normal_and_independent_across_seeds_years_factors_and_scenarios():
    normals = np.empty((2, 2, 4, MANY))
    for seed in range(2):
        draw_normals(seed, 0, False, normals[seed])
    series = normals.reshape(-1, MANY)
    assert stats.kstest(series.ravel(), "norm").pvalue > 0.001
    with_neighbours = np.concatenate([series, np.roll(series, 1, axis=1)])
    assert_allclose(np.corrcoef(with_neighbours), np.eye(32), atol=SAMPLING)


@pytest.mark.parametrize("antithetic", [True, False])
def test_a_scenario_is_the_same_bits_however_it_is_asked_for(antithetic):
    scenarios = generated(antithetic=antithetic)
    whole = scenarios.paths(0, 70, 12, 9)
    copy = pickle.loads(pickle.dumps(generated(antithetic=antithetic, count=5)))
    requests = [(0, 1, 12, 9), (3, 37, 5, 2), (32, 32, 12, 0), (69, 1, 0, 9)]
    with ThreadPoolExecutor(2) as pool:
        parts = list(pool.map(lambda request: copy.paths(*request), requests))
    for (first, count, years, terms), part in zip(requests, parts, strict=True):
        for ours, theirs in zip(
            part, whole._replace(prices=whole.prices[:, : terms + 1]), strict=True
        ):
            assert ours.flags.c_contiguous
            assert_array_equal(ours, theirs[: years + 1, ..., first : first + count])
    other_seed = generated(antithetic=antithetic, seed=2).paths(0, 70, 12, 9)
    assert not np.isin(other_seed.equity[1:], whole.equity).any()


def test_pairs_mirror_each_other():
    for values in generated().paths(0, 20, 10, 5)[:5]:
        products = values[..., ::2] * values[..., 1::2]
        assert_allclose(products / products[..., :1], 1, rtol=1e-13)


def test_without_volatility_every_path_is_the_certainty_equivalent():
    still = {key: 0 for key in MODEL if key.endswith("volatility")}
    scenarios = generated(**still, credit={"spread": 0.02, "volatility": 0, "mean_reversion": 0})
    certain = scenarios.certainty_equivalent(200, 200)
    assert_allclose(certain.deflator[:, 0], scenarios.curve.discount(np.arange(201)))
    *paths, factors = scenarios.paths(0, 3, 200, 200)
    for values, expected in zip(paths, certain[:-1], strict=True):
        assert_allclose(values / expected, 1, rtol=1e-13)
    assert_allclose(np.exp(factors - certain.factors)[:, [CREDIT, PRICE_RISE]], 1, rtol=1e-13)


def factor(scenarios, paths, year):
    at_zero, at_one = (np.log(scenarios.model.zero_coupon(year, 1, x)) for x in (0, 1))
    return (np.log(paths.prices[year, 1]) - at_zero) / (at_one - at_zero)


def test_prices_are_those_of_the_closed_form():
    scenarios = generated()
    paths = scenarios.paths(0, 4, 30, 40)
    for lane, x in enumerate(factor(scenarios, paths, 30)):
        expected = scenarios.model.zero_coupon(30, np.arange(41), x)
        assert_allclose(paths.prices[30, :, lane], expected, rtol=1e-12)


@pytest.mark.parametrize("reversion", [0, 0.7])
@pytest.mark.parametrize("year", [1, 4])
def test_the_factor_its_integral_and_equities_have_their_joint_law(reversion, year):
    scenarios = generated(
        mean_reversion=reversion, antithetic=False, correlations={"rates_equity": -0.6}
    )
    paths = scenarios.paths(0, MANY, year, 1)
    deflator = paths.deflator[year]
    sample = [
        factor(scenarios, paths, year),
        -np.log(deflator),
        np.log(deflator * paths.equity[year]),
    ]

    def exposures(age):
        """Of the three, to a shock that is `age` years old."""
        integral = quad(lambda s: np.exp(-reversion * s), 0, age)[0]
        return np.array(
            [[0.008 * np.exp(-reversion * age), 0], [0.008 * integral, 0], [-0.12, 0.16]]
        )

    ages = (np.arange(400) + 0.5) * year / 400
    covariance = year * np.mean([exposures(age) @ exposures(age).T for age in ages], axis=0)
    scale = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert_allclose(np.cov(sample) / scale, covariance / scale, atol=2**0.5 * SAMPLING)


def test_each_correlation_reaches_its_pair_of_risks():
    names = ["rates", "equity", "property", "inflation"]
    matrix = np.array(
        [[1, 0.1, -0.2, 0.5], [0.1, 1, 0.6, -0.3], [-0.2, 0.6, 1, 0], [0.5, -0.3, 0, 1]]
    )
    keys = {f"{names[i]}_{names[j]}": matrix[i, j] for j in range(4) for i in range(j)}
    paths = generated(correlations=keys, mean_reversion=0, antithetic=False).paths(0, MANY, 1, 1)
    deflated = paths.deflator[1] * [paths.equity[1], paths.property[1]]
    shocks = np.log([1 / paths.prices[1, 1], *deflated, paths.price_index[1]])
    assert_allclose(np.corrcoef(shocks), matrix, atol=SAMPLING)
    assert_allclose(shocks.std(axis=1), [0.008, 0.2, 0.1, 0.005], rtol=SAMPLING)


def test_consumer_prices_grow_on_average_at_the_stated_rate():
    index = generated(inflation_volatility=0.03).paths(0, 20_000, 20, 0).price_index[1:]
    mean, error = estimate(index, paired=True)
    assert np.all(np.abs(mean - 1.02 ** np.arange(1, 21)) < 4 * error)


def test_perfect_correlation_is_allowed_and_an_impossible_one_is_not():
    same = generated(property_volatility=0.2, correlations={"equity_property": 1}).paths(0, 8, 5, 0)
    assert_allclose(same.equity, same.property, rtol=1e-14)
    impossible = {"rates_equity": 0.9, "rates_property": 0.9, "equity_property": -0.5}
    assert "not positive semi-definite" in refused(generated, correlations=impossible)


def test_defaults_are_announced():
    log = Log()
    generated(log)
    assert not said(log)
    scenarios = generated(log, equity_volatility=None)
    assert (scenarios.count, scenarios.paired) == (1000, True)
    assert 'illustrative `equity_volatility = "18%"`' in said(log)


def test_settings_that_make_no_sense_are_refused_together():
    message = refused(opened, CURVE | {"ufr": None}, {"layout": "moodys"})
    assert "`scenarios.layout` has no use without" in message
    assert "needs `curve.ufr`" in message
    assert "need a `[curve]`" in refused(opened, None, MODEL)
    assert 'did you mean "0.8%"?' in refused(generated, rate_volatility=0.8)
    assert "not 201" in refused(generated().paths, 0, 2, 201, 1)
