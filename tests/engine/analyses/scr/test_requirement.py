"""Without rate volatility the small fund's guaranteed flows have a closed form, met to rounding."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import engine
from engine.analyses.scr import market
from engine.analyses.scr.life import life_capital, run_off
from engine.analyses.scr.losses import Loss, aggregate_losses, pair
from engine.protocol.settings.stress import Stress
from engine.valuation.context import RunContext
from engine.valuation.shocks import apply_stress
from engine.valuation.workers import Threads
from rulelang import InputWarning
from rulelang.diagnostics import InputError
from tests.engine.analyses.stress import small
from tests.engine.analyses.stress.small import BOND, first_year, guaranteed, opened

UP = 0.03 * (1 + np.array([70, 70, 64, 59, 55, 52, 49, 47, 44, 42]) / 100)
DOWN = 0.03 * (1 - np.array([75, 65, 56, 50, 46, 42, 39, 36, 33, 31]) / 100)
USUAL = {"symmetric_adjustment": 0.02}
BY_HAND = {
    "rates": guaranteed(DOWN) - guaranteed() - BOND * ((1.03 / (1 + DOWN[5])) ** 6 - 1),
    "equity": 200 * (0.39 + 0.02),
    "spread": BOND * (0.125 + 0.015 * (6 / 1.04 - 5)),
    "mortality": guaranteed(deaths=0.0115) - guaranteed(),
    "lapse": guaranteed(lapses=first_year(1 - 0.95 * 0.6, 0.05)) - guaranteed(),
    "catastrophe": guaranteed(deaths=first_year(0.0115, 0.01)) - guaranteed(),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return small.write(tmp_path_factory.mktemp("small"))


def policies(**changes):
    columns = {
        "age": 50,
        "reserve": [1000],
        "term": 10,
        "guarantee": 0.02,
        "charge": 0,
        "sharing": 0,
    }
    return pd.DataFrame(columns | changes)


@pytest.fixture(scope="module")
def rigid(path):
    return engine.scr(path)


@pytest.fixture(scope="module")
def sharing(path):
    return engine.scr(opened(path, policies=policies(sharing=0.9)))


def by_risk(result, column):
    return result.modules.set_index("risk")[column][list(BY_HAND)].to_dict()


def test_the_basic_capital_is_that_of_a_hand_calculation(rigid):
    assert by_risk(rigid, "net") == pytest.approx(BY_HAND, rel=1e-9)
    r, e, s, m, lapse, c = BY_HAND.values()
    market = np.sqrt(r**2 + e**2 + s**2 + r * e + r * s + 1.5 * e * s)
    life = np.sqrt(m**2 + lapse**2 + c**2 + 0.5 * m * c + 0.5 * lapse * c)
    assert rigid.bscr == pytest.approx(np.sqrt(market**2 + life**2 + 0.5 * market * life), rel=1e-9)
    assert [each for each in rigid.modules["binding"] if each] == ["rates_down", "mass_lapse"]
    rise = guaranteed(UP) - guaranteed() - BOND * ((1.03 / (1 + UP[5])) ** 6 - 1)
    assert rigid.shocks["gross"][0] == pytest.approx(rise, rel=1e-9)


def test_a_fund_with_no_discretion_has_no_adjustment(path):
    fund = opened(path, scenarios__rate_volatility=0.01, params={"flight": 3})
    result = engine.scr(fund)
    assert result.bscr > 100
    assert (result.fdb, result.adjustment) == pytest.approx((0, 0), abs=1e-9)
    # The two differ only by the noise of the control variate.
    assert abs(result.net_bscr - result.bscr) < result.estimate("net_bscr")[1]


def test_the_gross_run_leaves_discretionary_benefits_unchanged(sharing, rigid):
    """Were any change in them left, the losses would not be those of guarantees alone."""
    assert sharing.fdb > 20
    gross, expected = (
        each.shocks.set_index("shock")["gross"].dropna() for each in (sharing, rigid)
    )
    expected["lapse_down"] = guaranteed(lapses=0.025) - guaranteed()
    expected["longevity"] = guaranteed(deaths=0.008) - guaranteed()
    assert gross.to_dict() == pytest.approx(expected[gross.index].to_dict(), rel=1e-9)
    assert {"rates_up", "rates_down", "equity_type_1", "lapse_down"} <= set(gross.index)
    fallen = engine.stress(sharing.base.fund, {"equity": {"equity": "-41%"}}).rows
    absorbed = sharing.shocks.set_index("shock")["absorbed"]["equity_type_1"]
    assert 0 < absorbed == pytest.approx(-fallen["fdb_delta"][1], rel=1e-9)


def test_lapses_that_follow_a_cut_in_bonuses_are_not_in_the_gross_loss(path):
    result = engine.scr(opened(path, policies=policies(sharing=0.9), params={"flight": 10}))
    assert by_risk(result, "gross")["equity"] == pytest.approx(BY_HAND["equity"], rel=1e-12)


def test_the_adjustment_is_what_the_rules_absorb_up_to_the_fdb(sharing):
    assert sharing.bscr - sharing.net_bscr > 0
    assert -sharing.adjustment == pytest.approx(min(sharing.bscr - sharing.net_bscr, sharing.fdb))
    assert sharing.scr == pytest.approx(sharing.bscr + sharing.adjustment)


def test_the_same_benefits_are_not_given_up_twice(path):
    """Each shock alone takes most of a hidden gain that would have gone to policyholders."""
    equities = {"market_value": 260, "book_value": 200}
    estate = {"market_value": 140, "book_value": 100}
    assets = {"bonds": "bonds.csv", "equities": equities, "property": estate}
    quiet = {"scenarios__equity_volatility": 0, "scenarios__property_volatility": 0}
    result = engine.scr(opened(path, policies=policies(sharing=1, term=1), assets=assets, **quiet))
    assert result.bscr - result.net_bscr > result.fdb > 0
    assert result.adjustment == pytest.approx(-result.fdb)


def test_a_life_shock_strikes_only_the_policies_on_which_it_loses(path):
    """Money guaranteed 4% is a relief when it leaves; money guaranteed 2% is a loss."""
    two = policies(reserve=[500, 500], guarantee=[0.02, 0.04])
    shocks = engine.scr(opened(path, policies=two)).shocks.set_index("shock")["net"]
    assert shocks["mass_lapse"] == pytest.approx(BY_HAND["lapse"] / 2, rel=1e-9)
    staying = guaranteed(lapses=0.025, guarantee=0.04) - guaranteed(guarantee=0.04)
    assert shocks["lapse_down"] == pytest.approx(staying / 2, rel=1e-9)
    whole = engine.scr(opened(path, policies=two, scr__group_by=[])).shocks.set_index("shock")
    assert np.isnan(whole["net"]["mass_lapse"])


def test_the_risk_margin_is_the_cost_of_life_capital_as_it_runs_off(path, rigid):
    """With no discretion, the best estimate at each year is a ratio of closed forms."""
    years = np.arange(10)
    leaving = np.append(np.full(9, 1 - 0.99 * 0.95), 1) * (0.99 * 0.95) ** years
    flows = leaving * 1.02 ** (years + 1)
    left = np.array([sum(flows[t:] / 1.03 ** (years[t:] + 1 - t)) for t in years])
    life = life_capital(rigid.base, RunContext(Threads(1))).mean()
    np.testing.assert_allclose(life * run_off(rigid.base), life * left / left[0], rtol=1e-12)
    costs = life * run_off(rigid.base) / 1.03 ** (years + 1)
    assert rigid.risk_margin == pytest.approx(0.06 * costs.sum(), rel=1e-12)
    with pytest.warns(InputWarning, match="provisional"):
        later = engine.scr(opened(path, valuation_date="2027-01-30"))
    assert later.risk_margin == pytest.approx(0.0475 * costs @ 0.96**years, rel=1e-12)


def test_two_types_of_equity_are_aggregated(path):
    result = engine.scr(opened(path, scr__type_2_equities=0.25))
    first, second = 150 * 0.41, 50 * 0.51
    expected = np.sqrt(first**2 + second**2 + 1.5 * first * second)
    assert by_risk(result, "gross")["equity"] == pytest.approx(expected)


def test_bonds_without_a_rating(path):
    bonds = pd.read_csv(path.with_name("bonds.csv")).drop(columns="rating")
    with pytest.warns(InputWarning, match="shocked as unrated"):
        result = engine.scr(opened(path, assets__bonds=bonds))
    assert by_risk(result, "gross")["spread"] == pytest.approx(
        BOND * (0.15 + 0.017 * (6 / 1.04 - 5))
    )
    exempt = engine.scr(opened(path, assets__bonds=bonds.assign(issuer="ÉTAT"), scr=USUAL))
    assert by_risk(exempt, "gross")["spread"] == 0
    with pytest.raises(InputError, match="does not know the rating `good`"):
        engine.scr(opened(path, assets__bonds=bonds, scr__rating="good"))


def test_no_bond_is_shocked_unseen(path, rigid):
    note = rigid.shocks.set_index("shock")["note"]["spread"]
    assert note == f"on 1 bond worth {BOND:.0f}, of `corporate`"
    with pytest.raises(InputError, match="did you mean `corporate`"):
        engine.scr(opened(path, scr__exempt_issuers=["corporat"]))
    with pytest.warns(InputWarning, match="no bond is exempt"):
        engine.scr(opened(path, scr=USUAL))


def test_a_stress_moves_the_curve_without_volatility_adjustment_too(path, monkeypatch):
    fund, terms = opened(path), np.arange(1.0, 11)
    basic = opened(path, curve={"rates": [0.028, 0.028], "terms": [1, 50]}).scenarios.curve
    monkeypatch.setattr(market, "open_curve", lambda *_: basic)
    monkeypatch.setattr(market, "evolve", lambda settings, **_: settings)
    curve = SimpleNamespace(volatility_adjustment=True)
    adjusted = evolve(fund, settings=evolve(fund.settings, curve=curve))
    found = market.basic_curve(apply_stress(adjusted, Stress(rates=0.01)))
    np.testing.assert_allclose(found.zero_rates(terms), 0.038, rtol=1e-12)


def test_the_error_of_an_aggregate_is_its_spread_over_samples():
    """400 samples give their standard deviation to about 4%."""
    samples = np.random.default_rng(0).normal([[3], [4]], [[1], [2]], (400, 2, 100))
    totals = np.array(
        [aggregate_losses([Loss(a, a), Loss(b, b)], pair(0.5)).net for a, b in samples]
    )
    errors = totals.std(axis=1, ddof=1) / 10
    assert errors.mean() == pytest.approx(totals.mean(axis=1).std(), rel=0.12)
