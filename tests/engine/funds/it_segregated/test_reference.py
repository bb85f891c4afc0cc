from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import engine
from tests.engine.funds.it_segregated import reference
from tests.engine.funds.it_segregated.reference import Holding

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

YEARS, SCENARIOS = 14, 34  # More than one block.
FONDO = [2e3, 0, 9e3, 0, 0, 1e3, 4e3, 3e3]
POLICIES = pd.DataFrame(
    [
        (400e3, 0.03, 0.0, 0.8, False, 3, 0),
        (300e3, 0.01, 0.01, 0.9, False, 99, 0),
        (200e3, 0.0, 0.012, 1.0, True, 6, 0),
        (100e3, 0.0, 0.008, 0.85, True, 99, 4e3),
    ],
    columns=["reserve", "guarantee", "charge", "sharing", "fondo_utili", "term", "premium"],
).assign(sex="F", age=55, count=10, commission=0.002, loading=0.02)
BONDS = pd.DataFrame(
    [
        ("bond", 150e3, 0.05, 3, 0.004, 0.04),
        ("bond", 200e3, 0.01, 9, 0.012, 0.02),
        ("bond", 200e3, 0.045, 17, 0.002, 0.047),
        ("immobilizzati", 100e3, 0.02, 5, 0.005, 0.025),
        ("immobilizzati", 200e3, 0.035, 20, 0.01, 0.035),
    ],
    columns=["kind", "nominal", "coupon", "term", "spread", "book_yield"],
)
BONDS["book_value"] = BONDS.nominal * (
    1 + (BONDS.coupon / BONDS.book_yield - 1) * (1 - (1 + BONDS.book_yield) ** -BONDS.term)
)


@pytest.mark.parametrize("method", ["factor", "defaults"])
def test_a_plain_projection_agrees_path_by_path(method):
    settings = {
        "policies": POLICIES,
        "assets.bonds": BONDS[BONDS.kind == "bond"],
        "assets.immobilizzati": BONDS[BONDS.kind == "immobilizzati"],
        "assets.equities": {"market_value": 130e3, "book_value": 110e3, "income": 0.03},
        "assets.property": {"market_value": 40e3, "book_value": 45e3, "income": 0.035},
        "assets.cash": 70e3,
        "assets.risk_neutral": method,
        "provisions.fondo_utili": FONDO,
        "scenarios.rate_volatility": 0.012,
    }
    fund = engine.load_fund(
        "example:italy", rules="italy/standard", scenarios=SCENARIOS, years=YEARS, settings=settings
    )
    result = engine.run(fund, threads=1)

    paths, decrements = fund.scenarios.paths(0, SCENARIOS, YEARS, 20), fund.book.policies.decrements
    rates = decrements.death_rates(YEARS).tolist(), decrements.lapse_rates(YEARS).tolist()
    expected = []
    for scenario in range(SCENARIOS):
        names = ("prices", "deflator", "equity", "property", "price_index")
        path = SimpleNamespace(**{n: getattr(paths, n)[..., scenario].tolist() for n in names})
        holdings = [reference.opening_bond(b, path.prices[0], method) for b in BONDS.itertuples()]
        holdings += [Holding("equity", 130e3, 110e3), Holding("property", 40e3, 45e3)]
        plain = reference.Fund(holdings, 70e3, POLICIES.to_dict("records"), FONDO)
        expected.append(reference.project(plain, path, *rates, {False: 0.031, True: 0.032}))

    # The two add in different orders, and the model finds each book yield to about 1e-14.
    actual = result.paths[["bel_plain", "taxes", "pvfp"]]
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-11 * result.assets)
    assert result.corrections["immobilizzati_sold"] > 0 < result.corrections["immobilizzati_kept"]
