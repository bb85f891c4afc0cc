import pandas as pd
import pytest

import rulelang
from rulelang import InputError, InputWarning

RULES = """
input zc(term): rate
input policy.reserve: money
decide target = zc(10) - 0.5%
decide high = target > 3%
decide interest = target * policy.reserve
decide cost = sum(interest)
require "not too high": target < 9%
"""


def evaluate(columns, **options):
    return rulelang.loads(RULES).evaluate(pd.DataFrame(columns), **options)


def test_only_needs_just_the_columns_that_those_names_read():
    result = evaluate({"Year": [2, 1], " ZC (10)": [0.045, 0.025]}, only=["target", "high"])
    assert result.to_dict("list") == {"target": pytest.approx([0.02, 0.04]), "high": [False, True]}


def test_a_policy_column_gives_several_model_points():
    columns = {"year": [1, 1], "policy": ["a", "b"], "zc(10)": [0.025, None]}
    result = evaluate(columns | {"policy.reserve": [100, 300]})
    assert result.interest[1].to_dict() == pytest.approx({"a": 2, "b": 6})
    assert result.cost[1, "a"] == pytest.approx(8)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"zc(10)": [0.01]}, "no column `year`"),
        ({"year": [2025], "zc(10)": [0.01]}, "not calendar years"),
        ({"year": [1, 1], "zc(10)": [0.01, 0.02]}, "year 1 is there twice"),
        ({"year": [1, 2], "zc(10)": [0.01, None]}, "year 2 has no value"),
        ({"year": [1], "zc10": [0.01]}, "no column `zc.10.`(.|\n)*is it `zc10`"),
        ({"year": [1], "zc(10)": ["high"]}, "not a finite number"),
        ({"year": [0], "zc(10)": [0.01]}, "no row for year 1"),
        ({"year": [1, 1], "policy": [1, 2], "zc(10)": [0.01, 0.02]}, "year 1 has several"),
    ],
)
def test_a_faulty_table(columns, words):
    with pytest.raises(InputError, match=words):
        evaluate(columns, only=["target"])


def test_a_percentage_without_its_sign_and_a_breach_are_reported():
    with pytest.warns(InputWarning) as warned:
        evaluate({"year": [1], "zc(10)": [2.5]}, only=["target"])
    assert "2.5 is read as 250%" in str(warned[0].message)
    assert '"not too high" is broken in year 1' in str(warned[1].message)
