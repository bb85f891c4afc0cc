import numpy as np
import pytest

import engine
from tests.engine.funds.fr_euro import reference
from tests.engine.funds.fr_euro.synthetic import bond_frame, policy_frame

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

STORMY = {
    "assets.risk_neutral": "factor",
    "assets.cash": 60e6,
    "scenarios.rate_volatility": 0.015,
    "scenarios.equity_volatility": 0.3,
    "curve.rates": [-0.006 + 0.0003 * term for term in range(20)],
}


@pytest.mark.parametrize("settings", [{}, STORMY], ids=["example", "stormy"])
def test_a_plain_numpy_projection_agrees_path_by_path(settings):
    policies, bonds = policy_frame(40), bond_frame(30)
    policies["term"] = np.where(policies.index % 4 == 0, policies.index + 1, np.nan)
    bonds["book_value"] *= np.linspace(0.95, 1.05, len(bonds))
    fund = engine.load_fund(
        "example:france",
        rules="france/traditional_3",
        scenarios=101,
        settings={"policies": policies, "assets.bonds": bonds} | settings,
    )
    result = engine.run(fund)
    paths = fund.scenarios.paths(0, fund.count, fund.years, 40)
    expected = reference.project(reference.prepare(fund, policies, bonds), paths)
    actual = result.paths[["bel_plain", "pvfp", "discretionary"]].to_numpy().T
    # The two add in different orders; over fifty years that comes to about 1e-14 of assets.
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-11 * result.assets)
    assert result.corrections["legal_minimum"] > 0 < result.corrections["ppb_transfer"]
