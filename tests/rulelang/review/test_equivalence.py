import itertools
import os
import random
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
import rulelang
from rulelang.analysis.checker import load_program, program_from_text
from rulelang.analysis.files import library_folder, library_names
from rulelang.review.changes import Difference
from rulelang.review.equivalence import compare_decision
from rulelang.review.witness import Witness, outcomes
from tests.engine.valuation.test_valuation import INSURERS
from tests.rulelang.programs import rule_texts

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

EXAMPLES = int(os.environ.get("RULELANG_EXAMPLES", "25"))
HEAD = "input r: rate in -2% .. 15%\ninput ppb: money\ninput need: money\ninput policy.v: money\n"
SMOOTH = "initial d = 2%\ndecide d = prev(d) + 30% * (r - prev(d))"
STATE = "initial s = 1%\nlet s = (prev(s) + r) / 2\ndecide d = 2 * s"
FALL = "waterfall w for need\ntake {} up to {}\ntake {} up to {}\nend\ndecide d = w.a"


def diff(old, new):
    sides = [rulelang.loads(HEAD + text) for text in (old, new)]
    return sides, engine.diff(*sides)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("decide d = 50% * ppb", "decide d = ppb / 2"),
        ("let x = r + 1%\nlet y = 2 * x\ndecide d = y", "let z = r + 1%\ndecide d = 2 * z"),
        (SMOOTH, "initial d = 2%\ndecide d = 0.7 * prev(d) + 0.3 * r"),
        (STATE, "initial t = 1%\nlet t = prev(t) / 2 + r / 2\ndecide d = t + t"),
        ("let m = avg(r, 2)\ndecide d = avg(m, 2)", "decide d = (r + 2 * prev(r) + lag(r, 2)) / 4"),
        ("decide d = min(r, 20%)", "decide d = r"),
        ("decide d = sum(policy.v * r * 2)", "decide d = sum(policy.v * (r + r))"),
    ],
)
def test_same(old, new):
    assert diff(old, new)[1].same


@pytest.mark.parametrize(
    ("old", "new", "year"),
    [
        ("decide d = min(r, 6%)", "decide d = min(r, 6.01%)", 1),
        ("decide d = if r < 4.37% then 0 else 1%", "decide d = if r <= 4.37% then 0 else 1%", 1),
        (FALL.format("a", "ppb", "b", "ppb / 2"), FALL.format("b", "ppb / 2", "a", "ppb"), 1),
        (
            "initial n = 0\nlet n = prev(n) + 1\ndecide d = r * min(n, 3)",
            "initial n = 0\nlet n = prev(n) + 1\ndecide d = r * n",
            4,
        ),
        ("decide d = if year > 30 then 0 else r", "decide d = r", 31),
        (SMOOTH, SMOOTH.replace("2%", "2.1%"), 1),
        ("initial r = 1%\ndecide d = prev(r)", "initial r = 2%\ndecide d = prev(r)", 1),
        ("decide d = sum(max(policy.v, ppb))", "decide d = max(sum(policy.v), ppb)", 1),
        ("decide d = exp(r)", "decide d = 1 + r", 1),
        (
            "decide d = solve x in 0 .. 1 where x * x = r",
            "decide d = solve x in 0 .. 1 where x = r",
            1,
        ),
    ],
)
def test_different_with_a_witness_that_replays(old, new, year):
    sides, result = diff(old, new)
    assert result.decisions.verdict["d"] == "different"
    a, b = (side.evaluate(result.witnesses["d"]).d for side in sides)
    assert (a - b).abs().gt(1e-9).idxmax() in (year, (year, "1"))


def test_a_failure_on_one_side_only_is_a_difference():
    _, result = diff("decide d = ppb / need", "decide d = ratio(ppb, need, 0)")
    assert result.decisions.reason["d"] == "a failure against 0% in year 1"


def test_what_cannot_be_settled_is_unknown():
    assert (
        diff("decide d = exp(r) * exp(r)", "decide d = exp(2 * r)")[1].decisions.verdict["d"]
        == "unknown"
    )


def test_changes_leave_out_layout_and_say_what_they_reach():
    old = "param k = 1%\nlet x = r + k\ndecide e = r\n" + FALL.format("a", "ppb * x", "b", "ppb")
    new = "decide e = (r) # same\nlet y = r + k\nparam k = 0.02\n" + FALL.format(
        "b", "ppb", "a", "ppb * y"
    )
    changes = diff(old, new)[1].changes
    assert {row.name: (row.kind, list(row.reaches)) for row in changes.itertuples()} == {
        "y": ("renamed", []),
        "k": ("param", ["d"]),
        "w": ("order", ["d"]),
    }


def test_every_pair_of_insurers_gets_a_verdict_on_the_target():
    programs = {name: load_program(name) for name in INSURERS}
    verdicts = {
        pair: compare_decision(Difference(*map(programs.get, pair)), "target_rate").verdict
        for pair in itertools.combinations(INSURERS, 2)
    }
    assert verdicts.pop(("france/traditional_4", "france/traditional_5")) == "same"
    assert list(verdicts.values()) == ["different"] * 44


def mutated(text, chance):
    swaps = {
        "+": "-",
        "-": "+",
        "*": "/",
        "min": "max",
        "max": "min",
        "<": "<=",
        ">": ">=",
        "<=": "<",
    }
    body = re.sub(r"#.*|\"[^\"]*\"|\ntest [\s\S]*", lambda m: " " * len(m[0]), text)
    places = list(re.finditer(r"\bm(in|ax)\b|<=|(?<= )[-+*<>](?= )|(?<![\w.])\d+(?![\d.])", body))
    if not places:
        return text
    place = chance.choice(places)
    return text[: place.start()] + (swaps.get(place[0]) or f"{place[0]}.5") + text[place.end() :]


def check_soundness(old, new, chance):
    """A decision called the same must agree on random tables. Gives the verdicts."""
    difference, verdicts = Difference(old, new), []

    def draw(program, name):
        low, high = getattr(program[name], "range", None) or (-np.inf, np.inf)
        scale = {"rate": 1 / 64, "money": 256}.get(program[name].type.name, 0.25)
        return float(np.clip(chance.randint(-4, 12) * scale, low, high))

    for name in difference.decisions:
        verdicts.append(compare_decision(difference, name, timeout=1).verdict)
        parts = [program.restricted_to([name]) for program in (old, new)]
        for _ in range(8 * (verdicts[-1] == "same")):
            table = Witness({}, 4, 2).fill_cells([old, new], draw)
            for a, b in zip(*(outcomes(table, part, name) for part in parts), strict=True):
                assert (a is None and b is None) or np.allclose(a, b, rtol=1e-9, atol=1e-9), name
    return verdicts


def test_no_mutant_of_the_library_that_evaluates_differently_is_called_the_same():
    chance, verdicts = random.Random(0), []
    names = [name for name in library_names() if "traditional_2" not in name]
    chance.shuffle(names)
    for name in itertools.islice(itertools.cycle(names), EXAMPLES // 2):
        text = (library_folder() / f"{name}.rules").read_text(encoding="utf-8")
        try:
            mutant = program_from_text(mutated(text, chance))
        except rulelang.InputError:
            continue
        verdicts += check_soundness(load_program(name), mutant, chance)
    assert pd.Series(verdicts).value_counts()[["same", "different"]].min() >= 5


@settings(max_examples=EXAMPLES * 3 // 4)
@given(rule_texts(smooth=True), st.integers(0, 10**6))
def test_no_mutant_of_a_generated_program_is_either(text, seed):
    chance = random.Random(seed)
    try:
        mutant = program_from_text(mutated(text, chance))
    except rulelang.InputError:
        return
    assert check_soundness(program_from_text(text), mutant, chance)
