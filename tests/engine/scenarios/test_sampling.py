import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from engine.scenarios.sampling import RunningMoments, estimate

VALUES = np.random.default_rng(1).normal(size=(3, 101))


def test_the_error_is_that_of_scenarios_or_of_pairs():
    assert_allclose(estimate(VALUES, paired=False).error, stats.sem(VALUES, axis=1))
    pairs = VALUES[:, :100].reshape(3, 50, 2).mean(axis=2)
    assert_allclose(estimate(VALUES[:, :100], paired=True).error, stats.sem(pairs, axis=1))


@pytest.mark.parametrize(("count", "paired"), [(1, False), (1, True), (2, True), (3, True)])
def test_too_few_observations_give_a_mean_and_no_error(count, paired):
    mean, error = estimate(VALUES[0, :count], paired)
    assert mean == pytest.approx(VALUES[0, :count].mean())
    assert np.isnan(error)


@pytest.mark.parametrize("paired", [True, False])
def test_batches_and_a_large_offset_change_nothing(paired):
    tally = RunningMoments(paired)
    for batch in np.split(VALUES + 1e9, [2, 40, 100], axis=1):
        tally.add(batch)
    # The offset leaves seven digits of each value. A sum of squares would leave none.
    assert_allclose(tally.estimate().error, estimate(VALUES, paired).error, rtol=1e-6)
    assert_allclose(tally.estimate().mean - 1e9, VALUES.mean(axis=1), atol=1e-6)


@pytest.mark.parametrize("count", [40, 41])
def test_the_error_is_honest_with_antithetic_pairs(count):
    """The lone scenario of an odd count doubles the variance here, so it cannot be left out."""
    normals = np.random.default_rng(2).normal(size=(20_000, 21, 1)) * [1, -1]
    mean, error = estimate(np.exp(0.15 * normals).reshape(20_000, 42)[:, :count], paired=True)
    assert np.mean(error**2) == pytest.approx(mean.var(), rel=0.05)
