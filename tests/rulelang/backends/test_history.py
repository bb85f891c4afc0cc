import pandas as pd
import pytest

import rulelang


def evaluate(text, **columns):
    return rulelang.loads(f"input x: number\n{text}").evaluate(pd.DataFrame(columns))


def test_the_table_comes_before_initial_and_initial_before_the_formula():
    text = "let y = 10 * x\ninitial y = 1, 2\ndecide z = lag(y, 3)"
    result = evaluate(text, year=[-2, -1, 0, 1, 2, 3], x=[5] * 6, y=[None, None, 7, 0, 0, 0])
    assert list(result.z) == [50, 2, 7]


def test_a_recurrence_is_carried_forward_from_an_older_value():
    result = evaluate("decide y = prev(y) + x", year=[-1, 0, 1], x=[None, 2, 3], y=[10, None, None])
    assert result.y[1] == 15


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("decide y = avg(x, 4)", "3 years of `x` are needed.*\n(.*\n)*.*years -2, -1"),
        ("let m = avg(x, 3)\ndecide y = lag(m, 2)", "4 years of `x` are needed"),
        ("let g = x - prev(y)\ndecide y = g / 2", "1 year of `y` is needed"),
    ],
)
def test_missing_history_says_how_much_is_needed(text, words):
    with pytest.raises(rulelang.InputError, match=words) as raised:
        evaluate(text, year=[0, 1], x=[1, 1])
    assert len(raised.value.diagnostics) == 1


def test_only_the_history_that_a_param_asks_for_is_needed():
    result = evaluate("param n = 2 in 1 .. 9\ndecide y = avg(x, n)", year=[0, 1], x=[1, 3])
    assert result.y[1] == 2
