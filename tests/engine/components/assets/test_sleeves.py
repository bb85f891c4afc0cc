"""Floating, indexed and rated bonds in every model that holds bonds."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import engine
import rulelang
from engine.analyses.mcev.expected_year import ExcessReturns, through_expected_year
from engine.analyses.mcev.rolling import write_rolled
from engine.scenarios.claims import CREDIT
from engine.valuation.projection import Projection
from rulelang import InputError
from tests.engine import credit
from tests.engine.analyses.mcev.going_on import assert_goes_on
from tests.engine.funds.participating.small import small_fund

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

BUYING = """
param corporates: rate = 0%
decide corporate_share_a = corporates / 2
decide corporate_share_bb = if spread_bb > prev(spread_bb) then corporates / 2 else 0
"""
BY_LINE = "decide sale_order = mod(year, 3) - 1"
MODELS = {
    "france": f'extends "france/traditional_3"\n{BY_LINE}',
    "italy": f'extends "italy/standard"\n{BY_LINE}\noverride immobilizzati_share = 30%',
    "participating": f'extends "participating/standard"\n{BY_LINE}',
    "japan": 'extends "japan/standard"',
    "uk": 'extends "uk/standard"',
    "india": 'extends "india/standard"',
    "cliquet": 'extends "cliquet/standard"',
}


@cache
def rules_of(example):
    return rulelang.loads(MODELS[example] + BUYING)


def mixed_fund(example, corporates=0.8, scenarios=64, **changes):
    """The example, with about its own value in every kind of asset."""
    usual = engine.load_fund(f"example:{example}")
    worth = usual.book.assets.book_value
    settings = {"assets.bonds": credit.every_kind(0.75 * worth), "assets.cash": 0.05 * worth}
    if example != "japan":
        settings |= {
            f"assets.{key}": credit.in_lines(0.1 * worth) for key in ("equities", "property")
        }
    if example == "italy":
        settings["assets.immobilizzati"] = credit.every_kind(0.3 * worth)
    if example == "india":
        settings["scenarios.real_world"] = None
    return engine.load_fund(
        f"example:{example}",
        rules=rules_of(example),
        params={"corporates": corporates},
        scenarios=scenarios,
        years=min(usual.years, 20),
        settings=settings | credit.STOCHASTIC | credit.CORRELATED | changes,
    )


@pytest.mark.parametrize("example", MODELS)
def test_value_is_conserved_on_every_path_and_on_the_forward_rates_nothing_is_gained(example):
    result = engine.run(mixed_fund(example, scenarios=256))
    assert result.leakage.accounting < 1e-11
    assert abs(result.leakage.total) < 3 * result.leakage.total_se
    assert abs(result.certainty_equivalent["trading_gains"]) < 1e-11 * result.assets


@pytest.mark.parametrize("example", MODELS)
def test_with_no_volatility_and_no_migration_it_is_the_method_of_defaults(example):
    still = {
        "scenarios.credit": credit.CREDIT | {"volatility": 0},
        "scenarios.credit.migration": None,
    }
    new, old, wild = (
        engine.run(mixed_fund(example, 0, 8, **changes))
        for changes in (still, still | {"assets.risk_neutral": "defaults"}, {})
    )
    np.testing.assert_allclose(new.paths, old.paths, rtol=0, atol=1e-11 * old.assets)
    assert (wild.paths - old.paths).abs().max().max() > 1e-4 * old.assets


def test_a_scenario_has_the_same_bits_whatever_is_asked_with_it():
    few, many = (engine.run(mixed_fund("italy", scenarios=count)).paths for count in (6, 70))
    np.testing.assert_array_equal(few[["bel_plain", "pvfp"]], many[["bel_plain", "pvfp"]][:6])


@pytest.mark.parametrize("example", MODELS)
def test_a_year_on_the_fund_file_has_the_assets_that_the_year_left(example, tmp_path):
    fund = mixed_fund(example, corporates=1, scenarios=2)
    assert not fund.program.warnings
    path, _ = write_rolled(fund, tmp_path / "later")
    later = engine.load_fund(path, rules=fund.program)
    before, after = (engine.run(each) for each in (fund, later))
    bonds = later.book.assets.bonds
    assert (bonds.is_floating.sum(), bonds.is_indexed.sum()) in ((2, 3), (0, 0))
    assert after.assets == pytest.approx(left_after_a_year(fund), rel=1e-9)
    assert before.leakage.accounting + after.leakage.accounting < 1e-11


def left_after_a_year(fund):
    """The value then of all that it pays later, on the forward rates."""
    run = Projection(
        through_expected_year(fund, ExcessReturns.expected(fund))
    ).certainty_equivalent()
    lines, deflator = run.ledger.lines[0], run.paths.deflator[1:, 0, 0]
    paid = sum(lines[flow.name][:, 0] for flow in fund.book.accounts.flows)
    return paid[1:] @ deflator[1:] / deflator[0]


@pytest.mark.parametrize("example", ["italy", "japan"])
def test_corporate_bonds_that_were_bought_go_on_as_lines_of_a_table_do(example, tmp_path):
    """So Italian write-downs and the Japanese purchase yield are found in two ways."""
    one = {"spread": 0.01, "volatility": 0, "mean_reversion": 0, "ratings": {"A": 0.01, "BB": 0.03}}
    settings = {
        "curve": {"rates": [0.03]},
        "scenarios.credit": one,
        "assets.risk_neutral": "stochastic",
    }
    rules = tmp_path / "buying.rules"
    rules.write_text(MODELS[example] + BUYING.replace("corporates / 2 else 0", "0 else 0"))
    fund = engine.load_fund(
        f"example:{example}",
        rules=rules,
        params={"corporates": 1},
        scenarios=8,
        years=12,
        settings=settings | {"assets.cash": 2e8},
    )
    later = assert_goes_on(fund, tmp_path / "later")
    assert "A" in later.book.assets.bonds.ratings


def test_the_japanese_purchase_yield_follows_rates_and_prices():
    kinds = {
        "coupon_type": ["floating", "indexed"],
        "floating_margin": [0.004, None],
        "index_ratio": [None, 1.5],
    }
    values = {
        "nominal": [3e7, 4e7],
        "book_value": [3e7, 6e7],
        "coupon": [0.02, 0.01],
        "term": 9,
        "spread": 0,
    }
    settings = {
        "assets.bonds": pd.DataFrame(kinds | values),
        "scenarios.inflation_volatility": 0.02,
    }
    fund = engine.load_fund("example:japan", scenarios=4, years=2, settings=settings)
    paths, first = (
        fund.scenarios.paths(0, 4, 1, 1),
        engine.run(fund, trace=4).trace.query("year == 1"),
    )
    floating, indexed = 1 / paths.prices[0, 1] - 1 + 0.004, 1.01 * paths.price_index[1] - 1
    np.testing.assert_allclose(first.purchase_yield, (floating + 2 * indexed) / 3)


HOLDING = """
param buys: rate = 0%
decide credited_rate = 0
decide dividend = 0
decide equity_weight = 0
decide cash_weight = if year == 1 and buys > 0 then 0 else 1 - closing_bonds / closing_assets
decide bond_term = 2
decide corporate_share_bb = buys
let bonds = closing_bonds
let gains = bond_gains
let income = financial_income
let duration = bond_duration
"""


def held(bond=None, buys=0.0, **changes):
    """[scenario, year - 1] for each figure of a fund that pays nothing out and only holds."""
    settings = {
        "policies": pd.DataFrame({"age": [40], "reserve": [100], "guarantee": [0]}),
        "assets": {"cash": 1000 if buys else 0} | ({"bonds": pd.DataFrame([bond])} if bond else {}),
        "assets.risk_neutral": "stochastic",
        "decrements": {"mortality": 1580, "mortality_factor": 0, "lapses": 0},
        "expenses": {},
        "provisions": {},
        "scenarios.credit": credit.CREDIT,
        "scenarios.correlations": {},
        "scenarios.inflation_volatility": 0.02,
    }
    fund = small_fund(HOLDING, 6, 4, **settings | changes).with_params({"buys": buys})
    trace = engine.run(fund, trace=6).trace
    figures = {
        name: trace[name].to_numpy().reshape(6, 4).T
        for name in ("bonds", "gains", "income", "duration")
    }
    return fund, fund.scenarios.paths(0, 6, 4, 5), figures


def test_a_floating_bond_earns_the_one_year_rate_and_its_margin_and_has_no_duration():
    bond = {"issuer": "government", "nominal": 1000, "book_value": 1000, "coupon": 0.03, "term": 4}
    _, paths, got = held(bond | {"coupon_type": "floating", "floating_margin": 0.005, "spread": 0})
    rates = 1 / paths.prices[:, 1] - 1
    for year in (1, 2, 3):
        np.testing.assert_allclose(
            got["bonds"][year - 1], 1000 + 5 * paths.prices[year, 1 : 5 - year].sum(axis=0)
        )
    np.testing.assert_allclose(got["income"][:2], [np.full(6, 30), 1030 * rates[1] + 5])
    assert got["duration"].max() < 0.04


def test_a_floating_bond_bought_at_par_stays_there_when_its_coupon_is_reset():
    """It pays 4% in a month, and then 2.5%. Its accrued interest is compounded."""
    bond = {
        "issuer": "government",
        "nominal": 1000,
        "book_value": 1000,
        "coupon": 0.04,
        "price": 100,
    }
    bond |= {"coupon_type": "floating", "floating_margin": 0.005, "term": 4 + 1 / 12}
    _, _, got = held(bond, **{"curve": {"rates": [0.02]}, "assets.risk_neutral": "factor"})
    np.testing.assert_allclose((got["bonds"] - got["gains"])[:3], 1000 + 25 * 11 / 12, atol=0.1)


def test_an_indexed_bond_has_its_indexation_in_its_book_value_and_its_income():
    bond = {"issuer": "government", "nominal": 1000, "book_value": 1200, "coupon": 0.01, "term": 2}
    _, paths, got = held(bond | {"coupon_type": "indexed", "index_ratio": 1.2, "spread": 0})
    index, cash = 1200 * paths.price_index, 1 / paths.prices[1, 1] - 1
    np.testing.assert_allclose(got["income"][0], 1.01 * index[1] - 1200)
    np.testing.assert_allclose(
        got["income"][1], 1.01 * index[2] - index[1] + 0.01 * index[1] * cash
    )
    np.testing.assert_allclose(got["bonds"][0] - got["gains"][0], index[1])


def chain_of(fund, paths):
    """The survival of a BB bond over some clock, the clock of each year, and its expectation."""
    pricing, kept = fund.scenarios.pricing, np.exp(-0.2)
    generator = pricing.ratings.migration - np.diag(pricing.chain.losses)
    step = 0.006 / 0.03 * np.sqrt((1 - kept**2) / 0.4)
    points, weights = np.polynomial.hermite_e.hermegauss(9)

    def speed(year, factor):
        return (1 + factor) ** 2 / (1 + step**2 * (1 - kept ** (2 * year)) / (1 - kept**2))

    def expected(year, factor, clock, term):
        if term == 0:
            return expm(generator * clock)[4].sum()
        later = kept * factor + step * points
        values = [expected(year + 1, y, clock + speed(year + 1, y), term - 1) for y in later]
        return weights @ values / weights.sum()

    return speed, expected


def test_a_corporate_bond_is_bought_at_par_and_then_migrates_and_defaults_with_its_scenario():
    fund, paths, got = held(buys=1.0)
    speed, expected = chain_of(fund, paths)
    for s in range(6):
        y, zeros = paths.factors[:, CREDIT, s], paths.prices[..., s]
        paid = 1000 / zeros[0, 1]
        prices = [zeros[1, term] * expected(1, y[1], 0, term) for term in (1, 2)]
        coupon, clock = (1 - prices[1]) / sum(prices), speed(2, y[2])
        left = paid * expected(2, y[2], clock, 0)
        value = paid * (1 + coupon) * zeros[2, 1] * expected(2, y[2], clock, 1)
        assert got["income"][1, s] == pytest.approx(left * (1 + coupon) - paid, abs=1e-7)
        assert (got["bonds"][1, s], got["gains"][1, s]) == pytest.approx(
            (value, value - left), abs=1e-7
        )


def test_a_bond_at_the_spread_of_its_rating_is_the_chain_itself():
    bond = {
        "rating": "BB",
        "nominal": 1000,
        "book_value": 900,
        "coupon": 0,
        "term": 2,
        "spread": 0.03,
    }
    flat = {"curve": {"rates": [0.02]}, "scenarios.credit.term": 2}
    fund, paths, got = held(bond, **flat)
    speed, expected = chain_of(fund, paths)
    assert expected(0, 0, 0, 2) == pytest.approx((1.02 / 1.05) ** 2, abs=1e-10)
    for s in range(6):
        y, clock = paths.factors[1, CREDIT, s], speed(1, paths.factors[1, CREDIT, s])
        value = 1000 * paths.prices[1, 1, s] * expected(1, y, clock, 1)
        book = np.sqrt(900 * 1000) * expected(1, y, clock, 0)
        assert (got["bonds"][0, s], got["income"][0, s]) == pytest.approx(
            (value, book - 900), abs=1e-7
        )


def test_shocks_move_each_kind_as_its_closed_form_says():
    terms = {
        "nominal": 100,
        "term": 5,
        "spread": 0,
        "index_ratio": [None, 1.2],
        "coupon": [0.02, 0],
    }
    settings = {
        "assets.bonds": pd.DataFrame(terms | {"coupon_type": ["floating", "indexed"]}),
        "curve": {"rates": [0.02]},
        "scenarios.inflation": 0.015,
        "stresses": {"both": {"rates": 0.01, "inflation": 0.005}},
    }
    for stress, rate, inflation in ((None, 0.02, 0.015), ("both", 0.03, 0.02)):
        fund = engine.load_fund("example:cliquet", settings=settings, stress=stress)
        values = fund.book.assets.bonds.market_values(fund.scenarios.curve)
        assert values == pytest.approx(
            [102 / (1 + rate), 120 * ((1 + inflation) / (1 + rate)) ** 5]
        )
        assert not any("reaches nothing" in each.message for each in fund.notes)


def test_an_indexed_bond_in_a_scenario_file(tmp_path, cli):
    sizes = ("--scenarios", 8, "--years", 6)
    assert not cli(
        "scenarios", "generate", "example:france", "--out", tmp_path / "set.parquet", *sizes
    ).exit_code
    bonds = {"assets.bonds": credit.every_kind(8e8), "years": 6, "curve": None}
    for more, is_doubted in (({}, True), ({"inflation": 0.02}, False)):
        fund = engine.load_fund(
            "example:france",
            settings=bonds | {"scenarios": {"file": tmp_path / "set.parquet"} | more},
        )
        result = engine.run(fund)
        assert result.leakage.accounting < 1e-11
        assert abs(result.certainty_equivalent["trading_gains"]) < 1e-11 * result.assets
        assert any("has no real rates" in each.message for each in fund.notes) == is_doubted


def test_an_illiquidity_premium_is_earned_by_bonds_and_discounts_the_liabilities():
    bond = pd.DataFrame([{"rating": "A", "nominal": 100, "coupon": 0, "term": 10, "spread": 0.009}])
    settings = {"assets.bonds": bond, "curve": {"rates": [0.02], "illiquidity_premium": 0.002}}
    fund = engine.load_fund("example:cliquet", settings=settings | credit.STOCHASTIC)
    bonds, curve = fund.book.assets.bonds, fund.scenarios.curve
    assert curve.zero_rates([1, 30]) == pytest.approx([0.022, 0.022])
    assert bonds.market_values(curve) == pytest.approx(100 / 1.029**10)
    assert bonds.ladder(curve).flows[0, 10] == pytest.approx(100 * (1.022 / 1.029) ** 10)
    assert fund.scenarios.economy.ratings.spreads[2] == pytest.approx(0.007)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scenarios.credit": None}, "stochastic credit needs scenarios with spreads by rating"),
        ({"assets.bonds": credit.every_kind(99).assign(rating="good")}, "this is no rating"),
        (
            {"scenarios.credit.ratings": {"A": 0.01}, "scenarios.credit.migration": None},
            "no spread for the rating BB",
        ),
        (
            {"scenarios.credit": None, "assets.risk_neutral": "defaults"},
            "rating A, which `corporate_share_a` needs",
        ),
    ],
)
def test_credit_that_the_scenarios_lack(changes, words):
    with pytest.raises(InputError, match=words):
        mixed_fund("cliquet", **changes)


def test_spreads_that_do_not_move_though_the_scenarios_have_ratings():
    for changes, words in (
        ({"assets.risk_neutral": "defaults"}, "do not follow these ratings"),
        ({"assets.sovereigns": ["Goverment"]}, "no bond has the issuer `Goverment`"),
        ({"assets.sovereigns": []}, "has no `rating`, so its spread never moves"),
    ):
        assert any(words in each.message for each in mixed_fund("cliquet", **changes).notes)


def test_shares_beyond_the_whole_are_rescaled_and_counted():
    assert engine.run(mixed_fund("japan", 3, 2)).corrections["corporate_shares"] > 0
    assert not engine.run(mixed_fund("japan", 1, 2)).corrections.get("corporate_shares")
