import numpy as np

from engine.valuation.estimators import apply_control_variate


def test_a_control_that_is_only_rounding_is_left_out():
    noise = np.random.default_rng(1).normal(size=100)
    values = 30_000 + 500 * noise
    assert apply_control_variate(values, 1e-11 + 1e-13 * noise, paired=False) is values
    assert np.allclose(apply_control_variate(values, noise, paired=False), 30_000)
