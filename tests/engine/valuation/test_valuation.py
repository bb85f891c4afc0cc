import numpy as np
import pandas as pd
import pytest

import engine
from engine.funds.fr_euro.projector import FrenchProjector
from engine.valuation.projection import Projection

INSURERS = [f"france/{kind}_{n}" for kind in ("traditional", "bancassurer") for n in range(1, 6)]


@pytest.fixture(scope="module")
def fund():
    return engine.load_fund("example:france", scenarios=300)


@pytest.mark.parametrize("rules", INSURERS)
def test_each_insurer_conserves_value(fund, rules):
    result = engine.run(fund, rules=rules)
    assert result.leakage.accounting < 1e-12
    assert abs(result.leakage.total) < 3 * result.leakage.total_se
    assert result.paths.discretionary.min() > 0
    assert result.diagnostics == []


def test_a_planted_leak_is_reported(cli, monkeypatch):
    opened = FrenchProjector.open

    def leaking(self, space):
        state = opened(self, space)
        state.ppb["amount"][0, 0, 4] += 1000  # owed in scenario 5, with no asset behind it
        return state

    monkeypatch.setattr(FrenchProjector, "open", leaking)
    result = cli("run", "example:france", "--scenarios", 64, "--json")
    assert result.exit_code == 1
    assert result.json["leakage"]["accounting"] > 1e-8
    assert "of assets in scenario 5" in result.stderr


def test_results_are_the_same_bits_on_any_number_of_threads(fund):
    one, three = (engine.run(fund, threads=threads) for threads in (1, 3))
    for table in ("paths", "yearly", "quantiles"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(three, table), check_exact=True)


def test_a_scenario_does_not_depend_on_the_others(fund):
    few, many = engine.run("example:france", scenarios=2), engine.run(fund)
    assert list(few.paths.pvfp) == list(many.paths.pvfp[:2])
    assert few.pvfp == pytest.approx((few.paths.pvfp[1] + few.paths.pvfp[2]) / 2)
    assert np.isnan(few.pvfp_se)  # One antithetic pair is one observation.


def test_means_and_quantiles_are_those_of_the_trace(fund):
    result = engine.run(fund, trace=fund.count)
    served = result.trace.groupby("year").served_rate
    np.testing.assert_allclose(result.yearly.served_rate, served.mean(), rtol=1e-12)
    # Quantiles are kept in single precision.
    np.testing.assert_allclose(
        result.quantiles.q95["served_rate"], served.quantile(0.95), rtol=1e-6
    )
    discounted = result.trace.deflator * result.trace["ledger.benefits"]
    np.testing.assert_allclose(
        discounted.groupby(result.trace.scenario).sum(), result.paths.benefits
    )


@pytest.mark.filterwarnings("ignore::rulelang.InputWarning")  # Two pairs give no honest error.
def test_the_market_rate_is_what_the_market_fund_serves(example):
    own = engine.run(example, rules="france/traditional_2", scenarios=4, trace=4)
    shared = {"curve": own.fund.settings.curve, "scenarios": own.fund.settings.scenarios}
    market = engine.run(example.with_name("market.toml"), settings=shared, trace=4)
    assert list(own.trace.target_rate) == list(market.trace.served_rate)


def test_stopping_and_going_on_changes_nothing(fund):
    projection = Projection(fund)
    paths = projection.paths(range(40))
    halted = projection.start(paths, 1)
    projection.advance(halted, 1, 1)
    projection.advance(halted, 2, fund.years)
    assert halted.ledger.lines.tobytes() == projection.project(paths, 1).ledger.lines.tobytes()


def test_the_control_variate_narrows_the_error_and_keeps_the_mean(fund):
    result = engine.run(fund)
    plain, plain_error = result.estimate("bel_plain")
    assert result.bel_se < plain_error / 1.5
    assert abs(result.bel - plain) < 3 * plain_error
