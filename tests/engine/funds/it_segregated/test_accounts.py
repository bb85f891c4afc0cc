"""Small funds on one flat, certain scenario at 4%, whose accounts can be done by hand."""

import pandas as pd
import pytest

import engine
import rulelang
from tests.engine.funds.certain import write_fund

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

POLICY = {"age": 40, "reserve": 1000, "guarantee": 0.0, "charge": 0.0, "sharing": 1.0}
FONDO = {"fondo_utili": True}
# As params, so that all these tests share one compilation. Sales and draws are in the first year.
RULES = rulelang.loads("""
ruleset "By hand" for it_segregated
param on_equities: money = 0
param on_bonds: money = 0
param draw: money = 0
param lapses: rate = 0%
param durable: rate = 0%
param drift: rate = 0%
decide target_return = 4%
decide realise_equity_gains = if year == 1 then on_equities else 0
decide realise_bond_gains = if year == 1 then on_bonds else 0
decide fondo_utili_draw = if year == 1 then draw else 0
decide extra_lapse = if policy.fondo_utili then 0 else lapses
decide cash_weight = (1 - drift) * opening_cash_weight
decide immobilizzati_share = durable
""")
# Worth 1,144 after a year, with no dividend.
EQUITIES = {"assets.cash": 0, "assets.equities": {"market_value": 1100, "book_value": 1000}}


def bonds(*coupons, term=2, spread=0.0, nominal=1000):
    """Booked at par. With two years to run, a coupon of 1.92% is worth 98% in a year's time."""
    columns = {"nominal": nominal, "book_value": nominal, "term": term, "spread": spread}
    return pd.DataFrame({"coupon": coupons} | columns)


@pytest.fixture
def run(tmp_path):
    fund = write_fund(tmp_path, "it_segregated", "italy/standard", 10, 0.04, ["corporate_tax"])

    def run(policies=({},), settings=None, **params):
        table = pd.DataFrame([POLICY | {"fondo_utili": False} | policy for policy in policies])
        changes = {"policies": table} | (settings or {})
        result = engine.run(fund, rules=RULES, params=params, settings=changes, threads=1)
        assert result.leakage.accounting < 1e-13
        return result

    return run


@pytest.mark.parametrize(
    ("terms", "served", "guarantee_cost"),
    [
        ({"sharing": 0.8, "charge": 0.005}, 0.032, 0),
        ({"sharing": 0.8, "charge": 0.015}, 0.025, 0),
        ({"sharing": 0.8, "charge": 0.015, "guarantee": 0.03}, 0.03, 5),
    ],
)
def test_sharing_the_minimum_charge_or_the_guarantee_binds(run, terms, served, guarantee_cost):
    first = run([terms], {"law.corporate_tax": 0.25}).yearly.loc[1]
    assert (first.fund_return, first.served_rate) == pytest.approx((0.04, served))
    assert first.guarantee_cost == pytest.approx(guarantee_cost)
    assert first.dividends == pytest.approx(0.75 * (40 - 1000 * served))


def test_the_lag_blends_in_last_years_return_of_the_contracts_own_kind(run):
    returns = {"returns": {"lag_months": 3, "last": 0.02, "last_with_fondo_utili": 0.06}}
    assert list(run(settings=returns).yearly.served_rate[:2]) == pytest.approx([0.035, 0.04])
    assert run([FONDO], returns).yearly.served_rate[1] == pytest.approx(0.045)


def test_investment_expenses_fall_on_shareholders_and_not_on_the_return(run):
    first = run(settings={"assets.expenses": 0.01}).yearly.loc[1]
    assert (first.fund_return, first.dividends) == pytest.approx((0.04, -10.4))


def test_only_gains_realised_reach_the_return_and_no_more_than_there_are(run):
    assert run(settings=EQUITIES, on_equities=30).yearly.served_rate[1] == pytest.approx(0.03)
    for wanted, realised in ((500, 144), (-5, 0)):
        result = run(settings=EQUITIES, on_equities=wanted)
        assert result.yearly.realised_gains[1] == pytest.approx(realised)
        assert result.corrections["realise_equity_gains"] == 2


def test_circolanti_are_written_down_bond_by_bond_and_immobilizzati_not_at_all(run):
    """One bond is worth 98% after a year and the other 102%, so together they show no loss."""
    pair, opening = bonds(0.0192, 0.0608, nominal=500), 500 - (9.6 / 1.04 + 509.6 / 1.04**2)
    result = run(settings={"assets.bonds": pair, "assets.cash": opening})
    assert result.to_dict()["write_downs"] == pytest.approx(opening)
    first = result.yearly.loc[1]
    assert (first.write_downs, first.gaap_assets) == pytest.approx((10, first.reserves))
    assert first.fund_return == pytest.approx(0.04)
    assert first.dividends == pytest.approx(0.04 * opening + opening - 10)

    first = run(settings={"assets.immobilizzati": pair, "assets.cash": 0}).yearly.loc[1]
    assert (first.write_downs, first.dividends) == pytest.approx((0, 0), abs=1e-9)


def test_realising_a_loss_already_written_down_passes_it_to_policyholders(run):
    settings = {"assets.bonds": bonds(0.0192), "assets.cash": 40}
    kept, sold = (run(settings=settings, on_bonds=loss).yearly.loc[1] for loss in (0, -13))
    assert (kept.fund_return, sold.fund_return) == pytest.approx((20.8 / 1040, 7.8 / 1040))
    assert (kept.write_downs, sold.write_downs) == pytest.approx((20, 7))
    assert sold.gaap_return == pytest.approx(kept.gaap_return)
    assert sold.dividends - kept.dividends == pytest.approx(12.5)


def test_gains_wait_in_the_fondo_utili_for_eight_years_at_most(run):
    yearly = run([FONDO], EQUITIES, on_equities=50, draw=20).yearly
    assert (yearly.fund_return[1], yearly.served_rate[1]) == pytest.approx((0.05, 0.02))
    assert list(yearly.fondo_utili[:9]) == pytest.approx([30] * 8 + [0])
    assert yearly.served_rate[9] == pytest.approx(30 / 1050)


def test_a_draw_takes_the_oldest_vintage_and_stops_at_zero(run):
    settings = {"provisions.fondo_utili": [30, 0, 0, 0, 0, 0, 5], "assets.cash": 1035}
    assert list(run([FONDO], settings, draw=10).yearly.fondo_utili[:8]) == [25] * 7 + [0]
    result = run([FONDO], settings, draw=99)
    assert (result.yearly.fondo_utili_release[1], result.corrections["fondo_utili_draw"]) == (35, 2)


def test_a_net_loss_reaches_the_return_and_leaves_the_fondo_utili_alone(run):
    settings = {"assets.bonds": bonds(0.0192), "assets.cash": 40, "provisions.fondo_utili": [1]}
    first = run([FONDO], settings, on_bonds=-13).yearly.loc[1]
    assert (first.fondo_utili_return, first.fondo_utili) == pytest.approx((7.8 / 1040, 1))


def test_a_mixed_fund_sets_aside_only_the_share_of_the_contracts_with_a_fondo_utili(run):
    policies = [{"reserve": 750}, FONDO | {"reserve": 230}]
    settings = EQUITIES | {"provisions.fondo_utili": [20]}
    first = run(policies, settings, on_equities=40, draw=5).yearly.loc[1]
    assert (first.gains_set_aside, first.fondo_utili) == pytest.approx((10, 25))
    assert (first.fund_return, first.fondo_utili_return) == pytest.approx((0.04, 0.02))
    assert first.reserves == pytest.approx(750 * 1.04 + 230 * 1.02)
    assert first.target_missed == 1


def test_a_fondo_utili_that_outlives_its_contracts_goes_to_the_others(run):
    policies = [{"reserve": 500}, FONDO | {"reserve": 480, "term": 1}]
    yearly = run(policies, {"provisions.fondo_utili": [20]}).yearly
    assert (yearly.fund_return[2], yearly.fondo_utili[2]) == pytest.approx((0.04 + 20 / 540, 0))


def test_immobilizzati_are_sold_only_to_pay_and_their_loss_counts_next_year(run):
    """Half of 1,019.20 leaves. The coupon pays 19.20, and bonds sold at 98% the rest."""
    result = run(settings={"assets.immobilizzati": bonds(0.0192), "assets.cash": 0}, lapses=0.5)
    assert result.yearly.realised_gains[2] == pytest.approx(-490.4 / 0.98 * 0.02)
    assert result.corrections["immobilizzati_sold"] == 2


def test_new_bonds_are_classed_as_ordered(run):
    assert run(drift=1, durable=0.25).yearly.immobilizzati[2] == pytest.approx(260)
    assert run(drift=1, durable=1.5).corrections["immobilizzati_share"] == 2 * 9


@pytest.mark.parametrize("category", ["bonds", "immobilizzati"])
def test_the_two_ways_of_risk_neutralising_give_one_value_and_two_patterns_of_return(run, category):
    """A five-year bond at par, with a coupon of 4% plus its spread. Its policy matures with it."""
    settings = {f"assets.{category}": bonds(0.05, term=5, spread=0.01), "assets.cash": 0}
    returns = {}
    for method in ("factor", "defaults"):
        result = run([{"term": 5}], settings | {"assets.risk_neutral": method})
        assert result.assets == pytest.approx(1000)
        assert abs(result.leakage.total) < 1e-12
        returns[method] = list(result.yearly.fund_return[:5])
    assert returns["defaults"] == pytest.approx([0.04] * 5)
    assert returns["factor"][0] > 0.047
    assert returns["factor"][4] < 0.015


def test_settlement_shares_gains_over_the_funds_books_and_taxes_the_rest(run):
    result = run([{"sharing": 0.75}], EQUITIES | {"years": 1, "law.corporate_tax": 0.25})
    last = result.yearly.loc[1]
    assert (last.final_gains, last.tax, last.final_surplus) == pytest.approx((108, 9, 27))
    assert result.fdb == pytest.approx(108 / 1.04)


@pytest.mark.parametrize(("cash", "dividend"), [(1500, 20), (900, -100)])
def test_own_funds_stay_in_the_fund_but_a_deficit_is_paid_in(run, cash, dividend):
    result = run(settings={"assets.cash": cash})
    assert "does not balance" in result.diagnostics[0].message
    assert result.yearly.dividends[1] == pytest.approx(dividend)
    assert result.yearly.fund_return[2] == pytest.approx(0.04)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"provisions.fondo_utili": [5]}, "no policy with a reserve has a right to it"),
        ({"provisions.fondo_utili": [1] * 9}, "the fondo utili has at most 8 vintages"),
        ({"returns.lag_months": 2}, "needs the key `last`"),
        ({"assets.cash": 0}, "the fund has no assets"),
    ],
)
def test_a_faulty_fund_file(run, settings, words):
    with pytest.raises(rulelang.InputError, match=words):
        run(settings=settings)


def test_each_line_of_equities_is_written_down_on_its_own(run):
    lines = pd.DataFrame({"market_value": [400, 700], "book_value": [500, 500]})
    result = run(settings={"assets.cash": 100, "assets.equities": lines})
    assert result.to_dict()["write_downs"] == pytest.approx(100)
    assert result.yearly.write_downs[1] == pytest.approx(500 - 416)


def test_floating_and_indexed_bonds_are_written_down_from_their_own_book_values(run):
    """The first pays 1% under the rate. The second's real rate is 1% under that of the curve."""
    real = 1.04 / 1.02 - 1
    terms = {
        "coupon_type": ["floating", "indexed"],
        "floating_margin": [-0.01, None],
        "index_ratio": [None, 1],
    }
    table = bonds(0.03, real - 0.01, nominal=500).assign(**terms)
    result = run(settings={"assets.bonds": table, "assets.cash": 20, "scenarios.inflation": 0.02})
    assert result.yearly.write_downs[1] == pytest.approx(5 / 1.04 + 5.1 / (1 + real))
