"""Rolling an Italian fund forward, the movement over its year, and its new business."""

import pandas as pd
import pytest

import engine
from engine.analyses.mcev.api import roll
from engine.analyses.mcev.rolling import write_rolled
from engine.files.examples import example_file
from rulelang import InputError
from tests.engine.analyses.mcev.going_on import assert_goes_on
from tests.engine.analyses.mcev.test_movement import CENT, COLUMNS, lines_that_moved, moved
from tests.engine.funds.certain import write_fund
from tests.engine.funds.it_segregated.test_accounts import POLICY, RULES, bonds

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

POLICIES, BONDS = (
    pd.read_csv(example_file("italy").with_name(f"{name}.csv")) for name in ("policies", "bonds")
)
MCEV = {"shareholder_assets": 3e7, "non_hedgeable_capital": 5e6}
PREMIUMS = {"equity_premium": 0.04, "property_premium": 0.02, "bond_premium": 0.003}
EXACT = 1e-11
LOSSES = {
    "assets.equities": {"market_value": 2e7, "book_value": 2.8e7, "income": 0.03},
    "assets.bonds": BONDS.query("category == 'circolante'").assign(spread=0.02),
}


def italian(settings=None, years=8, **options):
    """The example, under the risk-neutralisation that a table of bonds can restate exactly."""
    settings = {"assets.risk_neutral": "factor", "mcev": MCEV} | (settings or {})
    return engine.load_fund("example:italy", scenarios=8, years=years, settings=settings, **options)


def by_hand(folder, policies, settings, **params):
    """On a certain 4%, without tax."""
    file = write_fund(folder, "it_segregated", "italy/standard", 5, 0.04, ["corporate_tax"])
    table = pd.DataFrame([POLICY | {"seniority": 1, "fondo_utili": False} | p for p in policies])
    settings = {"policies": table, "mcev.non_hedgeable_capital": 0} | settings
    return engine.load_fund(file, rules=RULES, params=params, settings=settings, scenarios=8)


def test_the_example_goes_on_to_its_own_horizon(tmp_path):
    # Under `defaults`, one spread is fitted to each bond again, which moves its expected flows.
    # Money stays within 1e-7 of the opening assets, but late rates are those of a smaller fund.
    assert_goes_on(italian({"assets.risk_neutral": "defaults"}, None), tmp_path / "as is", 1e-6)
    assert_goes_on(italian(years=None), tmp_path / "factor", EXACT)


def test_a_rolled_fund_rolls_again_with_its_risk_premiums(tmp_path):
    once = assert_goes_on(italian({"mcev": MCEV | PREMIUMS}), tmp_path / "once", EXACT)
    assert assert_goes_on(once, tmp_path / "twice", EXACT).settings.elapsed_years == 2


@pytest.mark.parametrize("rules", ["standard", "fondo_utili", "gaap_aligned", "passive"])
def test_the_library_goes_on_through_losses_and_sales(rules, tmp_path):
    settings = LOSSES | {"decrements.lapses": 0.3, "provisions.tax_losses": 2e7}
    settings["assets.property"] = {"market_value": 1.4e7, "book_value": 1e7}
    if rules == "fondo_utili":
        settings["policies"] = POLICIES.assign(fondo_utili=True)
    fund = italian(settings, rules=f"italy/{rules}")
    left = assert_goes_on(fund, tmp_path, EXACT).settings.provisions
    assert left.carried_gains < 0 < min(left.carried_write_downs, left.tax_losses)


def test_bonds_are_sold_to_steer_and_then_bought_in_both_categories(tmp_path):
    params = {"target_speed": 1, "target_spread": -0.02, "immobilizzati_ceiling": 0.8}
    fund = italian(LOSSES, params=params)
    later = assert_goes_on(fund, tmp_path, EXACT).book
    before, after = (
        pd.Series(book.assets.bonds.nominal, book.assets.bonds.ids) for book in (fund.book, later)
    )
    assert (after / before).max() < 0.99
    assert later.assets.bonds.ids[-1] == later.immobilizzati.bonds.ids[-1] == ""


def test_terms_that_run_out_in_the_year(tmp_path):
    turn = POLICIES.index % 3
    policies = POLICIES.assign(
        term=POLICIES["term"].mask(POLICIES.index % 7 == 0, 1),
        premium=POLICIES["reserve"] / 20,
        premium_term=turn,
        guarantee_term=2 - turn,
        later_guarantee=0.005,
    )
    settings = {"policies": policies, "decrements.partial_lapses": 0.02, "returns": {}}
    settings |= {"provisions.fondo_utili": [1e5] * 8, "assets.cash": 4e7}
    fund = italian(settings, rules="italy/standard")
    assert len(assert_goes_on(fund, tmp_path, EXACT).book.policy_names) < len(policies)


def test_what_the_last_trades_carry_by_hand(tmp_path):
    """Equities bought for 1,000 are worth 832 after a year, which shareholders make good. Then
    half of the policies mature, and all the cash and some equities pay them."""
    equities = {"market_value": 800, "book_value": 1000}
    policies = [{"reserve": 400, "term": 1}, {"reserve": 400}]
    fund = by_hand(tmp_path, policies, {"assets.cash": 0, "assets.equities": equities})
    later = assert_goes_on(fund, tmp_path / "later", EXACT).settings
    sold = (400 + 32) / 832  # The benefit, and the year's reversal of write-downs as a dividend.
    assert later.provisions.carried_gains == pytest.approx(-168 * sold)
    assert later.provisions.carried_write_downs == pytest.approx(168 * sold)
    assert later.assets.equities.market_value == pytest.approx(400)


def test_a_fund_left_with_immobilizzati_alone(tmp_path):
    settings = {"assets.cash": 0, "assets.immobilizzati": bonds(0.02, term=6)}
    settings["assets.equities"] = {"market_value": 0, "book_value": 0, "income": 0.03}
    fund = by_hand(tmp_path, [{}], settings, lapses=0.3)
    later = assert_goes_on(fund, tmp_path / "later", EXACT).book
    assert later.assets.book_value == pytest.approx(0, abs=1e-9)
    assert later.carried_gains < 0


def test_a_fondo_utili_that_outlives_its_contracts_is_due_at_once(tmp_path):
    policies = [{"reserve": 400, "term": 1, "fondo_utili": True}, {"reserve": 570}]
    fund = by_hand(tmp_path, policies, {"provisions.fondo_utili": [10, 20]})
    later = assert_goes_on(fund, tmp_path / "later", EXACT)
    assert list(later.book.fondo_utili) == [0] * 7 + [30]


def test_a_return_that_no_fund_file_can_hold_is_refused(tmp_path):
    file = write_fund(tmp_path, "it_segregated", "italy/standard", 5, 0.25)
    pd.DataFrame([POLICY | {"sharing": 0.5}]).to_csv(tmp_path / "policies.csv", index=False)
    file.write_text('policies = "policies.csv"' + file.read_text())
    with pytest.raises(InputError, match="the expected year") as refused:
        roll(file, tmp_path / "later")
    assert "last" in str(refused.value)
    assert not (tmp_path / "later").exists()


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """A fund, and what makes its actual year from the expected one."""
    old, folder = italian({"mcev.non_hedgeable_capital": 0}, 4), tmp_path_factory.mktemp("expected")
    expected = engine.load_fund(write_rolled(old, folder)[0]).settings

    def actual(settings):
        return engine.load_fund(folder, scenarios=8, settings=settings)

    return old, expected, pd.read_csv(folder / "policies.csv"), actual


@pytest.mark.parametrize(
    ("change", "line"),
    [
        ({"returns.last": 0.05, "returns.last_with_fondo_utili": 0.04}, "economic"),
        ({"returns.lag_months": 6}, "other_operating"),
        ({"provisions.fondo_utili": [2e6], "provisions.carried_gains": 2e6}, "economic"),
        ({"curve": {"rates": [0.045]}, "assets.equities.market_value": 2e7}, "economic"),
    ],
)
def test_one_change_moves_one_line(year, change, line):
    old, *_, actual = year
    assert lines_that_moved(moved(old, actual(change))) == {line}


def with_sales(policies, reserve):
    sold = policies.tail(2).assign(id=["new 1", "new 2"], seniority=0, reserve=reserve / 2)
    return pd.concat([policies, sold], ignore_index=True)


def test_more_lapses_and_new_business(year):
    old, expected, policies, actual = year
    held = with_sales(policies.assign(reserve=0.98 * policies["reserve"]), 2e7)
    cash = expected.assets.cash + held["reserve"].sum() - policies["reserve"].sum()
    result = moved(old, actual({"policies": held, "assets.cash": cash}))
    # The money came and went as cash, and not in the fund's own mix: that is economic.
    assert lines_that_moved(result) == {"experience", "new_business", "economic"}
    for line in ("experience", "new_business", "economic"):
        assert result.lines.loc[line, COLUMNS[:2]].sum() == pytest.approx(0, abs=CENT)


def test_new_business_brings_a_slice_of_both_categories_at_market_prices(tmp_path):
    """The fund without it, by hand: a fifth less of each holding, with the same gains."""

    def fund(policies, share):
        def held(market, book):
            return {"market_value": share * market, "book_value": book - (1 - share) * market}

        settings = {
            "assets.bonds": bonds(0.01, term=4, nominal=share * 300).assign(**held(260, 300)),
            "assets.immobilizzati": bonds(0.06, term=7, nominal=share * 400).assign(
                **held(440, 400)
            ),
            "assets.equities": held(200, 150),
            "assets.cash": share * 100,
            "provisions": {"fondo_utili": [20], "carried_gains": 5},
        }
        return engine.mcev(by_hand(tmp_path, policies, settings), sensitivities=False, threads=1)

    old = {"reserve": 685, "charge": 0.01, "fondo_utili": True}
    both = fund([old, old | {"reserve": 200, "seniority": 0, "charge": 0.015}], 1)
    assert both.to_dict()["vnb"] == pytest.approx(both.mcev - fund([old], 0.8).mcev, abs=1e-9)


def test_a_fondo_utili_that_only_new_contracts_have_is_part_of_the_new_business(tmp_path):
    def fund(policies, **settings):
        return engine.mcev(by_hand(tmp_path, policies, settings), sensitivities=False, threads=1)

    old = {"reserve": 700, "charge": 0.01}
    new = old | {"reserve": 290, "seniority": 0, "fondo_utili": True}
    both = fund([old, new], provisions={"fondo_utili": [10]})
    added = both.mcev - fund([old], assets={"cash": 700}).mcev
    assert both.to_dict()["vnb"] == pytest.approx(added, abs=1e-9)
