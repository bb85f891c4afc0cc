"""The check that a rolled fund goes on as the uninterrupted projection does, for any model."""

import warnings

import numpy as np

import engine
from engine.analyses.mcev.calculator import market_consistent
from engine.analyses.mcev.expected_year import ExcessReturns, through_expected_year
from engine.analyses.mcev.rolling import write_rolled
from engine.valuation.projection import Projection

SCENARIOS = 8


def ledger(fund):
    projection = Projection(fund)
    return projection.project(projection.paths(range(SCENARIOS)), 1).ledger


def assert_goes_on(fund, folder, tolerance=1e-9):
    """Roll `fund` into `folder`, read that back, and give it.

    On random scenarios that begin with the expected year, each flow and each series of each later
    year must be the same in both, within `tolerance` of the assets, or absolutely for a rate. And
    `movement` from one to the other must find no variance.
    """
    fund = market_consistent(fund)
    file, found = write_rolled(fund, folder)
    later = market_consistent(engine.load_fund(file, scenarios=fund.count))
    assert [each.message for each in found if each not in fund.warnings] == []
    assert {each.message for each in later.warnings} <= {each.message for each in fund.warnings}

    whole, rest = ledger(through_expected_year(fund, ExcessReturns.expected(fund))), ledger(later)
    assets, accounts = Projection(fund).projector.assets, fund.book.accounts
    scales = {each.name: assets for each in accounts.flows}
    scales |= {each.name: assets if each.unit == "money" else 1 for each in accounts.series}
    for name, scale in scales.items():
        expected, got = whole.series(name, SCENARIOS)[1:], rest.series(name, SCENARIOS)
        np.testing.assert_allclose(got, expected, rtol=0, atol=tolerance * scale, err_msg=name)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lines = engine.movement(fund, later, threads=1).lines[["free_surplus", "vif"]]
    variances = ["experience", "assumptions", "management_rules", "other_operating", "economic"]
    for line in ("new_business", *variances, "non_operating", "unexplained"):
        assert lines.loc[line].abs().max() <= tolerance * assets, line
    return later
