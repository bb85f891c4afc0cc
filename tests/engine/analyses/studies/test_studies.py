"""Closed forms are of the target rate in conftest.py, and are exact but for rounding."""

import numpy as np
import pytest
from attrs import evolve
from scipy import stats

import engine
from engine.analyses.studies import sobol
from engine.analyses.studies.axes import spans_of
from engine.analyses.studies.figures import Figure, figure_of
from engine.analyses.studies.optimum import Samples, find_optimum
from engine.analyses.studies.study import Study
from engine.components.ledger import Flow
from engine.scenarios.standalone import read_scenario_set
from engine.valuation.context import RunContext
from engine.valuation.workers import Threads
from rulelang import InputWarning
from rulelang.diagnostics import InputError

TARGET = {"figure": "target_rate", "threads": 1}


def test_a_tornado_has_each_end_and_an_unread_param_has_exactly_no_effect(known):
    result = engine.sensitivity(known, ["unread", "a", "steps", "bonus", "b"], **TARGET)
    tornado = result.tornado.set_index("param")
    assert list(tornado.index) == ["b", "a", "bonus", "steps", "unread"]
    expected = [[-0.01, 0.03], [-0.01, 0.01], [0, 0.01], [0, 0.005], [0, 0]]
    np.testing.assert_allclose(tornado[["low_delta", "high_delta"]], expected, atol=1e-15)
    unread = result.rows[result.rows.param == "unread"].filter(like="_delta")
    assert unread.shape == (2, 10)
    assert (unread == 0).all(axis=None)


def test_values_of_several_params_are_crossed_unless_one_at_a_time(known):
    vary = {"a": [0, 1], "b": np.linspace(0, 1, 3)}
    rows = engine.sensitivity(known, vary, **TARGET).rows
    a, b = rows["param.a"], rows["param.b"]
    assert len(set(zip(a, b, strict=True))) == 6
    np.testing.assert_allclose(rows.target_rate, (a + 2 * b + 4 * a * b + 0.25) / 100)
    assert len(engine.sensitivity(known, vary, one_at_a_time=True, **TARGET).rows) == 5


def test_a_run_that_fails_is_named_and_has_no_figures(known):
    with pytest.warns(InputWarning, match="with divisor=0"):
        rows = engine.sensitivity(known, "divisor", threads=1).rows
    assert rows.pvfp.isna().tolist() == [True, False]
    with pytest.raises(InputError, match="zero"):
        engine.sensitivity(known, "a", params={"divisor": 0}, threads=1)


def test_only_params_that_multiply_interact(known):
    rows = engine.interactions(known, ["a", "b", "steps", "unread"], **TARGET).rows
    product = 0.04 * (rows.first_value - 0.5) * (rows.second_value - 0.25)
    expected = product.where((rows["first"] == "a") & (rows["second"] == "b"), 0)
    np.testing.assert_allclose(rows.interaction, expected, atol=1e-15)
    parts = rows.first_alone + rows.second_alone + rows.interaction
    np.testing.assert_allclose(rows.together, parts, atol=1e-15)
    for order in (["unread", "a"], ["a", "unread"]):
        rows = engine.interactions(known, order, threads=1).rows
        assert (rows[["interaction", "interaction_se"]] == 0).all(axis=None)


def ishigami(count, noise=0.0):
    """Sums by [sample, run, group of one scenario]. `noise` makes x1's effect vary by scenario."""
    a, b = np.pi * (2 * sobol.unit_points(6, count).reshape(count, 2, 3) - 1).swapaxes(0, 1)
    points = [a, b, *(np.where(np.arange(3) == k, b, a) for k in range(3))]
    x, y, z = np.array(points).T[..., np.newaxis]
    scale = 1 + noise * np.linspace(-1, 1, 8)
    return scale * np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2


def test_sobol_indices_of_the_ishigami_function():
    first, second, joint = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    exact = np.array([[first, second, 0], [first + joint, second, joint]])
    values = ishigami(2**14).mean(axis=-1)
    found = sobol.indices(values)
    # Independent points would leave errors of about 1 / sqrt(2**14), and these are more even.
    np.testing.assert_allclose(found, exact / (first + second + joint), atol=2**-7)
    runs = {"f_A": values[None, :, 0], "f_B": values[None, :, 1], "f_AB": values.T[2:, None]}
    theirs = stats.sobol_indices(func={k: v.copy() for k, v in runs.items()}, n=2**14)
    np.testing.assert_allclose(found, [theirs.first_order, theirs.total_order], atol=1e-12)


def test_sobol_intervals_count_the_error_of_the_scenarios_too():
    calm, noisy = (
        sobol._bootstrap(ishigami(128, noise), np.ones(8, int))[:, 1, 0].std() for noise in (0, 2)
    )
    assert noisy > 2 * calm


def test_sobol_indices_of_a_fund(known):
    # About their means, a + 2b + 4ab is 3a + 4b + 4ab, whose variances are 9/12, 16/12 and 16/144.
    result = engine.sobol(known, ["a", "b", "unread"], samples=16, **TARGET)
    rows = result.rows.set_index("param")
    found = rows.loc[["a", "b"]]
    for index, exact in (("first_order", [27 / 79, 48 / 79]), ("total", [31 / 79, 52 / 79])):
        assert (found[f"{index}_low"] < exact).all()
        assert (found[f"{index}_high"] > exact).all()
    # The formula at the same points, which the study rounds to a millionth.
    a, b, _, other_a, other_b, _ = sobol.unit_points(6, 16).T
    runs = (a, b), (other_a, other_b), (other_a, b), (a, other_b)
    plain = sobol.indices(np.array([x + 2 * y + 4 * x * y for x, y in runs]).T)
    np.testing.assert_allclose(found[["first_order", "total"]].T, plain, atol=1e-5)
    assert (rows.loc["unread"] == 0).all()
    with pytest.raises(InputError, match="no variance to share"):
        engine.sobol(known, "unread", samples=8, threads=1)


def test_a_goal_is_reached_and_a_plain_run_agrees(known):
    goal = engine.run(known, params={"b": 0.6180339}).pvfp
    result = engine.seek(known, {"b": (0.4, 1)}, {"pvfp": goal}, threads=1)
    assert result.reached
    assert result.value == pytest.approx(0.6180339, abs=1e-6)
    found = engine.run(known, params={"b": result.value})
    assert (result.achieved, result.achieved_se) == (found.pvfp, found.pvfp_se)
    # One standard error of the param moves the figure by about one of its own.
    moved = engine.run(known, params={"b": result.value + result.value_se / 100}).pvfp
    assert 100 * abs(moved - found.pvfp) == pytest.approx(found.pvfp_se, rel=0.1)


def test_of_two_answers_the_nearer_is_given_and_the_other_is_told(known):
    with pytest.warns(InputWarning, match=r"also crossed at 0\.75 \.\. 0\.875"):
        result = engine.seek(known, "hump", {"target_rate": 0.0175 + 0.08 * 0.16}, threads=1)
    assert result.value == pytest.approx(0.2, abs=1e-6)


@pytest.mark.parametrize(
    ("vary", "goal", "why"),
    [
        ("a", 0.5, "one side"),
        ({"edge": (0, 1)}, 0.02, "steps over"),
        ("steps", 0.021, "steps over"),
    ],
)
def test_a_goal_out_of_reach_is_not_called_reached(known, vary, goal, why):
    with pytest.warns(InputWarning, match=why):
        assert not engine.seek(known, vary, {"target_rate": goal}, threads=1).reached


def test_a_search_finds_a_peak_inside_the_box_and_the_best_whole_values(known):
    result = engine.optimise(known, ["hump", "steps", "bonus"], **TARGET)
    assert result.best == pytest.approx({"hump": 0.5, "steps": 3, "bonus": 1}, abs=1e-3)
    assert result.converged
    assert result.confirmed


def test_a_search_stops_at_its_limit_and_is_confirmed_on_another_seed(known, known_file):
    # A higher target costs the shareholders, so the best PVFP has the lowest target allowed.
    result = engine.optimise(known, {"b": (0.25, 1)}, at_least={"target_rate": 0.04}, threads=1)
    assert 0.8125 <= result.best["b"] < 0.8135
    assert result.confirmed
    fresh = engine.run(known_file, scenarios=64, years=5, seed=2, params=result.best)
    row = result.figures.set_index(["scenarios", "figure"]).loc["fresh", "pvfp"]
    assert (row.best, row.best_se) == (fresh.pvfp, fresh.pvfp_se)


def test_a_search_says_when_nothing_meets_the_limits(known):
    with pytest.warns(InputWarning, match="no params were found"):
        result = engine.optimise(known, "steps", at_most={"target_rate": 0.01}, threads=1)
    assert (result.best, result.feasible, result.confirmed) == ({"steps": 1}, False, False)


def test_a_search_passes_over_runs_that_break_a_requirement(known):
    vary = {"spare": (0, 1), "a": (0, 1)}
    with pytest.warns(InputWarning):
        result = engine.optimise(known, vary, runs=32, **TARGET)
    assert result.best["spare"] * known.years < 3
    assert not result.trials.feasible.all()
    assert len(result.trials) <= 32


def test_a_gain_that_is_not_there_on_fresh_scenarios_is_not_confirmed(known):
    # Trading gains have no expectation, whatever the rules: all that a search can find is luck.
    study = Study(known, [Figure("trading_gains", "")], RunContext(Threads(1)))
    axes = spans_of(known.program, "equity_scale")
    result = find_optimum(study, Samples.of(known), axes, [], False, 16)
    assert result.figures.delta[0] > 0
    assert not result.confirmed


def test_a_model_without_shareholders_has_no_pvfp(known, monkeypatch):
    accounts = evolve(known.book.accounts, flows=(Flow("benefits", "", "policyholders"),))
    monkeypatch.setattr(type(known.book), "accounts", accounts)
    assert figure_of(known, None).name == "bel"
    with pytest.raises(InputError, match="no meaning"):
        figure_of(known, "pvfp")


def test_a_scenario_file_is_split_between_the_search_and_its_test(known, known_file, cli, tmp_path):
    file = tmp_path / "scenarios.parquet"
    cli("scenarios", "generate", known_file, "--scenarios", 66, "--years", 5, "--out", file)
    fund = evolve(known, scenarios=read_scenario_set(file, None, None, None).scenarios, count=66)
    result = engine.optimise(fund, "steps", threads=1, checkpoint=tmp_path)
    paths = engine.run(fund, params=result.best).paths.pvfp
    assert result.figures.best.tolist() == pytest.approx([paths[:32].mean(), paths[32:].mean()])
