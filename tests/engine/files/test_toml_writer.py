import tomllib
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.files.toml import comments_of
from engine.files.toml_writer import toml_text

ORIGINAL = """\
# About the fund.
years = 10  # in run-off
cash = 1_000

[curve]
rates = ["3%"]

# About the scenarios.
[scenarios]
seed = 1
"""


def test_comments_stay_with_what_they_describe():
    keys = {
        "years": 9,
        "cash": 1000,
        "curve": {"points": {"file": "a.csv"}},
        "scenarios": {"seed": 1},
    }
    assert toml_text(keys, ORIGINAL) == ORIGINAL.replace("10  #", "9  #").replace(
        'rates = ["3%"]', 'points = { file = "a.csv" }'
    )


KEYS = st.sampled_from(["a", "b", "file", "x y", "é"])
VALUES = st.recursive(
    st.one_of(
        st.integers(-5, 5),
        st.floats(allow_nan=False),
        st.text('a"\\\n#é', max_size=3),
        st.just(date(2025, 12, 31)),
        st.lists(st.floats(0, 1), max_size=2),
    ),
    lambda inner: st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)


@pytest.mark.parametrize(
    "original",
    [
        "",
        "a = 1\r\n[b]\r\na = { a = 1, b = 2 }  # note\r\n# end",
        "a.a = 1\nb = 2\na.b = 3\n",
        "[a.a]\nb = 1\n[b]\n[a.b]\nb = 1\n",
    ],
)
@settings(max_examples=60)
@given(keys=st.dictionaries(KEYS, VALUES))
def test_the_text_reads_as_the_keys_whatever_it_is_written_over(original, keys):
    assert tomllib.loads(toml_text(keys, original)) == keys


@pytest.mark.parametrize(
    "original",
    [
        "# one\ncurve.rates = [1]\n# two\ncurve.terms = [2]\nyears = 2 # three\n[mcev]\na = 1\n",
        "years = 2 # one\n[mcev]\na = 1\n[mcev.year_ended]\nb = 1\n\n# two\n[curve] # three\n",
        "# one\nyears = 2\n[params]\na = 1\n\n# two\n[mcev]\n# three\na = 1\n",
    ],
)
def test_comments_outlast_the_keys_and_sections_around_them(original):
    keys = {"years": 1, "curve": {"points": {"file": "a.csv"}}, "mcev": {"a": 1, "c": 2}}
    text = toml_text(keys, original)
    assert tomllib.loads(text) == keys
    assert comments_of(text) == ["# one", "# two", "# three"]
    assert not text.startswith("# one\n# two\n# three")  # They are in place, and not gathered.
