"""The fund a year later, the movement to it, and the value of its new business."""

import pandas as pd
import pytest

import engine
from engine.files.examples import example_file
from rulelang.diagnostics import InputError
from tests.engine.analyses.mcev.going_on import assert_goes_on
from tests.engine.funds.market_value import assert_moves_only, mixed_assets, scaled_assets, value

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

TABLE = pd.read_csv(example_file("uk").with_name("policies.csv"))
FEW = TABLE.iloc[[0, 1, 3, 8, 24]].reset_index(drop=True)
"""The first matures in a year, and the last is new."""
CAPITAL = {"mcev.non_hedgeable_capital": 0}
RULES = """
ruleset "A slower office" for uk_unitised
extends "uk/standard"
param rolled: rate = 0%
param equities: rate = 50%
override bonds_rolled = rolled
override bond_term = 7
override estate_distribution = 20% * estate
decide equity_weight = equities
override expected_return = zc(10) + 1.5%
decide property_weight = 5%
decide cash_weight = 5%
"""


def small(policies=FEW, estate=9000.0, settings=(), **options):
    assets = mixed_assets(policies["asset_share"].sum() + estate)
    keys = {"policies": policies, "assets": assets, "provisions.estate": estate, **CAPITAL}
    return engine.load_fund(
        "example:uk", scenarios=8, years=6, settings=keys | dict(settings), **options
    )


def test_the_example_goes_on_to_its_own_horizon(tmp_path):
    fund = engine.load_fund("example:uk", scenarios=8, settings=CAPITAL)
    later = assert_goes_on(fund, tmp_path)
    assert later.book.policy_names == [str(year) for year in range(1978, 2002)]
    # Expenses outrun the fees, which follow prices, by a quarter of a point.
    fees = later.history["fee_scale"][0]
    assert later.settings.expenses.per_policy == pytest.approx(42 * fees * 1.0025)


def test_it_goes_on_twice_with_risk_premiums(tmp_path):
    premiums = {"mcev.equity_premium": 0.06, "mcev.bond_premium": 0.01}
    assert_goes_on(assert_goes_on(small(settings=premiums), tmp_path / "1"), tmp_path / "2")


@pytest.mark.parametrize("step", [1, 5])
def test_it_goes_on_under_earlier_steps(step, tmp_path):
    assert_goes_on(small(rules=f"uk/step_{step}"), tmp_path)


@pytest.mark.parametrize(
    ("rolled", "equities", "estate"), [(0.0, 0.8, 9000.0), (0.4, 0.1, -20000.0), (0.4, 0.9, 0.0)]
)
def test_it_goes_on_after_any_trade_with_any_policies(rolled, equities, estate, tmp_path):
    (tmp_path / "own.rules").write_text(RULES)
    policies = FEW.assign(
        sex=list("MFMFM"),
        count=[1, 2, 3, 4, 5],
        guarantee=[0, 0.07, 0.02, 0, 0],
        premium=[1200, 0, 1200, 600, 1200],
    )
    policies.loc[5] = policies.loc[0].to_dict() | dict.fromkeys(["count", "units", "premium"], 0)
    policies.loc[5, ["id", "asset_share"]] = 0
    settings = {
        "decrements.mortality": {"M": 2360, "F": 1580},
        "decrements.partial_lapses": 0.03,
        "expenses.on_reserves": 0.004,
        "assets.expenses": 0.002,
    }
    params = {"rolled": rolled, "equities": equities}
    fund = small(policies, estate, settings, rules=tmp_path / "own.rules", params=params)
    later = assert_goes_on(fund, tmp_path / "next")
    assert len(later.book.policy_names) == 4


def test_a_history_may_give_an_index_over_100_per_cent_but_not_without_its_sign():
    def past(fee_scale):
        return small(settings={"history": pd.DataFrame({"year": [0], "fee_scale": [fee_scale]})})

    assert past("104%").history["fee_scale"][0] == pytest.approx(1.04)
    with pytest.raises(InputError, match="104 is read as"):
        past(104)


def test_units_that_fees_use_up_are_refused_and_nothing_is_written(tmp_path):
    policies = FEW.assign(premium=0, units=[*FEW["units"][:-1], 10])
    with pytest.raises(InputError, match="no units and no premium"):
        assert_goes_on(small(policies), tmp_path / "next")
    assert not (tmp_path / "next").exists()


@pytest.mark.parametrize("estate", [9000.0, -4000.0])
def test_new_business_leaves_with_its_asset_shares_and_not_with_the_estate(estate):
    whole, without = small(estate=estate), small(FEW[:-1], estate)
    figures = engine.mcev(whole, sensitivities=False, threads=1).to_dict()
    assert figures["vnb"] == pytest.approx(value(whole) - value(without), rel=1e-8)


def test_money_goes_to_the_estate_even_after_a_change_of_rates():
    book, curve = small().book, small(settings={"curve.rates": [0.07]}).scenarios.curve
    assets = book.assets.market_value(curve)
    richer = book.with_money(500.0, curve)
    assert richer.assets.market_value(curve) == pytest.approx(assets + 500)
    assert richer.revaluation(assets + 500) == pytest.approx(book.revaluation(assets))
    assert book.revaluation(assets) < 0.98


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    """The opening fund, the expected one's file and policies, and that one with some changes."""
    old, folder = small(), tmp_path_factory.mktemp("next")
    policies = assert_goes_on(old, folder).book.policies.frame()

    def actual(changes=(), table=policies):
        """The assets follow the asset shares."""
        expected = engine.load_fund(folder / "fund.toml")
        brought = table["asset_share"].sum() - policies["asset_share"].sum()
        keys = {"policies": table, **scaled_assets(expected, brought), **dict(changes)}
        return engine.load_fund(folder / "fund.toml", settings=keys)

    return old, policies, actual


def test_more_lapses_are_experience_and_sales_are_new_business(rolled):
    old, policies, actual = rolled
    fewer = policies.copy()
    fewer[["count", "units", "asset_share", "premium"]] *= 0.9
    sold = pd.concat([fewer, FEW[-1:].assign(id="2002", segment=0, guarantee=0, count=1)])
    expected, lapsed, new = actual(), actual(table=fewer), actual(table=sold)
    lines = assert_moves_only(old, new, "experience", "new_business")
    assert lines["experience"] == pytest.approx(value(lapsed) - value(expected))
    assert lines["new_business"] == pytest.approx(value(new) - value(lapsed))
    assert lines["experience"] < 0 < lines["new_business"]


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({"expenses.extra_inflation": 0.02}, "assumptions"),
        ({"curve": {"rates": [0.04]}, "assets.equities.market_value": 50_000}, "economic"),
        ({"history": None}, "economic"),
        ({"law.shareholder_limit": 0.05}, "non_operating"),
    ],
)
def test_each_change_has_its_line(rolled, changes, line):
    old, _, actual = rolled
    assert_moves_only(old, actual(changes), line)
