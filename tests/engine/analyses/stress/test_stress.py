"""Without rate volatility the small fund's best estimate has a closed form, met to rounding."""

import pickle

import numpy as np
import pytest

import engine
from engine.protocol.settings.stress import Stress
from engine.scenarios.curves import Shifted
from engine.scenarios.shifts import Rescaled, move_to_curve
from engine.valuation.projection import Projection
from engine.valuation.shocks import apply_stress, idle_shocks
from rulelang.diagnostics import InputError
from tests.engine.analyses.stress import small
from tests.engine.analyses.stress.small import BOND, first_year, guaranteed, opened, valued


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return small.write(tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="module")
def fund(path):
    return opened(path)


@pytest.mark.parametrize(
    ("stress", "expected"),
    [
        (Stress(), {}),
        (Stress(rates=-0.01), {"rates": 0.02}),
        (Stress(rates={"6": 0.01, "1": 0}), {"rates": 0.03 + np.minimum(np.arange(10), 5) / 500}),
        (Stress(mortality=0.5), {"deaths": 0.015}),
        (Stress(catastrophe=0.02), {"deaths": first_year(0.03, 0.01)}),
        (Stress(lapses=-0.2), {"lapses": 0.04}),
        (Stress(mass_lapse=0.4), {"lapses": first_year(1 - 0.95 * 0.6, 0.05)}),
        (Stress(equity=-0.5, spreads=0.02, equity_volatility=1), {}),
    ],
    ids=str,
)
def test_the_best_estimate_is_that_of_a_hand_calculation(fund, stress, expected):
    run = valued(apply_stress(fund, stress))
    assert run.bel == pytest.approx(guaranteed(**expected), rel=1e-12)
    assert run.leakage.accounting < 1e-12
    assert run.surplus == pytest.approx(0, abs=1e-9)  # Book values have not moved.


@pytest.mark.parametrize("method", ["factor", "defaults"])
def test_a_rate_shock_discounts_the_same_expected_flows(path, method):
    fund = opened(path, assets__risk_neutral=method)
    twice = apply_stress(apply_stress(fund, Stress(rates=0.015)), Stress(rates=0.005))
    before, after = (each.book.assets.opening(each.scenarios.curve) for each in (fund, twice))
    np.testing.assert_allclose(after.flows, before.flows, rtol=1e-13)
    np.testing.assert_array_equal(after.releases, before.releases)
    assert after.market_value == pytest.approx(300 + BOND * (1.03 / 1.05) ** 6, rel=1e-13)


def test_values_and_spreads_move_the_assets(fund):
    shocked = apply_stress(fund, Stress(equity=-0.3, spreads={"corporate": 0.02}))
    assert valued(shocked).assets == pytest.approx(100 + 140 + 900 / 1.06**6, rel=1e-13)


def test_rules_remember_the_rates_before_the_shock(fund):
    shocked = apply_stress(fund, Stress(rates=0.02))
    for each in (shocked, shocked.with_rules(fund.program), pickle.loads(pickle.dumps(shocked))):
        assert valued(each).yearly["target_rate"][:2].tolist() == pytest.approx([0.03, 0.05])


def test_expense_inflation_leaves_the_inflation_that_rules_read(path):
    fund = opened(path, expenses={"per_policy": 2.0})
    shocked = apply_stress(fund, Stress(expenses=0.1, expense_inflation=0.01))
    years = np.arange(1, 11)
    expected = 2.2 * 1.03**years * (0.99 * 0.95) ** (years - 1)
    np.testing.assert_allclose(valued(shocked).yearly["expenses"], expected, rtol=1e-12)
    assert shocked.scenarios is fund.scenarios
    general = apply_stress(fund, Stress(expenses=0.1, inflation=0.01))
    np.testing.assert_allclose(valued(general).yearly["expenses"], expected, rtol=1e-12)


def test_volatility_scales_the_same_random_numbers(fund):
    def noise(each, volatility):
        paths = each.scenarios.paths(0, 8, 1, 1)
        return (np.log(paths.equity[1] * paths.deflator[1]) + volatility**2 / 2) / volatility

    shocked = apply_stress(fund, Stress(equity_volatility=0.25))
    np.testing.assert_allclose(noise(shocked, 0.225), noise(fund, 0.18), atol=1e-12)


def test_rescaling_gives_what_hull_white_gives_on_the_new_curve(path):
    scenarios = opened(path, scenarios__rate_volatility=0.01).scenarios
    curve = Shifted(scenarios.curve, np.array([1.0, 20]), np.array([0.02, -0.01]))
    both = Rescaled(scenarios, curve, 0.01), move_to_curve(scenarios, curve, 0.01)
    for ours, theirs in zip(*(each.paths(0, 8, 30, 20) for each in both), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)


def test_imported_scenarios_take_a_rate_shock_and_refuse_a_volatility(path, cli, tmp_path):
    file = tmp_path / "scenarios.parquet"
    assert cli("scenarios", "generate", path, "--out", file).exit_code == 0
    fund = opened(path, scenarios={"file": file})
    assert valued(apply_stress(fund, Stress(rates=0.01))).bel == pytest.approx(guaranteed(0.04))
    with pytest.raises(InputError, match="cannot be stressed in scenarios that come from a file"):
        apply_stress(fund, Stress(equity_volatility=0.25))


def test_the_market_fund_shares_only_the_shocks_to_markets():
    fund = engine.load_fund("example:france", scenarios=2, years=2)
    market = apply_stress(fund, Stress(equity=-0.5, rates=0.01, mass_lapse=0.4)).market
    assert market.book.assets.equities.market_value == 60e6
    assert market.book.assets.bonds.anchor is fund.scenarios.curve
    lapses = market.book.projector(market.scenarios.curve, 2).fixed["base_lapse"]
    assert (lapses == 0.01).all()


def test_a_shock_that_reaches_nothing_is_named(fund):
    stress = Stress(equity=-0.1, property=-0.1, expenses=0.1, rate_volatility=0.25)
    assert set(idle_shocks(fund, stress)) == {"property", "expenses", "rate_volatility"}
    assert (
        sum("reaches nothing" in each.message for each in apply_stress(fund, stress).warnings) == 3
    )


def test_a_fund_can_be_loaded_under_a_stress(path):
    assert (
        Projection(engine.load_fund(path, stress="crash")).fund.book.assets.equities.market_value
        == 140
    )


@pytest.mark.parametrize(
    ("stress", "message"),
    [
        ({"equity": -30}, "could be -30%"),
        ({"equities": "-30%"}, "did you mean `equity`"),
        ({"rates": {"long": "1%"}}, "`long` is not one"),
        ({"mass_lapse": "-1%"}, "at least 0%"),
        ({"spreads": {"corporat": "1%"}}, "did you mean `corporate`"),
        ({"equity": 0}, "shocks nothing"),
    ],
)
def test_bad_stresses_are_refused(fund, stress, message):
    with pytest.raises(InputError, match=message):
        engine.stress(fund, {"mine": stress})
