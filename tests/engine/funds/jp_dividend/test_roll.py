"""Rolling a Japanese fund forward, the movement over its year, and its new business."""

import pandas as pd
import pytest
from attrs import evolve

import engine
from engine.analyses.mcev.rolling import write_rolled
from engine.files.examples import example_file
from rulelang import InputError
from tests.engine.analyses.mcev.going_on import assert_goes_on
from tests.engine.analyses.mcev.test_movement import CENT, COLUMNS, lines_that_moved, moved
from tests.engine.funds.jp_dividend.small_case import small_fund
from tests.engine.funds.jp_dividend.synthetic import AMOUNTS, example_policies, japanese_fund
from tests.engine.funds.jp_dividend.test_two_passes import yields_of

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

POLICIES, BONDS = example_policies(), pd.read_csv(example_file("japan").with_name("bonds.csv"))
MCEV = {"shareholder_assets": 5e6, "non_hedgeable_capital": 1e6}
EXACT = 1e-11


def japanese(settings=None, years=8, **options):
    return japanese_fund(8, years, {"mcev": MCEV} | (settings or {}), **options)


def test_the_example_goes_on_to_its_own_horizon(tmp_path):
    assert_goes_on(japanese(years=None, rules=None), tmp_path, EXACT)


def test_a_rolled_fund_rolls_again_with_its_risk_premiums(tmp_path):
    premiums = {"equity_premium": 0.04, "bond_premium": 0.003}
    fund = japanese({"mcev": MCEV | premiums, "assets.bonds": BONDS.assign(spread=0.004)})
    once = assert_goes_on(fund, tmp_path / "once", EXACT)
    assert list(once.book.assets.bonds.ids[-6:]) == [""] * 6  # One for each term bought.
    assert assert_goes_on(once, tmp_path / "twice", EXACT).settings.elapsed_years == 2


def test_every_kind_of_contract_goes_on_through_a_fifth_anniversary(tmp_path):
    fund = evolve(small_fund().with_keys({"mcev.non_hedgeable_capital": 0}, "the test"), count=8)
    for year in ("fourth", "fifth"):
        fund = assert_goes_on(fund, tmp_path / year, EXACT)
        assert bool(fund.book.policies["accrued_dividends"][3]) == (year == "fourth")


def test_bonds_are_sold_and_tax_losses_wait(tmp_path):
    # Only the reserves have a table for each sex.
    decrements = {"mortality": 1465, "lapses": 0.3}
    fund = japanese({"decrements": decrements, "provisions.tax_losses": 3e6})
    later = assert_goes_on(fund, tmp_path, EXACT).book
    assert later.assets.bonds.nominal[-1] < 0.9 * fund.book.assets.bonds.nominal[-1]
    assert later.tax_losses > 0


def test_terms_that_run_out_in_the_year(tmp_path):
    turn = POLICIES.index % 3
    policies = POLICIES.assign(
        term=POLICIES["term"].mask(POLICIES["term"].notna() & (turn < 2), turn + 1),
        premium=POLICIES["premium"] * 20,
        premium_term=2 - turn,
        surrender_charge=0.05,
        surrender_charge_term=pd.Series(POLICIES.index % 4).replace(3, None),
    )
    fund = japanese({"policies": policies})
    own_funds = fund.book.measure_free_assets(fund.scenarios.curve)
    fund = japanese({"policies": policies, "provisions.own_funds": own_funds})
    assert len(assert_goes_on(fund, tmp_path, EXACT).book.policy_names) < len(policies)


def test_defaults_leave_the_purchase_yield_as_it_was(tmp_path):
    risky = BONDS.assign(spread=BONDS.index % 2 * 0.01)
    fund = japanese({"assets.bonds": risky, "assets.risk_neutral": "defaults"})
    # One spread is fitted to each bond again, which moves its expected flows.
    assert_goes_on(fund, tmp_path, 1e-7)


def test_cash_buys_bonds_at_negative_rates(tmp_path):
    fund = japanese({"assets.bonds": None, "assets.cash": 9e7, "curve": {"rates": [-0.002]}})
    later = assert_goes_on(fund, tmp_path, EXACT)
    assert list(later.book.assets.bonds.book_yield) == pytest.approx([-0.002] * 6)


def test_negative_excess_interest_is_refused(tmp_path):
    """Falling mortality gives a child's term assurance a negative reserve, on which it accrues."""
    child = {"participation": "interest_sensitive", "sex": "M", "age": 1, "seniority": 1, "term": 5}
    child |= {"sum_assured": 1e6, "maturity_benefit": 0, "premium": 1e3, "guarantee": 0}
    ages = range(100)
    table = pd.DataFrame({"age": ages, "qx": [0.001 if age else 0.05 for age in ages]})
    fund = japanese({"policies": pd.DataFrame([child]), "reserving.mortality": table})
    with pytest.raises(InputError, match="model point `1` has negative `excess_interest`"):
        write_rolled(fund, tmp_path / "later")
    assert not (tmp_path / "later").exists()


def test_a_rolled_first_pass_stores_the_yields_that_were_still_to_come(tmp_path):
    fund = japanese({"store_yields": True})
    later = engine.load_fund(write_rolled(fund, tmp_path)[0])
    tables = [yields_of(engine.run(each)) for each in (fund, later)]
    whole, rest = (each.query("scenario == 0")["purchase_yield"] for each in tables)
    assert list(rest) == pytest.approx(list(whole)[1:], abs=EXACT)


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """A fund, and what makes its actual year from the expected one."""
    old, folder = japanese({"mcev.non_hedgeable_capital": 0}, 4), tmp_path_factory.mktemp("later")
    write_rolled(old, folder)

    def actual(settings):
        return engine.load_fund(folder, scenarios=8, settings=settings)

    return old, pd.read_csv(folder / "policies.csv"), actual


def test_a_liability_only_run_is_compared_only_at_its_own_date(year, tmp_path):
    *_, actual = year
    stored = {"yields": yields_of(engine.run(japanese({"store_yields": True}, 4)))}
    second, other = (japanese(stored | {"decrements.lapse_factor": n}, 4) for n in (1, 2))
    assert lines_that_moved(moved(second, other)) == {"assumptions"}
    with pytest.raises(InputError, match="cannot be rolled forward"):
        write_rolled(second, tmp_path)
    with pytest.raises(InputError, match="`movement` over a year, needs the full projection"):
        moved(second, actual({}))


@pytest.mark.parametrize(
    ("change", "lines"),
    [
        ({"reserving.mortality": 1465}, {"other_operating"}),
        ({"curve": {"rates": [0.03]}, "store_yields": True}, {"economic"}),
        ({"decrements.mortality_factor": 1}, {"assumptions"}),
    ],
)
def test_one_change_moves_one_line(year, change, lines):
    old, _, actual = year
    assert lines_that_moved(moved(old, actual(change))) == lines


SOLD = pd.DataFrame(
    {
        "id": ["yearly", "single"],
        "sum_assured": [4e6, None],
        "maturity_benefit": [4e6, 1e6 * 1.01**10],
        "premium": [4.2e5, 0],
    }
).assign(participation="annual", age=40, seniority=0, term=10, guarantee=0.01, count=100, segment=1)
BROUGHT = 4.2e5 + 1e6
"""The first yearly premium, held in full, and the single one, which grows at the guarantee."""


def test_more_lapses_and_new_business(year):
    old, policies, actual = year
    fewer = policies.assign(**{name: 0.98 * policies[name] for name in AMOUNTS})
    held = pd.concat([fewer, SOLD.assign(mortality_table="M")], ignore_index=True)
    expected = actual({}).book
    cash = expected.assets.cash - 0.02 * sum(expected.liabilities.values()) + BROUGHT
    result = moved(old, actual({"policies": held, "assets.cash": cash}))
    # The money came and went as cash, and not in the fund's own mix: that is economic.
    assert lines_that_moved(result) == {"experience", "new_business", "economic"}
    for line in ("experience", "new_business", "economic"):
        assert result.lines.loc[line, COLUMNS[:2]].sum() == pytest.approx(0, abs=CENT)


def test_new_business_brings_a_slice_of_the_bonds_at_market_prices():
    """The fund without it, by hand: less of each holding, with the same unrealised loss."""

    def valued(policies, share):
        bond = {"nominal": share * 8e7, "coupon": 0.015, "term": 12, "market_value": share * 7.5e7}
        bonds = pd.DataFrame([bond | {"book_value": 8e7 - (1 - share) * 7.5e7}])
        settings = {"policies": policies, "assets.bonds": bonds, "assets.cash": share * 5e6}
        fund = japanese(settings | {"mcev": {"non_hedgeable_capital": 0}})
        return engine.mcev(fund, sensitivities=False, threads=1)

    both = valued(pd.concat([POLICIES, SOLD.assign(sex="M")], ignore_index=True), 1)
    added = both.mcev - valued(POLICIES, 1 - BROUGHT / 8e7).mcev
    assert both.to_dict()["vnb"] == pytest.approx(added, abs=CENT)
