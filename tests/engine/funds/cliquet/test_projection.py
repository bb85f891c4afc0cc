import math

import numpy as np
import pandas as pd
import pytest

import engine
import rulelang
from engine.valuation.loading import load_fund
from engine.valuation.projection import Projection
from rulelang.diagnostics import InputError
from tests.engine.funds.cliquet import by_hand

# Every decision is out of bounds in one year, and the fund trades in all.
UNRULY = """
ruleset "Unruly" for cliquet
decide guaranteed_rate = if year == 1 then -150% else 2%
decide participation_rate = if year == 2 then -10% else 80%
decide credited_rate = if year == 3 then 1% else max(2%, 80% * fund_return)
decide reserve = if year == 4 then -account else fair_value
decide equity_weight = if equity_return > 0 then 70% else 20%
"""


@pytest.fixture(scope="module")
def mixed():
    bonds = pd.DataFrame({"nominal": [40], "book_value": 38, "coupon": 0.05, "term": 6})
    settings = {
        "assets.bonds": bonds.assign(spread=0.01),
        "assets.equities": {"market_value": 50, "book_value": 35, "income": "3%"},
        "assets.property": {"market_value": 12, "book_value": 14, "income": "4%"},
        "assets.cash": 5,
        "assets.expenses": "0.3%",
        "scenarios.rate_volatility": "1%",
        "scenarios.property_volatility": "10%",
    }
    rules = rulelang.loads(UNRULY)
    return load_fund("example:cliquet", rules=rules, scenarios=70, years=9, settings=settings)


@pytest.mark.parametrize(
    ("scheme", "period"),
    [
        *((scheme, None) for scheme in ("standard", "static", "retrospective")),
        *((f"dynamic_{number}", period) for number in range(1, 5) for period in (1, 3, 4)),
    ],
)
def test_each_scheme_agrees_with_the_hand_calculation(scheme, period):
    params = {"reset_period": period} if period else {}
    fund = load_fund(
        "example:cliquet", rules=f"cliquet/{scheme}", params=params, scenarios=40, years=8
    )
    index = fund.scenarios.paths(0, 40, 8, 1).equity
    paths = [by_hand.project(list(each[1:] / each[:-1] - 1), scheme, period) for each in index.T]
    hand = {name: np.array([[row[name] for row in path] for path in paths]) for name in paths[0][0]}
    result = engine.run(fund, threads=1)
    for name, values in hand.items():
        assert list(result.yearly[name]) == pytest.approx(values.mean(axis=0), rel=1e-12)

    reserve, capital = hand["reserves"], hand["assets"] / hand["reserves"] - 1
    expected = {
        "shortfall_probability": capital < 0,
        "under_reserved_probability": reserve < hand["fair_value"],
        "rbc_mean": capital,
        "rbc_variance": (capital - capital.mean(axis=0)) ** 2,
    }
    solvency = pd.DataFrame(result.to_dict()["solvency"])
    for name, values in expected.items():
        pairs = values.reshape(20, 2, 8).mean(axis=1)
        assert list(solvency[name]) == pytest.approx(pairs.mean(axis=0))
        assert list(solvency[f"{name}_se"]) == pytest.approx(pairs.std(axis=0, ddof=1) / 20**0.5)


def test_a_certain_default():
    """The fund earns 2% and the account 4%: 108.16 is due, from 104.04 or, loaded, 106.12."""
    settings = {
        "assets.equities": {"market_value": 102, "book_value": 90},
        "curve": {"rates": ["2%"]},
        "scenarios.equity_volatility": 0,
        "scenarios.real_world.equity_premium": 0,
    }
    result = engine.run("example:cliquet", scenarios=4, years=2, settings=settings, threads=1)
    benefit = 108.16 / 1.0404
    expected = {
        "benefit_value": benefit,
        "benefit_closed_form": benefit,
        "default_option": benefit - 100,
        "loaded_default_option": benefit - 102,
        "solvency_loading": 0.02,
        "fair_loading": benefit / 100 - 1,
        "loaded_default_probability": 1,
        "bel": 102,
        "fdb": 0,
        "pvfp": 0,
    }
    figures = result.to_dict()
    assert {name: figures[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    unpaid = next(table.frame for table in result.supplement.tables if table.name == "default")
    assert list(unpaid["mean"]) == pytest.approx([108.16 - 104.04, 108.16 - 106.1208])


def test_value_is_conserved_on_every_path_and_corrections_are_counted(mixed):
    result = engine.run(mixed, threads=1)
    assert result.leakage.accounting < 1e-9
    assert (result.paths["unpaid"] < 0).any()
    assert (result.paths["final_surplus"] > 0).any()
    corrected = ("guaranteed_rate", "participation_rate", "credited_rate", "reserve")
    assert {name: n for name, n in result.corrections.items() if n} == dict.fromkeys(corrected, 70)
    assert result.yearly.loc[3, "served_rate"] == pytest.approx(0.02)
    assert math.isnan(result.yearly.loc[4, "risk_bearing_capital"])


def test_a_projection_can_stop_and_go_on(mixed):
    projection = Projection(mixed)
    paths = projection.paths(range(32))
    halted = projection.start(paths, 1)
    projection.advance(halted, 1, 1)
    projection.advance(halted, 2, mixed.years)
    assert halted.ledger.lines.tobytes() == projection.project(paths, 1).ledger.lines.tobytes()


def test_assets_below_the_premium_get_a_warning():
    fund = load_fund("example:cliquet", settings={"contract.premium": 1000})
    assert ["less than the premium" in each.message for each in fund.warnings] == [True]


def test_the_fair_value_takes_no_illustrative_volatility():
    with pytest.raises(InputError, match="fair_value_volatility"):
        load_fund("example:cliquet", settings={"scenarios": {"count": 10}})
    stated = {"scenarios": {"count": 10}, "contract.fair_value_volatility": "12%"}
    assert load_fund("example:cliquet", settings=stated).book.volatility == 0.12
