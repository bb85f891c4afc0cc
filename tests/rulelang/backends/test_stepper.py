import numpy as np
import pytest
from numba.core import event
from scipy.optimize import brentq

import rulelang
from rulelang import InputError

both = pytest.mark.parametrize("backend", ["interpreter", "numba"])

SMOOTHING = """
input market: rate
input policy.reserve: money
param speed: rate = 50% in 0% .. 100%
decide served = prev(served) + speed * (market - prev(served))
decide interest = served * policy.reserve
require "not negative": served >= 0
"""


@both
def test_rules_are_stepped_from_a_numpy_model(backend):
    market = np.random.default_rng(0).normal(0.03, 0.005, (5, 70))
    stepper = rulelang.loads(SMOOTHING).stepper(
        70, policies=2, history={"served": [0.02]}, backend=backend
    )
    served = 0.02
    for rates in market:
        served = served + 0.5 * (rates - served)
        decided = stepper.step({"policy.reserve": [100, 300]}, market=rates)
        np.testing.assert_array_equal(decided["served"], served)
        np.testing.assert_array_equal(decided["interest"], np.outer([100, 300], served))
    assert stepper.findings == []


@both
def test_a_breach_is_counted_and_located(backend):
    stepper = rulelang.loads(SMOOTHING).stepper(40, history={"served": [0.0]}, backend=backend)
    for year in (1, 2, 3):
        market = np.where((np.arange(40) >= 36) & (year > 1), -0.5, 0.01)
        stepper.step({"market": market, "policy.reserve": 1})
    (breach,) = stepper.findings
    assert (breach.scenario, breach.year, breach.count) == (37, 2, 8)


@both
def test_a_missing_root_is_counted(backend):
    rules = rulelang.loads("input y: number\ndecide x = solve r in 0 .. 1 where r = y")
    stepper = rules.stepper(3, backend=backend)
    np.testing.assert_array_equal(stepper.step(y=[0.5, 7, -7])["x"], [0.5, 1, 0])
    assert [(each.scenario, each.count) for each in stepper.findings] == [(2, 2)]


def test_roots_agree_with_scipy():
    rules = rulelang.loads("input y: number\ndecide x = solve r in -9 .. 9 where exp(r) + r = y")
    targets = np.linspace(-8, 500, 50)
    expected = [brentq(lambda r, y=y: np.exp(r) + r - y, -9, 9, xtol=1e-15) for y in targets]
    roots = rules.stepper(50, backend="interpreter").step(y=targets)["x"]
    np.testing.assert_allclose(roots, expected, atol=1e-14)  # a few units in the last place


@both
@pytest.mark.parametrize(
    ("formula", "problem"),
    [
        ("max(0, min(1, 1 / x))", "division by zero"),
        ("if ln(x) > 0 then 1 else 2", "logarithm of zero or less"),
        ("1 / (1e300 * (1e300 * (1 - x)) + 1)", "a figure overflows to infinity"),
        ("sum(policy.a * sqrt(x - 1))", "square root of a negative number"),
    ],
)
def test_a_failure_is_never_masked(backend, formula, problem):
    rules = rulelang.loads(
        f"input x: number\ninput policy.a: number\ndecide y = {formula}", "a.rules"
    )
    stepper = rules.stepper(40, backend=backend)
    stepper.step({"x": 1, "policy.a": 1})
    with pytest.raises(InputError, match=f"{problem} in scenario 37, year 2") as raised:
        stepper.step({"x": np.arange(1, 41) != 37, "policy.a": 1})
    assert str(raised.value.diagnostics[0].place).startswith("a.rules:3:")


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"policy.reserve": 1}, "`market` is missing"),
        ({"policy.reserve": 1, "market": [1, 2]}, r"an array of shape \(3,\)"),
        ({"policy.reserve": 1, "market": [0, np.nan, 0]}, "not finite in scenario 2, year 1"),
    ],
)
def test_bad_inputs(inputs, words):
    stepper = rulelang.loads(SMOOTHING).stepper(3, history={"served": [0]}, backend="interpreter")
    with pytest.raises(InputError, match=words):
        stepper.step(inputs)


def test_changing_a_param_compiles_nothing():
    def served(rules):
        stepper = rules.stepper(history={"served": [0.0]})
        return stepper.step({"market": 0.04, "policy.reserve": 1})["served"][0]

    rules = rulelang.loads(SMOOTHING)
    assert served(rules) == 0.02
    with event.install_recorder("numba:run_pass") as recorder:
        assert served(rules.with_params(speed=0.25)) == 0.01
        assert served(rulelang.loads(SMOOTHING.replace("50%", "75%"))) == 0.03
    assert recorder.buffer == []


def test_a_long_program_is_compiled_in_pieces_that_fit_together():
    chain = "".join(f"let d{n + 1} = d{n} + policy.a + {n}\n" for n in range(60))
    rules = rulelang.loads(f"input policy.a: number\nlet d0 = 0\n{chain}decide x = sum(d60)")
    assert rules.stepper(policies=2).step({"policy.a": [1, 2]})["x"] == 180 + 2 * sum(range(60))
