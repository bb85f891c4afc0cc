import pickle
from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import engine
from engine.files.mortality.reading import read_mortality
from engine.protocol.settings.stress import Stress
from engine.valuation.projection import Projection
from engine.valuation.shocks import apply_stress
from rulelang.diagnostics import InputError, Log
from tests.engine.funds.plain import by_hand
from tests.engine.funds.plain.paper import run

pytestmark = pytest.mark.filterwarnings("ignore:(?s).*outlast the horizon")

AM92 = {"number": 2360, "select": False}
TABLE = read_mortality(2360, Log())
YEARS = 6
POLICIES = {
    "term_assurance": [
        {"age": 50, "seniority": 10, "term": 6, "count": 3, "sum_assured": 9e4, "premium": 500},
        {"age": 61, "seniority": 7, "term": 2, "count": 1, "sum_assured": 2e4, "premium": 300},
    ],
    "annuity": [
        {"age": 70, "term": 6, "count": 2, "annuity": 900, "escalation": 0.03},
        {"age": 85, "term": 3, "count": 5, "annuity": 4000, "escalation": 0},
    ],
    "unit_linked": [
        {"age": 55, "term": 5, "units": 5000, "guaranteed_amount": 5500, "guarantee": 0.02},
        {"age": 70, "term": 9, "units": 3000, "count": 2, "sum_assured": 4000},
        {"age": 40, "term": 4, "units": 50, "premium": 0},  # The fees use up its units.
    ],
}
for each in POLICIES["unit_linked"]:
    usual = {"count": 1, "premium": 600, "premium_commission": 0.02, "sum_assured": 0}
    each |= {"guarantee": 0, **usual, **each}
BASES = {
    "term_assurance": {"factor": 0.8, "lapse": 0.05, "expense": 20},
    "annuity": {"factor": 0.9, "lapse": 0, "expense": 20},
    "unit_linked": {"factor": 0.9, "lapse": 0.1, "expense": 40, "weight": 0.5, "staying": 0.5},
}
MARGINS = {
    "term_assurance": (0.03125, 0.05, 0.0025, -0.25),
    "annuity": (-0.027778, 0.05, 0.0025, 0),
    "unit_linked": (0.027778, 0.05, 0.0025, 0.25),
}
STORMY = {"scenarios.rate_volatility": "1.5%", "scenarios.inflation_volatility": "1%"}


@cache
def q(age):
    return float(TABLE.rates(age, 0))


def small(model, settings, scenarios=2):
    own = {
        "policies": pd.DataFrame(POLICIES[model]),
        "decrements.mortality": AM92,
        "provisions.own_funds": 70,
    }
    if model != "annuity":
        own["premiums_due"] = "in_advance"
    params = {"staying_for_guarantee": 0.5} if model == "unit_linked" else {}
    return run(model, own | settings, scenarios, years=YEARS, params=params)


def valued_by_hand(model, paths, scenario, margins=(0, 0, 0, 0)):
    path = {
        "deflator": paths.deflator[:, scenario],
        "cash": np.append(1, np.cumprod(1 / paths.prices[:-1, 1, scenario])),
        "equity": paths.equity[:, scenario],
        "prices": paths.price_index[:, scenario],
    }
    basis, values = BASES[model] | {"q": q, "in_advance": True}, Counter()
    for policy in POLICIES[model]:
        values.update(by_hand.project(policy, basis, path, YEARS, margins))
    return values


@pytest.fixture(scope="module", params=POLICIES)
def stormy(request):
    return small(request.param, STORMY, scenarios=40)


def test_each_flow_on_each_path_is_that_of_a_hand_calculation(stormy):
    fund = stormy.fund
    paths = fund.scenarios.paths(0, fund.count, YEARS, 1)
    names = [flow.name for flow in fund.book.accounts.flows if flow.party != "shareholders"]
    for scenario in range(fund.count):
        expected = valued_by_hand(fund.settings.model, paths, scenario)
        ours = stormy.paths.iloc[scenario][names].to_dict()
        assert ours == approx({name: expected[name] for name in names}, rel=1e-11, abs=1e-9)


def test_value_is_conserved_on_every_path(stormy):
    assert stormy.paths["trading_gains"].std() > 1e-3 * stormy.assets
    assert stormy.leakage.accounting < 1e-12
    assert not any(stormy.corrections.values())


def test_a_projection_can_stop_and_go_on(stormy):
    projection = pickle.loads(pickle.dumps(Projection(stormy.fund)))
    paths = projection.paths(range(40))
    whole, stopped = projection.project(paths, 1), projection.start(paths, 1)
    projection.advance(stopped, 1, 1)
    projection.advance(stopped, 2, YEARS)
    assert stopped.ledger.lines.tobytes() == whole.ledger.lines.tobytes()


@pytest.mark.parametrize("model", POLICIES)
def test_the_fair_value_is_the_hand_calculation_with_the_margins(model):
    result = small(model, {"scenarios.equity_volatility": 0, "curve.rates": ["1%", "2%", "4%"]})
    paths, figures = result.fund.scenarios.certainty_equivalent(YEARS, 1), result.to_dict()
    bare, loaded = (
        sum(valued_by_hand(model, paths, 0, margins).values())
        for margins in ((0, 0, 0, 0), MARGINS[model])
    )
    assert [figures["bel"], figures["unadjusted_fair_value"]] == approx([bare, bare], rel=1e-11)
    assert figures["fair_value"] == approx(loaded, rel=1e-11)
    margins = [x for name, x in figures["risk_margins"].items() if not name.endswith("_se")]
    assert sum(margins) == approx(loaded - bare, rel=1e-9)


@pytest.mark.parametrize("timing", ["in_advance", "in_arrears"])
def test_the_net_premium_reserve_equals_the_retrospective_one(timing):
    result = small("term_assurance", {"premiums_due": timing})
    expected = sum(
        by_hand.net_premium_reserve(policy, lambda age: 0.9 * q(age), 0.04, timing == "in_advance")
        for policy in POLICIES["term_assurance"]
    )
    assert result.to_dict()["prudential_liability"] == approx(expected, rel=1e-11)


def test_a_premium_below_the_net_premium_is_reserved_for():
    policy = {"age": [50], "seniority": 0, "term": 1, "sum_assured": 1e4, "premium": 5}
    result = run("term_assurance", {"policies": pd.DataFrame(policy), "decrements.mortality": AM92})
    death = 0.9 * q(50)
    assert result.assets == approx((1e4 * death - 5 * (1 - death)) / 1.04, rel=1e-12)


def test_on_its_own_basis_an_annuitys_reserve_is_its_value_at_any_horizon():
    same = {"prudential.mortality_factor": 0.9, "prudential.expense_per_policy": 20}
    result = run("annuity", same, years=5)
    assert result.bel == approx(result.assets, rel=1e-12)
    assert "outlast the horizon of 5 years" in result.diagnostics[0].message


def test_expenses_on_reserves_are_on_those_of_the_start_of_the_year():
    result = run("unit_linked", {"expenses": {"on_reserves": "0.2%"}}, years=2)
    expected = [10, 0.002 * result.yearly["reserves"][1]]
    assert result.yearly["expenses"].to_numpy() == approx(expected, rel=1e-12)


def test_certain_rates_leave_no_rounding_for_the_control_variate_to_magnify():
    result = small("annuity", {"scenarios.inflation_volatility": "1%"}, scenarios=100)
    assert not result.paths["trading_gains"].any()


def test_a_shock_to_equities_moves_the_units_and_one_to_deaths_leaves_the_assets():
    fallen = engine.run(apply_stress(run("unit_linked").fund, Stress(equity=-0.4)), threads=1)
    assert fallen.to_dict()["prudential_liability"] == approx(4000)
    assert fallen.leakage.accounting < 1e-12
    base = small("annuity", {})
    longer = engine.run(apply_stress(base.fund, Stress(mortality=-0.2)), threads=1)
    assert (longer.assets, longer.bel > base.bel) == (base.assets, True)


@pytest.fixture(scope="module")
def unruly(tmp_path_factory):
    path = tmp_path_factory.mktemp("rules") / "unruly.rules"
    path.write_text(
        """ruleset "Unruly" for unit_linked
        param limit: money = 1_000_000
        decide extra_lapse = if equity_return < -10% then 200% else 0
        decide policy_fee = -policy.units / policy.count
        decide management_charge = 1% * sqrt(1 - policy.units / limit)
        decide equity_weight = if policy.years_left > 1 then 150% else 0
        """,
        encoding="utf-8",
    )
    return path


def test_illegal_decisions_are_corrected_and_a_fund_closes_once_all_have_left(unruly):
    result = run("unit_linked", {"provisions.own_funds": 100}, 40, rules=unruly)
    open_years = round(result.yearly["open"].sum() * 40)
    assert 40 < open_years < 400
    assert result.corrections["policy_fee"] == open_years
    assert result.corrections["extra_lapse"] > 0 and result.corrections["equity_weight"] > 0
    assert result.leakage.accounting < 1e-12


def test_a_rule_that_fails_only_on_the_expected_path_stops_the_run(unruly):
    rosy = {"embedded_value.equity_spread": "20%", "scenarios.equity_volatility": 0}
    with pytest.raises(InputError, match="assumptions of the embedded value"):
        run("unit_linked", rosy, rules=unruly, params={"limit": 9_000})


NEW = {"age": [40], "term": 20, "sum_assured": 5e4, "premium": 180}


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("term_assurance", {"policies": NEW}, "need a column `seniority`"),
        ("term_assurance", {"policies": NEW | {"seniority": 41}}, "older than the life"),
        ("term_assurance", {"policies": NEW | {"seniority": 0}}, "give it `provisions.own_funds`"),
        ("term_assurance", {"decrements.partial_lapses": "1%"}, "has no partial lapses"),
        ("annuity", {"decrements.lapses": "1%"}, "has no lapses"),
        ("annuity", {"policies": {"age": [65], "annuity": 1, "count": 0}}, "but no policies"),
        ("annuity", {"policies": {"age": [65], "annuity": 0}}, "all the amounts"),
        ("unit_linked", {"policies": NEW | {"units": 1, "guarantee": 0.02}}, "needs a `guaranteed"),
        ("unit_linked", {"embedded_value.asset_spread": "1%"}, "asset_spread"),
    ],
)
def test_bad_input_is_refused(model, settings, message):
    settings = {key: pd.DataFrame(x) if key == "policies" else x for key, x in settings.items()}
    with pytest.raises(InputError, match=message):
        engine.load_fund(f"example:{model}", settings=settings)


@pytest.mark.parametrize("model", POLICIES)
def test_the_example_runs_without_a_warning(cli, model):
    result = cli("run", f"example:{model}", "--scenarios", 32, "--threads", 1, "--json")
    assert (result.exit_code, result.json["diagnostics"]) == (0, [])
    assert result.json["fair_value"] > result.json["unadjusted_fair_value"]
