"""Simulated figures are held to four standard errors, plus the rounding of the reference.

The references come from a separate simulation of the paper's equations, on a million paths or more.
"""

import math

import pytest
from scipy import stats

import engine
from engine.files.examples import example_file
from engine.funds.cliquet.closed_form import benefit_value

JUMPS = example_file("cliquet").with_name("jumps.toml")
RISK_NEUTRAL = {
    "scenarios": {"mean_reversion": 0, "rate_volatility": 0, "equity_volatility": "15%"}
    | {"property_volatility": 0, "inflation": 0}
}


def run(fund="example:cliquet", scenarios=8000, **options):
    result = engine.run(fund, scenarios=scenarios, threads=1, **options)
    assert result.leakage.accounting < 1e-9
    return result


def agrees(figures, name, reference, rounding=0.0):
    return abs(figures[name] - reference) < 4 * figures[f"{name}_se"] + rounding


@pytest.fixture(scope="module")
def base():
    return run().to_dict()


@pytest.fixture(scope="module")
def jumpy():
    return run(JUMPS, rules="cliquet/static").to_dict()


@pytest.mark.parametrize("participation", [0.4, 0.8, 1.0])
@pytest.mark.parametrize("guarantee", [0.0, 0.02, 0.06])
def test_the_benefit_agrees_with_the_closed_form(participation, guarantee):
    params = {"participation": participation, "guarantee": guarantee}
    figures = run(scenarios=2000, params=params, settings=RISK_NEUTRAL).to_dict()
    exact = benefit_value(100, 20, 0.045, 0.15, participation, guarantee)
    assert figures["benefit_closed_form"] == pytest.approx(exact)
    assert agrees(figures, "benefit_value", exact)
    assert figures["benefit_value_se"] < 0.01 * exact


def test_the_librarys_params_can_be_set_on_the_command_line(cli):
    figures = cli(
        *("run", "example:cliquet", "--rules", "cliquet/standard", "--json", "--scenarios", 4),
        *("--set", "participation=0.4", "--set", "guarantee=0.02"),
    ).json
    exact = benefit_value(100, 20, 0.045, 0.15, 0.4, 0.02)
    assert figures["benefit_closed_form"] == pytest.approx(exact)


def test_the_base_case(base):
    assert agrees(base, "benefit_value", 221.879)
    assert agrees(base, "default_option", 122.27, 0.05)
    assert agrees(base, "default_probability", 0.743, 0.001)
    assert agrees(base, "loaded_default_probability", 0.071, 0.001)
    assert base["contract_value"] == pytest.approx(base["benefit_value"] - base["default_option"])


def test_the_drift_moves_the_probabilities_and_not_the_values(base):
    figures = run(settings={"scenarios.real_world.equity_premium": "5.5%"}).to_dict()
    assert agrees(figures, "default_probability", 0.829, 0.001)
    assert agrees(figures, "loaded_default_probability", 0.122, 0.001)
    assert figures["benefit_value"] == base["benefit_value"]


def test_deflated_real_world_and_risk_neutral_values_agree(base):
    noise = 4 * (base["bel_se"] + base["loaded_contract_value_se"])
    assert base["bel"] == pytest.approx(base["loaded_contract_value"], abs=noise)


def test_jumps(jumpy):
    assert agrees(jumpy, "default_probability", 0.819, 0.001)
    assert agrees(jumpy, "loaded_default_probability", 0.130, 0.001)
    assert agrees(jumpy["solvency"][-1], "under_reserved_probability", 0.924, 0.001)


def test_with_jumps_the_benefit_is_mertons_and_the_closed_form_stays_lognormal(jumpy):
    def a_year_with(jumps):
        log_jump = -0.0537 + 0.07**2 / 2
        drift = 0.045 - 0.68 * math.expm1(log_jump) + jumps * log_jump
        volatility = math.sqrt(0.1312**2 + jumps * 0.07**2)
        return benefit_value(1, 1, drift, volatility, 0.8, 0.04) * math.exp(drift - 0.045)

    a_year = sum(stats.poisson.pmf(jumps, 0.68) * a_year_with(jumps) for jumps in range(20))
    assert agrees(jumpy, "benefit_value", 100 * a_year**20)
    # The paper rounds the volatility between jumps, so the total is not quite 15%.
    assert jumpy["benefit_closed_form"] == pytest.approx(221.879, rel=5e-4)


def test_risk_neutral_scenarios_give_no_probabilities():
    result = run(scenarios=100, settings=RISK_NEUTRAL)
    figures, (table,) = result.to_dict(), result.supplement.tables
    assert figures["default_probability"] is figures["solvency"] is None
    assert "[scenarios.real_world]" in table.note
    assert "only a guide" not in table.note


def test_the_report_says_when_the_closed_form_does_not_hold():
    result = run(scenarios=200, settings={"contract.fair_value_volatility": "5%"})
    assert "only a guide" in result.supplement.tables[0].note


def test_a_scenario_file_is_valued_with_its_deflators(cli, tmp_path):
    file = tmp_path / "paths.parquet"
    cli("scenarios", "generate", "example:cliquet", "--scenarios", 64, "--years", 5, "--out", file)
    settings = {"scenarios": {"file": file}, "contract.fair_value_volatility": "15%"}
    with pytest.warns(UserWarning, match="is ignored"):
        read = run(scenarios=64, years=5, settings=settings).to_dict()
    generated = run(scenarios=64, years=5).to_dict()
    assert read["loaded_contract_value"] == pytest.approx(generated["bel"])
    assert read["default_probability"] == generated["default_probability"]
