"""Risk-neutralising a bond a year late, against a hand calculation on a flat curve."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from attrs import asdict

import engine
from engine.analyses.nested.bonds import NeutralisedLater
from engine.components.assets.bond_table import BondReader
from engine.components.assets.bonds import Bonds
from engine.files.source import TableSource
from engine.scenarios.curves import Linear
from rulelang.diagnostics import Log
from tests.engine.credit import STOCHASTIC

RATE, SPREAD, BOOK_YIELD = np.expm1(0.045), 0.02, 0.04
PROMISED = np.array([5.0, 5.0, 105.0])


@pytest.fixture(scope="module")
def curve():
    return engine.load_fund("example:cliquet").scenarios.curve


def bonds(kind, way, spread=SPREAD):
    """A three-year bond, and one that matures within the year."""
    table = pd.DataFrame({"nominal": 100, "coupon": 0.05, "term": [3, 0.5], "spread": spread})
    reader = BondReader(date(2025, 12, 31), Linear(np.ones(1), np.array([0.045])), way)
    read = reader.read(TableSource.of(table), Log())
    return kind(**asdict(read, recurse=False) | {"book_yield": np.full(2, BOOK_YIELD)})


@pytest.mark.parametrize("way", ["factor", "defaults"])
def test_a_bond_pays_in_full_for_a_year_and_then_reprices_at_its_spread(curve, way):
    later = bonds(NeutralisedLater, way)
    flows, releases = later.ladder(curve)
    np.testing.assert_allclose(flows[:, 1], [5, 105 * (1 + RATE) ** 0.5])
    assert not flows[1, 2:].any()

    left = np.array([1.0, 2.0])
    price = PROMISED[1:] @ (1 + RATE + SPREAD) ** -left
    if way == "factor":
        kept = price / (PROMISED[1:] @ (1 + RATE) ** -left)
    else:
        kept = ((1 + RATE) / (1 + RATE + SPREAD)) ** left
    np.testing.assert_allclose(flows[0, 2:], PROMISED[1:] * kept)
    assert (5 + price) / later.market_values(curve)[0] == pytest.approx(1 + RATE + SPREAD)

    # No default touches the first year's income, and the whole book value is released in the end.
    assert flows[0, 1] - releases[0, 1] == pytest.approx(BOOK_YIELD * later.book_values[0])
    np.testing.assert_allclose(releases.sum(axis=1), later.book_values)


@pytest.mark.parametrize("way", ["factor", "defaults"])
def test_a_bond_without_a_spread_is_unchanged(curve, way):
    later, plain = (bonds(kind, way, 0.0).ladder(curve) for kind in (NeutralisedLater, Bonds))
    np.testing.assert_allclose(later, plain, atol=1e-12)


def view(first_year_defaults=False, **settings):
    table = pd.DataFrame(
        [{"nominal": 100, "coupon": 0.06, "term": 8, "spread": 0.015, "rating": "BBB"}]
    )
    held = {"assets": {"bonds": table, "cash": 30}, "scenarios.real_world": None}
    fund = engine.load_fund("example:cliquet", years=3, scenarios=16, settings=held | settings)
    sizes = {"outer": 400, "inner": 4, "confidence": 0.95}
    return engine.nested(fund, method="full", first_year_defaults=first_year_defaults, **sizes)


@pytest.mark.filterwarnings("ignore::rulelang.InputWarning")
def test_the_loss_is_shown_both_ways_and_each_is_what_a_run_of_its_own_gives():
    moving = {"scenarios.rate_volatility": 0.002}
    earning, losing = view(**moving), view(True, **moving)
    assert losing.loss - earning.loss > 0.5 * earning.spread_earned > 0.5
    for result in (earning, losing):
        both = [result.to_dict()[f"loss_{way}_spread"] for way in ("with", "without")]
        assert both == pytest.approx([earning.loss, losing.loss], abs=0.03 * earning.spread_earned)
    assert "if bonds lose the year's spread" in earning.report().tables[0].frame.to_string()


@pytest.mark.filterwarnings("ignore::rulelang.InputWarning")
def test_with_stochastic_credit_the_loss_comes_from_wider_spreads_and_none_is_given_free():
    still = {"scenarios.rate_volatility": 1e-5}
    risky, safe = view(**still | STOCHASTIC), view(True, **still)
    assert risky.spread_earned == pytest.approx(0, abs=1e-9)
    assert risky.loss > 1 > 10 * abs(safe.loss)
    assert risky.risks.at["credit_spread", "at_quantile"] > 0.017
    assert risky.leak < 1e-12
