"""Quantiles, regression and validation, on made-up numbers whose truth is known."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from engine.analyses.nested.distribution import Statistics
from engine.analyses.nested.polynomials import monomials
from engine.analyses.nested.regression import fit
from engine.analyses.nested.validation import Validation, validation_points

NORMAL = NormalDist()
STANDARD = pd.DataFrame({"centre": 0.0, "scale": 1.0}, ["equity_return", "inflation"])


def test_statistics_are_the_plain_ones():
    values = np.random.default_rng(1).normal(size=1000)
    found = Statistics.of(1000, [0.005, 0.5]).estimate(values[np.newaxis])
    plain = [values.mean(), np.sort(values)[:5].mean(), *np.quantile(values, [0.005, 0.5])]
    np.testing.assert_allclose(found.value, plain)
    assert not found.bias.any()


def test_a_quantiles_standard_error_is_that_of_theory():
    count, level, chance = 4000, 0.025, np.random.default_rng(2)
    statistics = Statistics.of(count, [level])
    errors = [statistics.estimate(chance.normal(size=(1, count))).error[2] for _ in range(12)]
    theory = np.sqrt(level * (1 - level) / count) / NORMAL.pdf(NORMAL.inv_cdf(level))
    # One resampled error is known to about 25%, so the mean of twelve to 7%.
    assert np.mean(errors) == pytest.approx(theory, rel=0.2)


def test_the_bias_of_inner_noise_is_measured_and_taken_off():
    count, noise, z = 20_000, 0.4, NORMAL.inv_cdf(0.005)
    truth = np.array([NORMAL.inv_cdf((k + 0.5) / count) for k in range(count)])
    halves = truth + np.random.default_rng(3).normal(0, noise * np.sqrt(2), (2, count))
    value, error, bias, bias_error = (x[2] for x in Statistics.of(count, [0.005]).estimate(halves))
    exact_bias = z * (np.sqrt(1 + noise**2) - 1)
    assert abs(exact_bias) > 4 * error
    # The correction is of the first order: here it falls short by 7% of the bias.
    assert bias == pytest.approx(0.93 * exact_bias, abs=3 * bias_error)
    assert value == pytest.approx(z, abs=2 * error)


def sample(chance, count):
    x, y = chance.normal(size=(2, count))
    frame = pd.DataFrame({"equity_return": np.expm1(x), "inflation": np.expm1(y)})
    return frame, x, 3 + 2 * x - 0.5 * x**2 + y + 0.7 * x * y


def test_a_polynomial_without_noise_is_found_exactly():
    frame, _, truth = sample(np.random.default_rng(4), 500)
    proxy = fit(monomials(STANDARD), frame, truth)
    found = dict(zip((term.name for term in proxy.terms), proxy.coefficients, strict=True))
    assert found == pytest.approx(
        {
            "constant": 3,
            "equity_return": 2,
            "equity_return^2": -0.5,
            "inflation": 1,
            "equity_return * inflation": 0.7,
        }
    )


def test_the_fits_standard_error_is_honest_when_noise_varies():
    chance, scores = np.random.default_rng(5), []
    point, _, exact = sample(chance, 1)
    for _ in range(100):
        frame, x, truth = sample(chance, 600)
        noise = chance.normal(size=600) * np.exp(x / 2)
        proxy = fit(monomials(STANDARD)[:6], frame, truth + noise)
        scores.append((proxy(point) - exact) / proxy.errors(point, np.ones((1, 1))))
    assert np.std(scores) == pytest.approx(1, abs=0.22)  # Three errors of a spread of 100.


@pytest.mark.parametrize(("outer", "count"), [(5000, 40), (100, 100), (400, 5)])
def test_validation_points_are_distinct_and_half_are_at_the_quantile(outer, count):
    values = np.random.default_rng(6).permutation(outer)
    indices, at_quantile = validation_points(values, count, 0.005)
    assert len(set(indices)) == count
    assert at_quantile.sum() == count // 2
    assert np.abs(values[indices[at_quantile]] - 0.005 * outer).max() <= count / 2
    assert values[indices].max() > 0.98 * outer


@pytest.mark.parametrize(
    ("errors", "noise", "doubt"),
    [
        ([8, 9, 8, 0], 1, "overstates own funds by 8.33"),
        ([8, 9, 8, 0], 9, None),  # It could be noise.
        ([2, 2, 2, 0], 0.1, None),  # It is real, but small.
        ([1, -1, 0, 40], 1, "misses the nested values"),
    ],
)
def test_validation_doubts_an_error_that_is_both_real_and_large(errors, noise, doubt):
    points = {"at_quantile": [True, True, True, False], "error": errors, "nested_se": noise}
    doubts = [each.message for each in Validation(pd.DataFrame(points)).doubts(loss=100)]
    assert [doubt in each for each in doubts] == [True] if doubt else not doubts
