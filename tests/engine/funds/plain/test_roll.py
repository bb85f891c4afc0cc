import math
import warnings

import pandas as pd
import pytest
from pytest import approx

import engine
import rulelang
from engine.protocol.settings.stress import Stress
from engine.valuation.shocks import apply_stress
from rulelang.diagnostics import InputError
from tests.engine.analyses.mcev.going_on import assert_goes_on
from tests.engine.funds.plain.paper import BASES

# In each table the second model point ends in the first year, and the third is empty.
POLICIES = {
    "term_assurance": {
        "term": [6, 1, 3, 2],
        "sum_assured": [9e4, 2e4, 0, 5e4],
        "premium": [500, 300, 0, 40],  # The last is below the net premium.
        "premium_commission": 0.03,
    },
    "annuity": {"term": [6, 1, 3, 2], "annuity": [900, 4000, 0, 70], "escalation": 0.03},
    "unit_linked": {
        "term": [6, 1, 3, 2],
        "units": [5000, 3000, 0, 20],  # The fee uses up the last.
        "premium": [600, 100, 0, 0],
        "sum_assured": [0, 0, 0, 4000],
        "guaranteed_amount": [5500, 3500, None, None],
        "guarantee": [0.02, 0, 0, 0],
    },
}
LIVES = {"age": [50, 61, 40, 70], "seniority": [10, 7, 2, 1], "count": [3, 1, 0, 2]}
AMOUNTS = ["count", "sum_assured", "premium", "annuity", "units", "guaranteed_amount"]
VARIANCES = [
    *("new_business", "experience", "assumptions", "management_rules", "other_operating"),
    *("economic", "non_operating", "unexplained"),
]
LIFESTYLE = """
ruleset "Lifestyle" for unit_linked
extends "unit_linked/standard"
decide equity_weight = opening_equity_weight * min(policy.years_left / 4, 1.25)
"""

pytestmark = pytest.mark.filterwarnings("ignore:(?s).*the leakage of")  # On 8 scenarios.
each_model = pytest.mark.parametrize("model", POLICIES)


def table(model):
    return pd.DataFrame(LIVES | POLICIES[model]).assign(sex=["m", "f", "m", "other"])


def varied(model, settings=(), **options):
    own = {
        "policies": table(model),
        "decrements.mortality": {"m": {"number": 2360, "select": True}, "f": 2515, "other": 2366},
        "expenses.on_reserves": "0.2%",
        "provisions.own_funds": 70,
        "curve.rates": ["1%", "2%", "4%"],
        "scenarios.rate_volatility": "1.5%",
        "scenarios.inflation_volatility": "1%",
        "mcev": {"equity_premium": "3%", "bond_premium": "20bp", "non_hedgeable_capital": 50},
    }
    if model != "annuity":
        own["premiums_due"] = "in_advance"
    options = {"scenarios": 8, "years": 6} | options
    return engine.load_fund(f"example:{model}", settings=own | dict(settings), **options)


def scaled(policies, share):
    return policies.assign(**{name: policies[name] * share for name in AMOUNTS if name in policies})


def moved(old, new):
    """The variances that are more than rounding, once the lines are seen to reach the close."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lines = engine.movement(old, new, threads=1).lines["mcev"]
    assert lines["opening"] + lines["total_earnings"] == approx(lines["closing"], abs=1e-7)
    return {line: lines[line] for line in VARIANCES if abs(lines[line]) > 1e-7}


def mcev(fund):
    return engine.mcev(fund, sensitivities=False, threads=1).to_dict()


@each_model
def test_the_example_goes_on(model, tmp_path):
    fund = engine.load_fund(f"example:{model}", scenarios=8)
    assert assert_goes_on(fund, tmp_path, 1e-11).years == fund.years - 1


@each_model
def test_a_varied_fund_goes_on_twice(model, tmp_path):
    params = {"annuity": {"trend_risk": 0.01}, "unit_linked": {"staying_for_guarantee": 0.5}}
    once = assert_goes_on(varied(model, params=params.get(model)), tmp_path / "1", 1e-11)
    twice = assert_goes_on(once, tmp_path / "2", 1e-11)
    assert [list(each.book.policy_names) for each in (once, twice)] == [["1", "4"], ["1"]]


@each_model
def test_the_bases_of_a_rolled_fund_are_those_foreseen_for_that_year(model, tmp_path):
    """The expected year is that of the embedded value, whose equities earn 3% over 5%."""
    params = {"trend_risk": 0.01} if model == "annuity" else {}
    settings = {"mcev.equity_premium": math.log(1.08 / 1.05)}
    options = {"scenarios": 8, "threads": 1}
    before = engine.run(f"example:{model}", params=params, settings=settings, **options)
    after = engine.run(assert_goes_on(before.fund, tmp_path), threads=1)
    old, new = (
        next(t.frame for t in each.supplement.tables if t.name == "liabilities")[BASES]
        for each in (before, after)
    )
    assert new.to_numpy() == approx(old.to_numpy()[1:], rel=1e-9, abs=1e-9)
    assert after.to_dict()["fair_value"] == approx(old["fair_value"][1], rel=1e-9)
    old, new = (pd.DataFrame(each.to_dict()["emergence"])[BASES] for each in (before, after))
    assert new.to_numpy() == approx(old.to_numpy()[1:], abs=1e-8)


def test_policies_that_outlast_the_horizon_are_settled_alike(tmp_path):
    options = {"scenarios": 8, "years": 4}
    with pytest.warns(UserWarning, match="outlast the horizon"):
        file = engine.roll("example:annuity", tmp_path, years=4)
    old, new = engine.load_fund("example:annuity", **options), engine.load_fund(file, scenarios=8)
    assert moved(old, new) == {}


def test_each_model_point_keeps_the_mix_that_the_rules_gave_it(tmp_path):
    fund = varied("unit_linked", rules=rulelang.loads(LIFESTYLE))
    once = assert_goes_on(fund, tmp_path / "1", 1e-11)
    assert list(once.book.policies["current_equity_weight"]) == [0.625, 0.125]
    assert_goes_on(once, tmp_path / "2", 1e-11)


def test_a_fall_in_equities_reaches_each_model_point_by_its_own_mix():
    """A stress is the same as a table with the units and mixes that it leaves."""

    def fund(units, weights, usual):
        policies = table("unit_linked").assign(units=units, current_equity_weight=weights)
        return varied("unit_linked", {"policies": policies, "equity_weight": usual})

    stressed = apply_stress(fund([5000, 3000, 0, 20], [1, None, 0, 0], 0.5), Stress(equity=-0.4))
    by_hand = fund([3000, 2400, 0, 20], [1, None, 0, 0], 0.375)
    ours, theirs = (engine.run(each, threads=1) for each in (stressed, by_hand))
    assert (ours.assets, ours.bel, ours.pvfp) == approx((5490, theirs.bel, theirs.pvfp), rel=1e-12)
    assert ours.leakage.accounting < 1e-12


def test_a_year_that_leaves_no_assets_is_refused(tmp_path):
    """The fee takes all the units, and the cover goes on."""
    policy = pd.DataFrame({"age": [50], "term": 5, "units": 20, "sum_assured": 4000})
    fund = engine.load_fund("example:unit_linked", scenarios=8, settings={"policies": policy})
    with pytest.raises(InputError, match="the fund has no assets"):
        assert_goes_on(fund, tmp_path)
    assert not any(tmp_path.iterdir())


@each_model
def test_new_business_is_worth_what_it_adds_to_a_fund_without_it(model):
    policies = table(model).assign(seniority=[0, 7, 2, 1])
    spent = {"mcev": {"year_ended": {"acquisition_expenses": 25}}}
    whole = mcev(varied(model, {"policies": policies} | spent))
    rest = mcev(varied(model, {"policies": policies[1:], "mcev": {}}))
    assert whole["vnb"] == approx(whole["mcev"] - rest["mcev"] - 25, abs=1e-9)
    assert abs(whole["vnb"] + 25) > 1


@each_model
def test_an_actual_year(model, tmp_path):
    old = varied(model, {"mcev": {"non_hedgeable_capital": 0}, "provisions.own_funds": 0})
    assert_goes_on(old, tmp_path)
    expected = pd.read_csv(tmp_path / "policies.csv")

    def actual(settings):
        return engine.load_fund(tmp_path, scenarios=8, settings=settings)

    # A tenth more leave, and take their reserves: a tenth of the future profits is lost.
    fewer = moved(old, actual({"policies": scaled(expected, 0.9)}))
    assert fewer == approx({"experience": -0.1 * mcev(actual({}))["vif"]})

    sold = scaled(expected[:1], 2).assign(id="new", seniority=0)
    changes = {
        "new_business": {"policies": pd.concat([expected, sold])},
        "assumptions": {"decrements.mortality_factor": 1.1},
        "economic": {"curve": {"rates": ["3%"]}},
        "other_operating": (
            {"equity_weight": 0.2} if model == "unit_linked" else {"prudential.interest": 0.01}
        ),
    }
    for line, change in changes.items():
        assert moved(old, actual(change)).keys() == {line}
    together = {key: value for change in changes.values() for key, value in change.items()}
    assert moved(old, actual(together)).keys() == changes.keys()
