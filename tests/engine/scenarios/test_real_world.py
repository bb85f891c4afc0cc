import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from engine.scenarios.checks import check_scenarios
from engine.scenarios.generator import risk_neutral
from engine.scenarios.sampling import estimate
from rulelang.diagnostics import InputError
from tests.engine.scenarios.making import generated, refused

PREMIUMS = {"equity_premium": 0.04, "corporate_premium": 0.01, "rate_risk_price": 0.1}
JUMPS = {"intensity": 0.59, "mean": -0.0537, "volatility": 0.07}
CREDIT = {"spread": 0.02, "volatility": 0.005, "mean_reversion": 0.06}
CORRELATIONS = {"rates_equity": 0.2, "rates_credit": -0.2, "equity_credit": -0.15}


@pytest.fixture(scope="module")
def world():
    return generated(real_world=PREMIUMS, jumps=JUMPS, credit=CREDIT, correlations=CORRELATIONS)


def assert_mean(values, expected):
    mean, error = estimate(values, paired=True)
    assert abs(mean - expected) < 4 * error < 0.01


def test_state_price_deflators_give_back_todays_prices(world):
    check = check_scenarios(world, 4000, 10)
    assert check.passed
    assert "corporate" in set(check.martingales["asset"])


@pytest.mark.parametrize("asset", ["equity", "corporate"])
def test_an_asset_earns_its_premium_over_cash(world, asset):
    paths = world.paths(0, 40_000, 1, 1)
    # The cash account is a function of the same numbers, shifted by the price of rate risk.
    twin = risk_neutral(world).paths(0, 40_000, 1, 1)
    shift = np.log(paths.prices[1, 1] / twin.prices[1, 1])
    assert np.ptp(shift) < 1e-12 < shift[0]  # Rates are lower than forwards say.
    excess = getattr(paths, asset)[1] * twin.deflator[1] * np.exp(shift / 2)
    mean, error = estimate(excess, paired=True)
    assert abs(np.log(mean) - PREMIUMS[f"{asset}_premium"]) < 4 * error + 2e-5 < 0.003


def test_a_put_with_jumps_has_mertons_price():
    scenarios = generated(jumps=JUMPS, rate_volatility=0, equity_volatility=0.13)
    paths, discount = scenarios.paths(0, 100_000, 1, 0), scenarios.curve.discount(1)
    intensity, mean, spread = JUMPS.values()
    count = np.arange(20)
    growth = mean + spread**2 / 2
    forward = np.exp(count * growth - intensity * np.expm1(growth)) / discount
    deviation = np.sqrt(0.13**2 + count * spread**2)
    below = np.log(0.8 / forward) / deviation + deviation / 2
    puts = 0.8 * stats.norm.cdf(below) - forward * stats.norm.cdf(below - deviation)
    expected = discount * stats.poisson.pmf(count, intensity) @ puts
    assert_mean(paths.deflator[1] * np.maximum(0.8 - paths.equity[1], 0), expected)


def test_corporate_bonds_follow_rates_and_the_spread(world):
    paths = world.paths(0, 50, 1, 10)
    durations = -np.expm1(-0.06 * np.array([9, 10])) / 0.06
    factor = (paths.credit_spread[1] - 0.02) * 10 / durations[1]
    sold = paths.prices[1, 9] * np.exp(-durations[0] * factor)
    kept_after_defaults = paths.corporate[1] / sold
    assert_allclose(kept_after_defaults, kept_after_defaults[0], rtol=1e-12)


def test_a_scenario_is_the_same_bits_in_any_batch(world):
    for part, whole in zip(world.paths(33, 5, 4, 2), world.paths(0, 70, 9, 2), strict=True):
        assert_array_equal(part, whole[:5, ..., 33:38])


def test_a_premium_without_risk_is_refused():
    assert "needs the equity risk" in refused(generated, real_world=PREMIUMS, equity_volatility=0)


def test_corporate_bonds_need_a_credit_model():
    with pytest.raises(InputError, match="no credit spread"):
        generated().require(10, 5, ["corporate"])
