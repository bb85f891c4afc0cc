"""The differential test. `mutants` runs the same trial at any length."""

import random

import pytest

from rulelang.built_ins.table import BUILT_INS
from tests.rulelang.review.mutants import Writer, text_of, trial

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")


@pytest.mark.parametrize("seeds", [(1, 2), (3, 4)])
def test_no_run_contradicts_a_verdict(seeds):
    counts, faults = trial(seeds)
    assert faults == []
    assert min(counts[each] for each in ("same", "different", "years compared")) > 0


def test_the_programs_use_every_construct():
    writers = (Writer(random.Random(seed)) for seed in range(200))
    text = "\n".join(text_of(each.statements(), each.params) for each in writers)
    words = ["waterfall", "solve", "cases", "table", "fn", "require"]
    words += [f"initial {name}" for name in ("w0.", "v0", "a", "z(term)", "policy.c")]
    assert [word for word in (*BUILT_INS, *words) if word not in text] == []
