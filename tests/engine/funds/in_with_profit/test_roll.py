"""The fund a year later, the movement to it, and the value of its new business."""

import math

import pandas as pd
import pytest
from attrs import evolve

import engine
from engine.analyses.mcev.expected_year import ExcessReturns, through_expected_year
from engine.protocol.settings.stress import Stress
from engine.valuation.shocks import apply_stress
from rulelang.diagnostics import InputError
from tests.engine.analyses.mcev.going_on import assert_goes_on
from tests.engine.funds.in_with_profit import by_hand
from tests.engine.funds.in_with_profit.making import policy_frame, small_fund
from tests.engine.funds.market_value import assert_moves_only, mixed_assets, scaled_assets, value

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

CAPITAL = {"mcev.non_hedgeable_capital": 0}
POLICIES = policy_frame().assign(asset_share=by_hand.ASSET_SHARES)
"""The first is new."""
RULES = """
ruleset "Bonds held for longer" for in_with_profit
extends "india/standard"
param rolled: rate = 0%
override bonds_rolled = rolled
override cash_weight = opening_cash_weight
override extra_lapse = 10% * current_cash_weight
"""


def small(policies=POLICIES, settings=(), estate=300.0, own_funds=200.0, **options):
    keys = {
        "policies": policies,
        "assets": mixed_assets(policies["asset_share"].sum() + estate + own_funds),
        "provisions": {"estate": estate, "own_funds": own_funds},
    }
    return small_fund(keys | CAPITAL | dict(settings), scenarios=8, **options)


def test_the_example_goes_on_to_its_own_horizon(tmp_path):
    fund = engine.load_fund("example:india", scenarios=8, settings=CAPITAL)
    assert engine.run(assert_goes_on(fund, tmp_path), threads=1).leakage.accounting < 1e-12


def test_it_goes_on_twice_with_risk_premiums_and_keeps_its_surrender_values(tmp_path):
    fund = small(settings={"mcev.equity_premium": 0.08, "mcev.bond_premium": 0.01}, early_years=2)
    later = assert_goes_on(assert_goes_on(fund, tmp_path / "1"), tmp_path / "2")
    assert later.settings.surrender.expense_per_policy == 10 < later.settings.expenses.per_policy


def test_it_goes_on_with_shareholders_support_to_an_early_horizon(tmp_path):
    fund = small(estate=-3000.0, rules="india/trigger", years=4)
    a_year_nearer = small(POLICIES.assign(term=POLICIES["term"] - 1), years=3).notes
    later = assert_goes_on(evolve(fund, notes=fund.notes + a_year_nearer), tmp_path)
    assert later.settings.provisions.own_funds > 1000


@pytest.mark.parametrize(("rolled", "corporate"), [(0.0, 0.5), (0.4, 0.0), (0.4, 0.3)])
def test_it_goes_on_after_any_trade_with_any_policies(rolled, corporate, tmp_path):
    (tmp_path / "own.rules").write_text(RULES)
    policies = pd.concat([POLICIES] * 2, ignore_index=True).assign(
        term=[8, 6, 4, 1, 5, 1],
        premium_term=[None, 1, 0, None, 2, None],
        premiums_paid=[None, None, 3600, None, 4000, None],
        count=[1, 2, 3, 1, 5, 0],
        sex=list("MFMFMF"),
    )
    policies.loc[5, ["sum_assured", "premium", "asset_share"]] = 0
    settings = {
        "decrements.mortality": {"M": 2694, "F": 1580},
        "expenses.on_reserves": 0.004,
        "assets.expenses": 0.002,
    }
    options = {"rules": tmp_path / "own.rules", "rolled": rolled, "corporate_share": corporate}
    later = assert_goes_on(small(policies, settings, **options), tmp_path / "next")
    assert later.book.policy_names == ["1", "2", "3", "5"]
    assert bool(later.book.on_credit_index) == bool(corporate)


def test_spreads_reach_the_rolled_corporate_bonds_and_not_the_government_zero(tmp_path):
    later = assert_goes_on(small(), tmp_path)
    curve, book = later.scenarios.curve, later.book
    assert book.assets.bonds.issuers.tolist() == ["government", "corporate"]
    wider = apply_stress(later, Stress(spreads={"corporate": 0.01})).book
    # 30% of the fund is a ten-year zero, at 1.94% over the curve, compounded continuously.
    growth = curve.discount(10) ** -0.1 * math.exp(0.0194)
    fall = 0.3 * (1 - (growth / (growth + 0.01)) ** 10)
    left = wider.projector(curve, 1).assets / book.projector(curve, 1).assets
    assert left == pytest.approx(1 - fall)


def test_bonds_on_the_index_earn_the_bond_premium(tmp_path):
    def grown(premium):
        keys = {"assets.on_credit_index": ["loan"], "mcev.bond_premium": premium}
        keys |= {"mcev.equity_premium": 0, "expenses.per_policy": 0}
        fund = small(POLICIES, keys)
        run = engine.run(through_expected_year(fund, ExcessReturns.expected(fund)), threads=1)
        return 1 + run.yearly["fund_return"].iloc[0]

    assert grown(0.02) / grown(0.0) == pytest.approx(1 + 0.5 * math.expm1(0.02))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"assets.on_credit_index": ["lone"]}, "no bond has the id `lone`"),
        ({"surrender.expense_per_policy": -1}, "expense_per_policy"),
        (
            {
                "assets.on_credit_index": ["loan"],
                **dict.fromkeys(f"scenarios.{k}" for k in ("credit", "correlations", "real_world")),
            },
            "no credit spread",
        ),
    ],
)
def test_faulty_keys(keys, words):
    with pytest.raises(InputError, match=words):
        engine.run(small(settings=keys), threads=1)


def test_own_funds_that_are_repaid_in_a_year_save_no_frictional_cost():
    poorer, richer = (
        engine.mcev(small(own_funds=each), sensitivities=False, threads=1).figures
        for each in (0.0, 200.0)
    )
    assert richer["fcrc"] == pytest.approx(poorer["fcrc"])
    assert richer["anw"] - poorer["anw"] == pytest.approx(200)


def vnb(fund):
    return engine.mcev(fund, sensitivities=False, threads=1).to_dict()["vnb"]


def test_new_business_leaves_with_its_premium_less_its_costs_of_issue():
    """Its blank asset share bears the costs, and shareholders do not pay them again."""
    blank, without = {"policies": policy_frame()}, small(POLICIES[1:])
    whole = small(settings=blank)
    assert vnb(whole) == pytest.approx(value(whole) - value(without), rel=1e-8)
    overrun = small(settings=blank | {"mcev.year_ended.acquisition_expenses": 40})
    assert vnb(overrun) == pytest.approx(vnb(whole) - 40 * (1 - 0.125))


def test_a_new_policy_that_cost_more_than_its_premium_brought_less_than_nothing():
    whole = small(POLICIES.assign(asset_share=[-150, *by_hand.ASSET_SHARES[1:]]))
    assert vnb(whole) == pytest.approx(value(whole) - value(small(POLICIES[1:])), rel=1e-8)


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    """The opening fund, the expected one's policies, and that one with some changes."""
    old, folder = small(), tmp_path_factory.mktemp("next")
    expected = assert_goes_on(old, folder)
    policies = expected.book.policies.frame()

    def actual(changes=(), table=policies):
        """The assets follow the asset shares."""
        brought = table["asset_share"].sum() - policies["asset_share"].sum()
        keys = {"policies": table, **scaled_assets(expected, brought), **dict(changes)}
        return engine.load_fund(folder / "fund.toml", settings=keys)

    return old, policies, actual


def test_more_lapses_are_experience_and_sales_are_new_business(rolled):
    old, policies, actual = rolled
    fewer = policies.copy()
    amounts = ["count", "sum_assured", "premium", "premiums_paid", "vested_bonus", "asset_share"]
    fewer[amounts] *= 0.9
    sold = pd.concat([fewer, POLICIES[:1].assign(id="new", segment=0, count=1, term=7)])
    expected, lapsed, new = actual(), actual(table=fewer), actual(table=sold)
    lines = assert_moves_only(old, new, "experience", "new_business")
    assert lines["experience"] == pytest.approx(value(lapsed) - value(expected))
    assert lines["new_business"] == pytest.approx(value(new) - value(lapsed))


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({"expenses.per_policy": 15}, "assumptions"),
        ({"curve": {"rates": [0.06]}, "assets.on_credit_index": []}, "economic"),
        ({"bonus.last": 0.025, "history": None}, "economic"),
        ({"surrender.interest": 0.06, "margins.interest": -0.2}, "other_operating"),
        ({"law.corporate_tax": 0.2}, "non_operating"),
    ],
)
def test_each_change_has_its_line(rolled, changes, line):
    old, _, actual = rolled
    assert_moves_only(old, actual(changes), line)
