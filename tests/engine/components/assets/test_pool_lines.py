"""Equities line by line, against a plain calculation on each path."""

import numpy as np
import pandas as pd
import pytest

import engine
from tests.engine.credit import in_lines
from tests.engine.funds.participating.small import small_fund

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

SCENARIOS, YEARS = 6, 8
RULES = """
param order = 0
decide credited_rate = 0
decide sale_order = order
decide realise_equity_gains =
    if order == 0 then equity_gains / 3
    else if mod(year, 2) == 1 then gross_equity_gains / 3 else -gross_equity_losses / 2
decide equity_weight = if year == 5 then 0% else if mod(year, 3) == 1 then 12% else 25%
decide cash_weight = 50%
let wanted = equity_weight * (closing_assets - dividend)
let asked = realise_equity_gains
let carried = carried_equity_gains
let gains = gross_equity_gains
let losses = gross_equity_losses
"""


def shares_sold(sizes, amount, ratios, order):
    if order == 0:
        return np.full(len(sizes), amount / sizes.sum() if amount else 0)
    sold = np.zeros(len(sizes))
    for line in np.argsort(-order * ratios.round(9), kind="stable"):
        if sizes[line] * amount > 1e-9:
            sold[line] = min(amount / sizes[line], 1)
            amount -= sold[line] * sizes[line]
    return sold


def by_hand(lines, growths, rows, order):
    """For each year: the gains and the losses, and what its last trade realised."""
    market, book, income = (
        lines[name].to_numpy(float) for name in ("market_value", "book_value", "income")
    )
    mix = market / market.sum()
    for growth, row in zip(growths, rows.itertuples(), strict=True):
        market, mix = market * growth * (1 - income), mix * (1 - income) / (mix @ (1 - income))
        gains = market - book
        with np.errstate(invalid="ignore"):
            book = book + gains * shares_sold(gains, row.asked, market / book, order)
            sold = shares_sold(market, max(market.sum() - row.wanted, 0), market / book, order)
        yield gains.clip(0).sum(), -gains.clip(None, 0).sum(), sold @ (market - book)
        market, book = market * (1 - sold), book * (1 - sold)
        mix = market / market.sum() if row.wanted and market.sum() > 1e-6 else mix
        bought = mix * (row.wanted - market.sum())
        market, book = market + bought, book + bought


@pytest.mark.parametrize("order", [0, 1, -1])
def test_gains_are_realised_and_lines_sold_in_the_order_decided(order):
    lines = in_lines(250e3)
    fund = small_fund(RULES, SCENARIOS, YEARS, **{"assets.equities": lines})
    result = engine.run(fund, params={"order": order}, trace=SCENARIOS)
    index = fund.scenarios.paths(0, SCENARIOS, YEARS, 1).equity
    assert result.leakage.accounting < 1e-13
    assert not result.corrections.get("realise_equity_gains")
    for s, (_, rows) in enumerate(result.trace.groupby("scenario")):
        gains, losses, carried = np.array(
            list(by_hand(lines, index[1:, s] / index[:-1, s], rows, order))
        ).T
        np.testing.assert_allclose([rows.gains, rows.losses], [gains, losses], atol=1e-6)
        np.testing.assert_allclose(rows.carried[1:], carried[:-1], atol=1e-6)


def test_lines_of_one_income_that_are_sold_in_proportion_are_one_holding():
    lines = in_lines(150e6).assign(income=0.025)
    whole = {name: lines[name].sum() for name in ("market_value", "book_value")} | {"income": 0.025}
    one, other = (
        engine.run("example:france", scenarios=8, settings={"assets.equities": each})
        for each in (lines, whole)
    )
    pd.testing.assert_frame_equal(one.paths, other.paths, rtol=0, atol=1e-10 * one.assets)
