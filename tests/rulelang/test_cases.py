"""The language's tests are rule files.

In `faulty`, a comment gives part of the message expected on its line. In `sound`, the files' own
tests must pass on both back ends.
"""

import re
from pathlib import Path

import pytest

import rulelang

CASES = Path(__file__).parent / "cases"


def files(folder):
    return pytest.mark.parametrize("path", sorted((CASES / folder).glob("*")), ids=lambda p: p.stem)


@files("faulty")
def test_each_marked_line_gets_its_message_and_no_other_line_gets_one(path):
    expected = {
        number: match.groups()
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if (match := re.search(r"# (error|warning): (.*)", line))
    }
    found = rulelang.check(path)
    assert [each.place.line for each in found] == list(expected), "\n\n".join(map(str, found))
    for each in found:
        severity, words = expected[each.place.line]
        assert each.severity == severity
        assert words in "\n".join([each.message, *each.notes])


@files("sound")
@pytest.mark.parametrize("backend", ["interpreter", "numba"])
def test_a_sound_file_passes_its_own_tests(path, backend):
    assert rulelang.check(path) == []
    results = rulelang.load(path).test(backend=backend)
    assert len(results) > 0
    assert results.failures.sum() == []
