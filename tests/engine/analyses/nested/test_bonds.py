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
