import numpy as np
import pytest
from attrs import evolve

from engine.scenarios.checks import check_scenarios
from tests.engine.scenarios.making import MODEL, generated


class Altered:
    def __init__(self, scenarios, alter=lambda paths: paths, **attributes):
        self._scenarios, self._alter = scenarios, alter
        vars(self).update(attributes)

    def __getattr__(self, name):
        return getattr(self._scenarios, name)

    def paths(self, *request):
        return self._alter(self._scenarios.paths(*request))


def drifting(name, rate):
    def alter(paths):
        values = getattr(paths, name)
        return paths._replace(**{name: (values.T * (1 + rate) ** np.arange(len(values))).T})

    return Altered(generated(), alter)


def test_a_large_odd_set_passes_and_reprices_swaptions():
    done = []
    check = check_scenarios(generated(), 20_001, 20, done.append)
    assert check.passed
    assert sum(done) == 20_001
    assert (len(check.deflators), len(check.martingales), len(check.swaptions)) == (20, 200, 30)
    # A payoff's deviation is about its mean, so 10,000 pairs give a fit to 1%.
    assert np.abs(check.swaptions["fit"] - 1).max() < 0.03


@pytest.mark.parametrize(("count", "antithetic"), [(20, True), (200, True), (30, False)])
def test_a_sound_set_rarely_fails(count, antithetic):
    """At 1% each, three failures in forty would happen once in 130 times."""
    scenarios = generated(antithetic=antithetic)
    checks = [check_scenarios(evolve(scenarios, seed=seed), count, 10) for seed in range(40)]
    assert sum(not check.passed for check in checks) <= 2


@pytest.mark.parametrize(
    ("name", "rate", "table"),
    [
        ("equity", 0.002, "drifts"),
        ("equity", -0.002, "drifts"),
        ("property", 0.005, "martingales"),
        ("deflator", -0.0005, "deflators"),
        ("prices", 0.003, "martingales"),
    ],
)
def test_a_planted_drift_fails(name, rate, table):
    check = check_scenarios(drifting(name, rate), 1000, 50)
    assert check.passed is False
    assert not getattr(check, table)["passed"].all()


def test_a_wrong_volatility_fails_on_swaptions_alone():
    check = check_scenarios(
        Altered(generated(), model=generated(rate_volatility=0.01).model), 2000, 20
    )
    assert check.passed is False
    assert check.martingales["passed"].all()
    assert check.swaptions["fit"].mean() == pytest.approx(0.8, abs=0.04)


def test_without_a_model_payers_are_compared_with_receivers():
    check = check_scenarios(Altered(generated(), model=None), 1000, 20)
    assert check.passed
    assert check.swaptions["model"].isna().all()
    assert "no closed-form" in check.notes[0]
    biased = check_scenarios(Altered(drifting("prices", 0.003), model=None), 1000, 20)
    assert not biased.swaptions["passed"].all()


def test_a_set_without_volatility_passes():
    still = generated(**{key: 0 for key in MODEL if key.endswith("volatility")})
    assert check_scenarios(still, 20, 50).passed


@pytest.mark.parametrize("count", [1, 2, 19])
def test_too_few_scenarios_get_no_verdict(count):
    assert check_scenarios(generated(), count, 5).passed is None
