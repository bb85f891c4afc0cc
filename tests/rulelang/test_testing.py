import pytest

import rulelang

RULES = """
input x: rate
input unread: money
param cap: rate = 5% in 1% .. 9%
let half = x / 2
decide y = min(half, cap)
require "positive": y > 0
"""


def failures(*lines):
    return rulelang.loads(RULES + 'test "t"\n' + "\n".join(lines) + "\nend").test().failures[0]


def test_a_wrong_value_is_shown_with_its_year():
    assert failures("given x = 2%, 4%", "expect y = 1%, 2.00001%") == [
        "`y` is 2% in year 2, not 2.00001%"
    ]


def test_within_replaces_the_tolerance():
    assert failures("given x = 2%", "expect y = 1.01% within 2bp") == []
    assert failures("given x = 2%", "expect y = 1.03% within 2bp") != []


def test_a_given_definition_needs_nothing_behind_it():
    assert failures("given half = 8%", "given cap = 7%", "expect y = cap") == []


def test_a_broken_requirement_fails_the_test():
    assert failures("given x = -2%", "expect y = -1%") == [
        'the requirement "positive" is broken in year 1'
    ]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["expect y = 1%"], "does not give `x`"),
        (["given x = 1%, 2%", "expect y = 0, 0, 0"], "gives 2 years, but the test expects 3"),
        (["given cap = 50%", "given x = 1%", "expect y = 0"], "outside its range"),
        (["given y = 1%", "expect y = 1%"], "tests nothing"),
    ],
)
def test_a_test_that_cannot_run(lines, words):
    with pytest.raises(rulelang.InputError, match=words):
        failures(*lines)
