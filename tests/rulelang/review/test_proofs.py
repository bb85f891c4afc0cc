import pandas as pd
import pytest

import engine
import rulelang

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
require "too hard": exp(r) >= 1
"""


def test_requirements_branches_and_divisors():
    rules = rulelang.loads(RULES)
    with pytest.warns(rulelang.InputWarning) as warned:
        proofs = engine.prove(rules, timeout=4)
    assert list(proofs.verdict) == ["proved", "refuted", "unknown"]
    never, zero = (str(each.message) for each in warned)
    assert "this branch can never be taken\n --> <rules>:8:28" in never
    assert "this divisor can be zero\n --> <rules>:8:40" in zero
    with pytest.warns(rulelang.InputWarning, match="never adds up to much"):
        rules.evaluate(pd.DataFrame(proofs.witness[1]), only=["total"])
