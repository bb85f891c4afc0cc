import numpy as np
import pandas as pd
import pytest

import engine
from engine.files.examples import example_file

STORMY = {
    "scenarios.rate_volatility": 0.02,
    "scenarios.equity_volatility": 0.4,
    "decrements.lapse_factor": 4,
    "curve.rates": [-0.006 + 0.0003 * term for term in range(20)],
}


def test_the_example_runs_with_no_warning(cli):
    result = cli("run", "example:italy", "--scenarios", 64, "--threads", 1, "--json")
    assert (result.exit_code, result.json["diagnostics"]) == (0, [])
    assert result.json["leakage"]["accounting"] < 1e-9
    assert result.json["surplus"] == pytest.approx(0, abs=1)  # Its cash is in whole euros.


@pytest.mark.filterwarnings("ignore::rulelang.InputWarning")
@pytest.mark.parametrize("method", ["factor", "defaults"])
def test_value_is_conserved_on_every_path_until_the_last_policy_has_gone(method):
    settings = STORMY | {"assets.risk_neutral": method}
    result = engine.run("example:italy", scenarios=64, years=75, settings=settings, threads=1)
    assert result.yearly.open.iloc[-1] == 0
    assert result.leakage.accounting < 1e-9


@pytest.mark.parametrize("method", ["factor", "defaults"])
def test_risk_neutral_flows_reprice_each_bond_of_both_categories(method):
    fund = engine.load_fund("example:italy", settings={"assets.risk_neutral": method})
    curve, table = fund.scenarios.curve, pd.read_csv(example_file("italy").with_name("bonds.csv"))
    for category, assets in (
        ("circolante", fund.book.assets),
        ("immobilizzato", fund.book.immobilizzati),
    ):
        quoted = []
        for bond in table[table.category == category].itertuples():
            coupon, spread = float(bond.coupon[:-1]) / 100, float(bond.spread[:-1]) / 100
            months = 12 * (int(bond.maturity[:4]) - 2026) + int(bond.maturity[5:7])
            times = np.arange(months, 0, -12 // bond.frequency) / 12
            prices = (1 + curve.zero_rates(times) + spread) ** -times
            quoted.append(bond.nominal * (prices[0] + coupon / bond.frequency * prices.sum()))
        flows = assets.bonds.ladder(curve).flows
        assert assets.bonds.risk_neutral == method
        np.testing.assert_allclose(flows @ curve.discount(np.arange(flows.shape[1])), quoted, 1e-12)
