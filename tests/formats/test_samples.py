"""Files stored by each released format. They are never rewritten: later releases must open them."""

from pathlib import Path

import pytest

import engine
import rulelang

each_version = pytest.mark.parametrize(
    "folder", sorted(Path(__file__).parent.glob("v*")), ids=lambda p: p.name
)


@each_version
def test_rules_fund_and_scenarios_give_the_stored_result(folder):
    assert rulelang.load(folder / "fund.rules").test().passed.all()
    stored, result = engine.open_result(folder / "result"), engine.run(folder / "fund.toml")
    assert all(len(stored[name].columns) for name in stored.tables)
    # Another processor or maths library moves the last bits.
    assert list(stored["paths"].pvfp) == pytest.approx(list(result.paths.pvfp), rel=1e-9)
    assert set(stored.summary) - {"diagnostics"} <= set(result.to_dict())
