import numpy as np
import pytest

import engine
import rulelang
from engine.analyses.review import impact
from engine.valuation.checkpoint import Checkpoint
from engine.valuation.context import RunContext
from engine.valuation.workers import Threads
from rulelang.api import program_of
from rulelang.review.changes import Difference

NAMES = ["ppb_use", "gains_use", "margin_use", "target_cap", "target_share", "target_deduction"]


def test_sampled_orders_are_exact_when_changes_interact_only_in_pairs():
    # A pair's joint effect goes to whichever comes second, which is each in half of the orders.
    groups = [frozenset([name]) for name in NAMES]
    places = np.array(
        [[order.index(group) for group in groups] for order in impact._orders(groups)]
    )
    second = (places[:, :, None] > places[:, None, :]).mean(axis=0)
    assert (second == (1 - np.eye(len(groups))) / 2).all()


def test_sampled_shares_add_up_and_a_change_that_does_nothing_gets_none(monkeypatch, tmp_path):
    monkeypatch.setattr(impact, "_MOST_EXACT", 3)
    fund = engine.load_fund("example:france", scenarios=16, years=6)
    old = rulelang.load("france/traditional_3")
    values = dict(zip(NAMES[2:], (0.2, 0.08, 1, 0), strict=True))
    new = old.with_params(values)  # No target comes near either cap.
    context = RunContext(Threads(1), checkpoint=Checkpoint(tmp_path))
    result = impact.value_change(fund, Difference(program_of(old), program_of(new)), context)
    assert len(list(tmp_path.iterdir())) == context.done > len(values)
    shares = result.to_dict()["by_change"]
    assert result.sampled
    assert [name for name, share in shares.items() if share == 0] == ["target_cap"]
    whole = engine.run(fund, rules=new).pvfp - engine.run(fund, rules=old).pvfp
    assert sum(shares.values()) == pytest.approx(whole, rel=1e-9)
