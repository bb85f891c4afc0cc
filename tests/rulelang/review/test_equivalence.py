"""Pairs of rule sets whose truth is known. A bare formula stands for `decide d = formula`."""

import itertools
import re

import pytest

import engine
import rulelang
from rulelang.analysis.checker import load_program
from rulelang.review.changes import Difference
from rulelang.review.equivalence import compare_decision
from tests.engine.valuation.test_valuation import INSURERS

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

HEAD = """
input x: rate in -2% .. 15%
input y: rate in 0% .. 10%
input m: money in 0 .. 1_000_000_000
input need: money
input f: flag
input policy.r: money in 0 .. 1_000_000_000
input policy.g: rate in 0% .. 5%
"""
SMOOTH = "initial d = 2%; decide d = prev(d) + 30% * (x - prev(d))"
FALL = "waterfall w for need take {} up to {} take {} up to {} end; decide d = w.a"
LEAN_YEARS = "initial n = 0; let n = if x < 1% then prev(n) + 1 else 0; decide d = "
COST = "sum(policy.r * max({}, policy.g))"
ROOT = "solve z in 0% .. 20% where "
MEAN = "ratio(sum(policy.r * policy.g), sum(policy.r), 0)"
LAST_DRAW = "initial w.a = last; waterfall w for need take a up to m end; decide d = prev(w.a); "
MEAN_SO_FAR = "initial t = 0; let t: rate = prev(t) + x; decide d = prev(mean); let mean = t / "


def load(text, head=HEAD):
    written = text if "decide" in text or head != HEAD else f"decide d = {text}"
    return rulelang.loads(head + written.replace("; ", "\n"))


def diff(old, new, head=HEAD, **options):
    return engine.diff(load(old, head), load(new, head), **options)


SAME = {
    "algebra": ("50% * m", "m / 2"),
    "lets": ("let a = x + 1%; let b = 2 * a; decide d = b", "let c = x + 1%; decide d = 2 * c"),
    "range": ("min(x, 20%)", "x"),
    "smoothing": (SMOOTH, "initial d = 2%; decide d = 0.7 * prev(d) + 0.3 * x"),
    "state in other units": (
        "initial s = 1%; let s = (prev(s) + x) / 2; decide d = 2 * s",
        "initial t = 2%; let t = prev(t) / 2 + x; decide d = t",
    ),
    "means": ("let a = avg(x, 2); decide d = avg(a, 2)", "(x + 2 * prev(x) + lag(x, 2)) / 4"),
    "highest": ("highest(x, 3)", "max(x, prev(x), lag(x, 2))"),
    "grid": ("floor(x / 0.05%) * 0.05%", "floor(x * 2_000) / 2_000"),
    "round to": ("round(x, 3)", "round_to(x, 0.1%)"),
    "round up": ("round_up(x, 0.25%)", "-floor(-x / 0.25%) * 0.25%"),
    "factor out of a sum": ("sum(policy.r * x)", "x * sum(policy.r)"),
    "sum split": (COST.format("x"), "x * sum(policy.r) + sum(policy.r * max(policy.g - x, 0))"),
    "sum and its rest": (
        "sum(if policy.g > 2% then policy.r else 0)",
        "sum(policy.r) - sum(if policy.g <= 2% then policy.r else 0)",
    ),
    "choice out of a sum": ("sum(if f then policy.r else 0)", "if f then sum(policy.r) else 0"),
    "sums compared": (
        "sum(policy.r * (policy.g - 2%)) >= 0",
        "sum(policy.r * policy.g) >= 2% * sum(policy.r)",
    ),
    "geometric mean": ("sqrt((1 + x) * (1 + y))", "exp((ln(1 + x) + ln(1 + y)) / 2)"),
    "sign of a sum": ("max(sum(policy.r), 0)", "sum(policy.r)"),
    "part of a sum": ("min(policy.r, sum(policy.r))", "policy.r"),
    "monotony": (f"max({COST.format('x')}, {COST.format('y')})", COST.format("x, y")),
    "weighted mean": (f"min({MEAN}, 5%)", MEAN),
    "shares add up": (
        "sum(m * ratio(policy.r, sum(policy.r), 0))",
        "if sum(policy.r) > 0 then m else 0",
    ),
    "failure in a sum": (
        "sum(policy.r / policy.g)",
        "let v = policy.r / policy.g; decide d = sum(v)",
    ),
    "sides swapped": (f"{ROOT}{COST.format('z')} = need", f"{ROOT}need = {COST.format('z')}"),
    "sides scaled": (
        f"{ROOT}{COST.format('z')} = need",
        f"{ROOT}{COST.format('z')} / 2 = need / 2",
    ),
    "closed form": (f"{ROOT}2 * z = x", "max(x / 2, 0)"),
    "whole power": ("(1 + x) ^ 10", "(1 + x) ^ 5 * (1 + x) ^ 5"),
    "exp of a sum": ("exp(x) * exp(y)", "exp(x + y)"),
    "exp of a multiple": ("exp(x) * exp(x)", "exp(2 * x)"),
    "exp is bounded": ("min(exp(x), 1.2)", "exp(x)"),
    "ln of exp": ("ln(exp(x))", "x"),
    "ln of a power": ("ln((1 + x) ^ 3)", "3 * ln(1 + x)"),
    "square root": ("sqrt(y)", "y ^ 0.5"),
    "compounding": ("1.02 ^ year", "initial i = 1; let i = prev(i) * 1.02; decide d = i"),
    "counter": ("year <= 5", "initial n = 0; let n = prev(n) + 1; decide d = n <= 5"),
    "countdown": ("year < 20", "initial n = 20; let n = max(prev(n) - 1, 0); decide d = n > 0"),
    "whole counter": (LEAN_YEARS + "n >= 3", LEAN_YEARS + "n > 2"),
    "capped counter": (
        LEAN_YEARS + "n >= 10",
        "initial k = 0; let k = if x < 1% then min(prev(k) + 1, 10) else 0; decide d = k == 10",
    ),
    "cycle": (
        "mod(year, 5) == 0",
        "initial n = 0; let n = if prev(n) >= 5 then 1 else prev(n) + 1; decide d = n == 5",
    ),
    "bounded state": (
        "initial s = 2%; let s = (prev(s) + y) / 2; decide d = min(s, 10%)",
        "initial s = 2%; let s = (prev(s) + y) / 2; decide d = s",
    ),
    "both fail": ("let e = m / need; decide d = ratio(m, need, 0)", "m / need"),
}

DIFFERENT = {
    "cap": ("min(x, 6%)", "min(x, 6.0001%)", 1),
    "tie": ("if x < 4.37% then 0 else 1%", "if x <= 4.37% then 0 else 1%", 1),
    "one point": ("if x + y == 7.77% and x - y == 1.11% then 0 else x", "x", 1),
    "order": (FALL.format("a", "m", "b", "m / 2"), FALL.format("b", "m / 2", "a", "m"), 1),
    "late": ("if year > 72 then 0 else x", "x", 73),
    "long run": (LEAN_YEARS + "n >= 10", LEAN_YEARS + "n >= 11", 10),
    "long total": (
        "initial t = 0; let t = prev(t) + x; decide d = min(t, 900%)",
        "initial t = 0; let t = prev(t) + x; decide d = t",
        61,
    ),
    "many points": ("if sum(if policy.r > 0 then 1 else 0) >= 25 then 0 else x", "x", 1),
    "initial": (SMOOTH, SMOOTH.replace("2%", "2.1%"), 1),
    "of an input": ("initial x = 1%; decide d = prev(x)", "initial x = 2%; decide d = prev(x)", 1),
    "of a source": (
        LAST_DRAW + "param last: money = 100",
        LAST_DRAW + "param last: money = 900",
        1,
    ),
    "sum": ("sum(max(policy.r, m))", "max(sum(policy.r), m)", 1),
    "exp": ("exp(x)", "1 + x + x * x / 2", 1),
    "root": ("solve z in 0 .. 1 where z * z = x", "solve z in 0 .. 1 where z = x", 1),
}

ONE_CANNOT_RUN = {
    "division": ("ratio(m, need, 0)", "m / need", "division by zero in year 1"),
    "year 0": (MEAN_SO_FAR + "max(year, 1)", MEAN_SO_FAR + "year", "division by zero in year 0"),
    "no initial": (SMOOTH, SMOOTH.removeprefix("initial d = 2%; "), "missing history"),
    "branch not taken": ("x", "if true then x else prev(x)", "missing history"),
    "requirement": ("m", 'decide d = m; require "r": m / need >= 0', "division by zero in year 1"),
    "one policy": ("m", 'decide d = m; require "r": ln(policy.g) < 0', "logarithm of zero"),
}


@pytest.mark.parametrize("name", SAME)
def test_same(name):
    result = diff(*SAME[name])
    assert (result.same, result.decisions.reason["d"]) == (True, "proved")


@pytest.mark.parametrize("name", DIFFERENT)
def test_different_with_a_witness_that_replays(name):
    *texts, year = DIFFERENT[name]
    result = diff(*texts)
    assert (result.same, result.decisions.verdict["d"]) == (False, "different")
    a, b = (load(text).evaluate(result.witnesses["d"]).d for text in texts)
    assert a.ne(b).idxmax() in (year, (year, "1"))


@pytest.mark.parametrize("name", ONE_CANNOT_RUN)
def test_a_side_that_cannot_run_where_the_other_can_is_different(name):
    sound, failing, error = ONE_CANNOT_RUN[name]
    for side, texts in (("new", (sound, failing)), ("old", (failing, sound))):
        result = diff(*texts)
        assert (result.same, result.decisions.verdict["d"]) == (False, "different")
        assert result.decisions.reason["d"].startswith(f"only the {side} rules cannot run: {error}")
        assert len(load(sound).evaluate(result.witnesses["d"])) > 0
        with pytest.raises(rulelang.InputError, match=error):
            load(failing).evaluate(result.witnesses["d"])


def test_so_is_one_with_a_let_that_nothing_reads():
    result = diff("x", "let idle = 1 / (x - 7.123%); decide d = x")
    assert result.witnesses["d"].x.tolist() == [0.07123]


def test_if_a_decision_differs_the_others_keep_their_verdicts_under_a_warning():
    result = diff("decide d = x; decide e = y", "decide d = 2 * x; decide e = y; let a = prev(y)")
    assert list(result.decisions.verdict) == ["different", "same"]
    assert "only the new rules cannot run" in result.report().diagnostics[0].message


def test_a_table_for_eval_does_not_fail_on_both_sides_for_another_reason():
    rules = 'require "r": 1 / (y - 3%) > -1e9; decide d = y * '
    table = diff(rules + "1", rules + "2").witnesses["d"]
    assert len(load(rules + "1").evaluate(table)) == 1


def test_rules_that_never_run_are_not_the_same_for_want_of_a_run():
    result = diff("let a = 1 / year; decide d = prev(a)", "let a = 2 / year; decide d = prev(a)")
    assert result.decisions.reason["d"].startswith("neither side can run")


def test_many_remembered_values_are_matched_by_name():
    chain = "".join(
        f"initial s{k} = 0; let s{k} = (prev(s{k}) + s{k - 1}) / 2; " for k in range(1, 25)
    )
    assert diff(*(f"let s0 = {x}; {chain}decide d = s24" for x in ("x / 2", "x * 50%"))).same


def test_what_cannot_be_settled_is_unknown():
    assert diff("if year > 150 then 0 else x", "x").decisions.verdict["d"] == "unknown"


def test_a_difference_that_needs_another_history_says_so():
    result = diff(SMOOTH, "initial s = 2%; let s = prev(s) + 30% * (x - prev(s)); decide d = s")
    assert result.decisions.reason["d"].endswith("if a history table overrides `initial d`")


def test_a_renamed_let_has_its_column_renamed_and_the_report_says_so():
    old = "let s: rate = (prev(s) + x) / 2; decide d = s"
    new = old.replace(" s", " t").replace("(s)", "(t)")
    assert (
        "any column `s` is renamed `t`" in diff(old, new).report().summary["assumptions"]["history"]
    )
    assert diff(old, new).same
    table = diff(old, new + " + 1%").witnesses["d"]
    assert table.s[0] == table.t[0]


FRANCE = 'extends "france/standard"\noverride '


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("ppb_room", "10% * reserves - ppb", "10% * sum(policy.reserve) - ppb"),
        ("cost", "cost_of(0%)", "cost_of(0%) + guaranteed_interest - sum(INTEREST)"),
        ("cost", "cost_of(target_rate)", "sum(INTEREST) + sum(policy.reserve * EXCESS)"),
        ("extra_lapse", "if policy.seniority >= 8 THEN", "if policy.seniority > 7 THEN"),
        ("extra_lapse", "if policy.guarantee + 0.5% > 3% THEN", "if policy.guarantee > 2.5% THEN"),
        ("extra_lapse", "0", "if policy.served_rate < policy.guarantee THEN"),
    ],
)
def test_a_models_identities_and_whole_numbers_are_known(name, old, new):
    def spelt(formula):
        formula = re.sub(
            r"cost_of\((.*?)\)", r"sum(policy.reserve * max(\1, policy.guarantee))", formula
        )
        formula = formula.replace("INTEREST", "policy.reserve * policy.guarantee")
        formula = formula.replace("EXCESS", "max(target_rate - policy.guarantee, 0)")
        return f"{name} = {formula.replace('THEN', 'then 2% else 0')}"

    assert diff(spelt(old), spelt(new), FRANCE).same


def test_a_witness_keeps_them():
    old, new = (
        f"extra_lapse = if policy.age > {age} then served_rate else 0" for age in (60, 61.5)
    )
    table = diff(old, new, FRANCE).witnesses["extra_lapse"]
    weights = table["policy.reserve"]
    assert 61 in list(table["policy.age"])
    assert table.reserves[0] == weights.sum()
    assert table.served_rate[0] == pytest.approx(
        weights @ table["policy.served_rate"] / weights.sum()
    )


def test_the_ranges_and_params_that_a_proof_rests_on_are_told():
    head = 'extends "cliquet/standard"\n'
    capped = (
        "override credited_rate = clamp(participation_rate * fund_return, guaranteed_rate, 250%)"
    )
    told = diff("", capped, head).report().summary
    assert told["same"]
    assert any(
        "fund_return" in it and "-100% .. 300%" in it for it in told["assumptions"]["inputs"]
    )
    assert told["assumptions"]["params_held"]
    assert not diff("", capped, head, param_ranges=True).same


def test_over_param_ranges():
    share = "param k = 50% in 0% .. 120%; param n = 2 in 1 .. 4; decide d = "
    pair = share + "k * y", share + "min(k, 100%) * y"
    assert diff(*pair).same
    assert diff(*pair, param_ranges=True, params={"k": 0.9}).same
    assert diff(*pair, param_ranges=True).verdicts["d"].witness.params["k"] > 1
    assert diff(share + "k * (x + y)", share + "k * x + y * k", param_ranges=True).same
    lengths = diff(share + "avg(x, n)", share + "avg(x, 2) + 0 * n", param_ranges=True)
    assert lengths.decisions.reason["d"].endswith("with n = 1")
    term = "input z(term): rate; param t = 5 in 4 .. 6; decide d = 0 * t + "
    assert diff(term + "z(t)", term + "z(5)").same
    assert not diff(term + "z(t)", term + "z(5)", param_ranges=True).same


def test_changes_leave_out_layout_and_say_what_they_reach():
    old = "param k = 1%; let a = x + k; decide e = x; " + FALL.format("a", "m * a", "b", "m")
    new = "decide e = (x) # same; let c = x + k; param k = 0.02; "
    changes = diff(old, new + FALL.format("b", "m", "a", "m * c")).changes
    assert {row.name: (row.kind, list(row.reaches)) for row in changes.itertuples()} == {
        "c": ("renamed", []),
        "k": ("param", ["d"]),
        "w": ("order", ["d"]),
    }


def test_a_change_reaches_by_meaning_and_not_by_spelling():
    hidden = "fn twice(k) = 2 * k; decide d = twice(x); param k = "
    assert diff(hidden + "1%", hidden + "2%").changes.reaches[0] == ()
    assert diff(*DIFFERENT["of a source"][:2]).changes.reaches[0] == ("d",)


def test_every_pair_of_insurers_gets_a_verdict_on_the_target():
    programs = {name: load_program(name) for name in INSURERS}
    verdicts = {
        pair: compare_decision(Difference(*map(programs.get, pair)).premises, "target_rate").verdict
        for pair in itertools.combinations(INSURERS, 2)
    }
    assert verdicts.pop(("france/traditional_4", "france/traditional_5")) == "same"
    assert list(verdicts.values()) == ["different"] * 44
