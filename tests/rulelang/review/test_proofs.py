import pandas as pd
import pytest

import engine
import rulelang
from tests.rulelang.review.test_equivalence import COST, FALL, FRANCE, MEAN, ROOT, load

RULES = """
input r: rate in 0% .. 10%
input x: money
initial s = 2%
let s = (prev(s) + r) / 2
initial total = 0%
let total = prev(total) + r
decide d = if r > 20% then x else x / (r - 5%)
decide safe = x / (1 + r)
require "stays in range": s <= 10%
require "never adds up to much": total < 25%
require "beyond any horizon": year < 500
"""
quietly = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")


def test_requirements_branches_and_divisors():
    rules = rulelang.loads(RULES)
    with pytest.warns(rulelang.InputWarning) as warned:
        proofs = engine.prove(rules, timeout=1)
    assert list(proofs.verdict) == ["proved", "refuted", "unknown"]
    never, zero = (str(each.message) for each in warned)
    assert "this branch can never be taken\n --> <rules>:8:28" in never
    assert "this divisor can be zero\n --> <rules>:8:40" in zero
    with pytest.warns(rulelang.InputWarning, match="never adds up to much"):
        rules.evaluate(pd.DataFrame(proofs.witness[1]), only=["total"])


@quietly
@pytest.mark.parametrize(
    ("rules", "true", "false"),
    [
        (f"decide d = {COST.format('x')}", "d >= 0", "d > 0"),
        (f"decide d = {COST.format('x')}", "d >= x * sum(policy.r)", "d <= 14% * sum(policy.r)"),
        (f"decide d = {MEAN}", "d <= 5%", "d < 5%"),
        (f"decide d = {ROOT}sum(policy.r * z) = need", "d >= 0 and d <= 20%", "d > 0"),
        (f"decide d = {ROOT}z * (1 + z) = y", "d * (1 + d) == y", "d < y"),
        ("decide d = exp(x)", "d > 0 and d >= 1 + x", "d <= 1.16"),
        (
            FALL.format("a", "30% * m", "b", "70% * m"),
            "d + w.b + w.unmet == w.need",
            "w.unmet == 0",
        ),
        ("decide d = round_down(x, 0.25%)", "d > x - 0.25%", "d > x - 0.24%"),
        ("initial n = 0; let n = prev(n) + 2; decide d = n", "d == 2 * year", "d < 120"),
    ],
)
def test_a_true_requirement_is_proved_and_its_false_neighbour_refuted(rules, true, false):
    rules = load(f'{rules}; require "true": {true}; require "false": {false}')
    proofs = engine.prove(rules)
    assert list(proofs.verdict) == ["proved", "refuted"]
    with pytest.warns(rulelang.InputWarning) as warned:
        rules.evaluate(pd.DataFrame(proofs.witness[1]))
    said = " ".join(str(each.message) for each in warned)
    assert ('"false" is broken' in said, '"true" is broken' in said) == (True, False)


def test_a_refutation_keeps_the_initial_values_and_a_proof_says_if_it_needs_them():
    rules = load('initial d = 2%; decide d = min(prev(d), x); require "low": d <= 2%')
    with pytest.warns(rulelang.InputWarning, match="proved only from the `initial` values"):
        assert list(engine.prove(rules).verdict) == ["proved"]


@quietly
def test_nothing_is_proved_of_rules_that_never_run():
    rules = load('let a = 1% / year; decide d = prev(a); require "absurd": year > 1 or d == 123%')
    proof = engine.prove(rules).iloc[0]
    assert proof.verdict == "cannot run"
    assert proof.reason.startswith("division by zero in year 0")


def test_params_are_held_unless_their_ranges_are_asked_for():
    rules = load('param k = 90% in 80% .. 120%; decide d = k * y; require "r": d <= y')
    assert list(engine.prove(rules).verdict) == ["proved"]
    proof = engine.prove(rules, param_ranges=True).iloc[0]
    with pytest.warns(rulelang.InputWarning, match="is broken"):
        rules.with_params(**proof.params).evaluate(pd.DataFrame(proof.witness))


def test_what_is_proved_is_never_breached_in_a_run():
    step = "target_rate = clamp(zc(10), prev(target_rate) - 0.5%, prev(target_rate) + 0.5%)"
    claims = [
        "abs(target_rate - prev(target_rate)) <= 0.5%",
        "realise_gains <= equity_gains",
        "funding.gains + funding.ppb + funding.margin + funding.unmet == funding.need",
        "available - guaranteed_interest >= ppb_expiring",
        "cost >= guaranteed_interest",
        "served_rate * reserves >= guaranteed_interest",
        "ppb + ppb_transfer <= max(reserves, ppb)",
    ]
    rules = load("; ".join([step, *(f'require "{each}": {each}' for each in claims)]), FRANCE)
    assert set(engine.prove(rules).verdict) == {"proved"}
    assert engine.run("example:france", rules=rules, scenarios=256).findings == []
