import pytest

from tests.rulelang.review.test_equivalence import FRANCE, diff

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

RULES = "decide d = clamp(x, 0%, 5%); "
FLOOR = 'require "floor": d >= 0%'
BOTH = 'require "band": d >= 0% and d <= 5%'
CAPPED = 'param cap = {}; require "cap": d <= cap'


@pytest.mark.parametrize(
    ("old", "new", "verdicts"),
    [
        (FLOOR, FLOOR, {}),
        (FLOOR, "", {"floor": "removed"}),
        ("", FLOOR, {"floor": "added"}),
        (FLOOR, FLOOR.replace("0%", "-100%"), {"floor": "weakened"}),
        (FLOOR, FLOOR + " or year > 30", {"floor": "weakened"}),
        (FLOOR, 'require "floor": d > 0%', {"floor": "kept"}),
        (FLOOR, 'require "reworded": 0% <= d', {"floor": "kept", "reworded": "added"}),
        (BOTH, FLOOR, {"band": "removed", "floor": "added"}),
        (
            BOTH,
            f"{FLOOR}; {CAPPED.format('5%')}",
            {"band": "kept", "floor": "added", "cap": "added"},
        ),
        (CAPPED.format("5%"), CAPPED.format("6%"), {"cap": "weakened"}),
        (CAPPED.format("6%"), CAPPED.format("5%"), {"cap": "kept"}),
        (
            'require "each": policy.g <= d',
            'require "each": policy.g <= 2 * d',
            {"each": "weakened"},
        ),
    ],
)
def test_requirements_are_compared_for_any_decisions(old, new, verdicts):
    result = diff(RULES + old, RULES + new)
    assert dict(result.requirements[["name", "verdict"]].to_numpy()) == verdicts
    assert result.same
    assert result.weaker == bool({"removed", "weakened"} & {*verdicts.values()})


def test_one_on_a_value_that_is_computed_alike_is_compared_for_any_value():
    rules = 'waterfall w for need take a up to m end; decide d = w.unmet; require "r": w.a <= '
    assert list(diff(rules + "m", rules + "2 * m").requirements.verdict) == ["weakened"]


def test_a_change_of_the_rules_alone_changes_no_requirement():
    assert diff("ppb_limit = ppb", "ppb_limit = 2 * ppb", FRANCE).requirements.empty
