"""Groups and tables with two keys, against pandas and NumPy."""

import pickle

import numpy as np
import pandas as pd
import pytest

import rulelang

BACKENDS = pytest.mark.parametrize("backend", ["interpreter", "numba"])
HEAD = """input policy.product: one of euro, pension, "PER 2019"
input policy.segment: number
input policy.reserve: money
"""
OWN = 'partial ruleset "Own" for fr_euro\n'


def stepper(text, points, backend, scenarios=1):
    return rulelang.loads(text).stepper(scenarios, policies=points, only=["x"], backend=backend)


@BACKENDS
@pytest.mark.parametrize("header", ["", OWN], ids=["keys by scenario", "fixed keys"])
@pytest.mark.parametrize(
    ("ours", "theirs"), [("sum", "sum"), ("largest", "max"), ("smallest", "min")]
)
def test_a_group_is_that_of_pandas(backend, header, ours, theirs):
    chance, shape = np.random.default_rng(0), (500, 35)
    keys = (500, 1) if header else shape
    given = {
        "policy.product": chance.choice(["EURO", "pension", "per 2019"], keys),
        "policy.segment": chance.integers(-30, 30, keys) / 4,
        "policy.reserve": chance.integers(-1000, 1000, shape).astype(float),
    }
    text = f"{header}{HEAD}let x = {ours}(policy.reserve by policy.product, policy.segment)"
    found = stepper(text, 500, backend, 35).step(given)["x"]
    frame = pd.DataFrame({name: np.broadcast_to(x, shape).ravel() for name, x in given.items()})
    groups = frame.groupby(["policy.product", "policy.segment", np.tile(range(35), 500)])
    assert found.ravel().tolist() == groups["policy.reserve"].transform(theirs).tolist()


def test_there_can_be_as_many_groups_as_model_points():
    points = 200_000
    rules = stepper(f"{OWN}let x = sum(policy.reserve by policy.segment)", points, "numba")
    found = rules.step({"policy.segment": np.arange(points) * 1024.0, "policy.reserve": 2})["x"]
    assert (found == 2).all()


@BACKENDS
def test_a_failure_in_a_group_that_is_read_names_its_model_point(backend):
    formula = "if policy.segment > 0 then sum(1 / policy.segment by policy.product) else 0"
    given = {"policy.product": ["euro", "pension", "euro"], "policy.segment": [1, 0, 0]}
    with pytest.raises(rulelang.InputError, match="division by zero in year 1, model point 3"):
        stepper(f"{HEAD}let x = {formula}", 3, backend).step(given)


@BACKENDS
def test_a_table_with_two_figures_as_keys_is_interpolated_as_numpy_does(backend):
    chance = np.random.default_rng(1)
    ages, terms, grid = np.arange(20, 90, 5), np.arange(0, 24, 2), chance.integers(0, 99, (14, 12))
    rows = (", ".join(map("{}: {}".format, terms, row)) for row in grid)
    table = ", ".join(map("{}: {{ {} }}".format, ages, rows))
    text = f"input a: number input b: number table t: linear = {{ {table} }} let x = t(a, b)"
    a, b = chance.uniform(10, 100, 200), chance.uniform(-2, 26, 200)
    expected = [
        np.interp(age, ages, [np.interp(term, terms, row) for row in grid])
        for age, term in zip(a, b, strict=True)
    ]
    # The two round differently, by a few bits of values up to 100.
    assert stepper(text, 1, backend, 200).step(a=a, b=b)["x"] == pytest.approx(expected, abs=1e-11)


@BACKENDS
def test_a_host_writes_and_reads_words(backend):
    text = 'input code: one of "101", Épargne  let x = if year == 1 then prev(code) else code'
    sent = pickle.loads(pickle.dumps(rulelang.loads(text)))  # As to a worker.
    rules = sent.stepper(2, history={"code": ["ÉPARGNE"]}, backend=backend)
    assert rules.step(code=101)["x"].tolist() == ["Épargne", "Épargne"]
    assert rules.step(code=[101.0, "épargne"])["x"].tolist() == ["101", "Épargne"]
    with pytest.raises(rulelang.InputError, match="`0` is not a word of `code`"):
        rules.step(code=0)


@BACKENDS
def test_an_own_column_cannot_change(backend):
    rules = stepper(f"{OWN}input policy.own: rate let x = prev(policy.own)", 2, backend)
    assert rules.step({"policy.own": [0.1, 0.2]})["x"].ravel().tolist() == [0.1, 0.2]
    with pytest.raises(rulelang.InputError, match="own` changes in year 2"):
        rules.step({"policy.own": [0.1, 0.3]})
