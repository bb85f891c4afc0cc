import numpy as np
import pandas as pd
import pytest

import engine
from engine.files.examples import example_file
from engine.files.mortality.reading import read_mortality
from engine.valuation.loading import load_fund
from rulelang.diagnostics import Log
from tests.engine.funds.uk_unitised.reference import project

SCENARIOS = 34  # More than one block.


@pytest.mark.parametrize("years", [12, 5], ids=["run off", "settled early"])
def test_every_flow_of_every_path_agrees_with_plain_python(years):
    """Six of the paper's cohorts, so that some years have no maturity. Half have a guarantee, and
    equities are wild enough for adjusters and deficits."""
    table = pd.read_csv(example_file("uk").with_name("policies.csv")).iloc[[0, 1, 3, 4, 8, 11]]
    table = table.assign(guarantee=[0, 0.03] * 3, served_rate=0.05)
    assets = table["asset_share"].sum()
    bond = {"nominal": 0.45 * assets * 1.05**10, "coupon": 0, "term": 10, "spread": 0}
    settings = {
        "policies": table,
        "assets.bonds": pd.DataFrame([bond | {"book_value": 0.45 * assets}]),
        "assets.equities": {"market_value": 0.5 * assets, "book_value": 0.5 * assets},
        "assets.cash": 0.05 * assets,
        "scenarios.equity_volatility": 0.4,
        "scenarios.inflation_volatility": 0.01,
    }
    fund = load_fund("example:uk", scenarios=SCENARIOS, years=years, settings=settings)
    trace = engine.run(fund, trace=SCENARIOS, threads=1).trace
    paths, mortality = fund.scenarios.paths(0, SCENARIOS, years, 10), read_mortality(2360, Log())
    rates = 0.925 * mortality.rates(np.arange(40, 70), 0)

    flows = []
    for s in range(SCENARIOS):
        market = (each[..., s].tolist() for each in (paths.prices, paths.equity, paths.price_index))
        rows = table.to_dict("records")
        flows += project(rows, lambda age: rates[age - 40], (0.5, 0.45, 0.05), *market, years)
    expected = pd.DataFrame(flows).fillna(0)

    assert expected["adjusted"].any()
    assert expected["final_surplus"].min() < 0 < expected["final_surplus"].max()
    assert list(trace["ledger.adjuster_applied"] == 1) == list(expected["adjusted"] > 0)
    for flow in fund.book.accounts.flows:  # The two differ by rounding alone.
        ours = trace[f"ledger.{flow.name}"].to_numpy()
        assert ours == pytest.approx(expected[flow.name].to_numpy(), abs=1e-10 * assets), flow.name
