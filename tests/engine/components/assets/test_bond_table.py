"""Bond tables as they come: odd coupons, clean and dirty values, and slips of units."""

from datetime import date

import pandas as pd
import pytest

import engine
from rulelang import InputError
from rulelang.diagnostics import Log
from tests.engine.components.assets.test_bonds import FLAT, bonds, one
from tests.engine.small_funds import load, notes, write_fund

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

HEADER = "nominal,coupon,frequency,maturity,price,book_value"


def fund_of(folder, table, **settings):
    changes = {"assets": {"bonds": "bonds.csv"}, "years": 10} | settings
    return load(folder, "savings", changes, bonds=table)


def test_a_bond_valued_on_its_coupon_date_has_had_that_coupon(tmp_path):
    today = {"valuation_date": date(2025, 8, 15)}
    dated = fund_of(tmp_path, f"{HEADER}\n1000000,5%,2,2031-02-15,100,1000000", **today)
    by_term = fund_of(
        tmp_path, f"{HEADER.replace('maturity', 'term')}\n1000000,5%,2,5.5,100,1000000", **today
    )
    ours, theirs = engine.run(dated), engine.run(by_term)
    assert (notes(dated), len(dated.book.assets.bonds.payments.time)) == ([], 11)
    assert (ours.assets, ours.bel, ours.pvfp) == pytest.approx((1e6, theirs.bel, theirs.pvfp))


@pytest.mark.parametrize(
    ("today", "maturity", "frequency", "accrued"),
    [
        ("2025-02-15", "2031-08-16", 2, 2.5 * 183 / 184),
        ("2024-02-15", "2031-02-15", 1, 0),
        ("2023-12-29", "2031-06-29", 2, 0),
        ("2024-03-28", "2031-09-28", 2, 0),
        ("2022-01-01", "2031-04-01", 4, 0),
    ],
)
def test_a_coupon_on_or_next_to_the_valuation_date(tmp_path, today, maturity, frequency, accrued):
    table = f"{HEADER}\n100,5%,{frequency},{maturity},100,100"
    fund = fund_of(tmp_path, table, valuation_date=date.fromisoformat(today))
    assert fund.book.assets.market_value(fund.scenarios.curve) == pytest.approx(100 + accrued)


@pytest.mark.parametrize("value", ["price", "market_value"])
@pytest.mark.parametrize(
    ("row", "accrued", "coupon"),
    [
        ("4%,1,2036-02-15", 2192, 2192 + 40000 * 46 / 365),
        ("6%,2,2030-01-07", -1141, 0),
        ("6%,2,2026-01-07", -1141, 1e6),
    ],
)
def test_a_stated_accrued_is_believed_and_sets_the_next_coupon(
    tmp_path, value, row, accrued, coupon
):
    quote = 100 if value == "price" else 1000000
    table = f"{HEADER.replace('price', value)},accrued\n1000000,{row},{quote},1000000,{accrued}"
    fund = fund_of(tmp_path, table, provisions={"own_funds": accrued})
    held = fund.book.assets
    assert (held.market_value(fund.scenarios.curve), held.book_value) == pytest.approx(
        (1e6 + accrued,) * 2
    )
    assert (held.bonds.payments.amount[-1], notes(fund)) == (pytest.approx(coupon), [])


def messages(frame):
    bonds(frame, log=(log := Log()))
    return [str(each) for each in log]


JANUARY = {"coupon": 0.05, "maturity": date(2031, 1, 15), "book_value": 100}
ACCRUED = 5 * 350 / 365


@pytest.mark.parametrize(
    ("cells", "market", "book", "words"),
    [
        ({"price": 100}, ACCRUED, ACCRUED, "book values are taken to be clean"),
        ({"price": 100, "clean_values": True}, ACCRUED, ACCRUED, ""),
        ({"price": 100, "clean_values": False}, ACCRUED, 0, ""),
        ({"market_value": 100}, 0, 0, ""),
        ({"market_value": 100, "accrued": 0}, 0, 0, ""),
        ({"market_value": 100, "clean_values": True}, ACCRUED, ACCRUED, ""),
        ({"market_value": 100, "price": 100}, ACCRUED, ACCRUED, ""),
        ({"market_value": 100, "price": 100.05}, ACCRUED, ACCRUED, ""),
        ({"market_value": 100, "price": 98}, 0, 0, "is not its `price`"),
        ({"market_value": 100, "price": 100, "clean_values": False}, 0, 0, "deny it"),
        ({"market_value": 104.8, "price": 100, "accrued": 4.8}, 4.8, 0, "taken to include accrued"),
        ({"price": 100, "accrued": 0.048}, 0.048, 0.048, "1.0% of a coupon"),
        ({"price": 100, "accrued": 0}, 0, 0, "0.0% of a coupon, where the bond's dates give 95.9%"),
        ({"price": 100, "accrued": 12}, 12, 12, "240.0% of a coupon"),
    ],
)
def test_clean_and_dirty_values_are_not_mixed(cells, market, book, words):
    held, said = bonds(one(**JANUARY | cells)), messages(one(**JANUARY | cells))
    assert (*held.market_values(FLAT), *held.book_values) == pytest.approx(
        (100 + market, 100 + book)
    )
    assert [words in each for each in said] == [True] * bool(words)


@pytest.mark.parametrize(
    ("name", "header", "cells", "book"),
    [
        ("market_value", "Valeur de marché hors coupon couru", {"x": 100}, ACCRUED),
        ("market_value", "Dirty market value", {"x": 100 + ACCRUED, "accrued": ACCRUED}, 0),
        ("price", "Corso tel quel", {"x": 100 + ACCRUED}, 0),
    ],
)
def test_a_header_that_says_clean_or_dirty_is_believed(tmp_path, name, header, cells, book):
    frame = one(**JANUARY | cells).rename(columns={"x": header})
    settings = {"assets": {"bonds": {"frame": frame, "columns": {name: header}}}}
    fund = load(tmp_path, "savings", settings)
    held = fund.book.assets
    assert (held.market_value(fund.scenarios.curve), held.book_value) == pytest.approx(
        (100 + ACCRUED, 100 + book)
    )


def test_a_line_without_accrued_interest_among_clean_ones():
    rows = pd.DataFrame([JANUARY | {"nominal": 100, "market_value": 100}] * 2).assign(
        accrued=[ACCRUED, None]
    )
    assert "taken to include it, unlike others" in messages(rows)[0]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"price": 1.0125}, "Excel stores 101.25% as 1.0125"),
        ({"price": 100, "accrued": "4.8%"}, "is a rate"),
    ],
)
def test_figures_in_per_cent_that_cannot_be_read_so(cells, words):
    with pytest.raises(InputError, match=words):
        bonds(one(**JANUARY | cells))


def test_dashes_and_zeros_on_the_lines_of_other_bonds():
    kinds = {
        "coupon_type": ["fixed", "fixed", "indexed"],
        "index_ratio": ["-", 0, 1.2],
        "floating_margin": "-",
    }
    frame = pd.DataFrame(
        {"nominal": 100, "coupon": 0.01, "term": 5, "spread": 0, "book_value": 100} | kinds
    )
    fund = engine.load_fund("example:cliquet", settings={"assets.bonds": frame})
    assert fund.book.assets.bonds.terms["index_ratio"].tolist() == [1, 1, 1.2]


def test_accrued_interest_per_100_in_place_of_an_amount():
    rows = pd.DataFrame(
        [JANUARY | {"nominal": 1e6, "book_value": 1e6, "price": 100, "accrued": 4.8}] * 3
    )
    assert "an amount for the whole line" in messages(rows)[0]


THREE = """id,issuer,nominal,coupon,maturity,price,book_value
B1,corporate,1090000,{},2028-01-25,101.25{sign},1100000.50
B2,government,470000,{},2031-04-03,92.5{sign},460000.25
B3,government,1200000,{},2040-05-12,95.125{sign},1190000.75
"""


def test_a_price_with_a_percent_sign_is_per_100(tmp_path):
    accrued = 47687.5 * 340 / 365 + 6462.5 * 272 / 365 + 30000 * 233 / 365
    fund = fund_of(tmp_path, THREE.format(0.04375, 0.01375, 0.025, sign="%"))
    worth = fund.book.assets.market_value(fund.scenarios.curve)
    assert worth == pytest.approx(1103625 + 434750 + 1141500 + accrued)


def test_coupons_in_per_cent_are_named_as_the_cause_of_a_spread(tmp_path):
    said = notes(fund_of(tmp_path, THREE.format(0.1, 0.1, 0.2, sign="")))
    (warning,) = (each for each in said if "over the curve" in each)
    assert 'needs `percent = ["coupon"]`' in warning
    assert "likewise 2 other lines" in warning


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"term": 0.02, "coupon": 0.06, "market_value": 100}, "about to mature"),
        ({"term": 10, "coupon": 0.0003, "price": 100}, "100 times too small"),
        ({"term": 10, "coupon": 0.005, "price": 100}, "if its coupon floats"),
        ({"term": 10, "coupon": 0.02, "price": 125}, "linked to inflation"),
        ({"term": 10, "coupon": 0.03, "price": 45}, "give its `rating`"),
        ({"term": 10, "coupon": 0.03, "price": 45, "rating": "B+"}, ""),
        ({"term": 10, "coupon": 0.03, "spread": 0.3}, ""),
    ],
)
def test_the_likely_cause_of_an_odd_spread(cells, cause):
    said = [each for each in messages(one(**cells)) if "over the curve" in each]
    assert [cause in each for each in said] == [True] * bool(cause)


FRN = "nominal,coupon,term,spread,book_value,type,index\n1000000,4%,10,0%,1000000,floating,euribor"


def test_an_unread_column_says_that_a_bond_floats_and_once_mapped_it_does(tmp_path):
    flat = {"curve.rates": [0.02], "stresses.up.rates": 0.01}
    (warning,) = notes(fund_of(tmp_path, FRN, **flat))
    assert "the column `type` says `floating`, but is not read" in warning
    mapped = {"assets": {"bonds": {"file": "bonds.csv", "columns": {"coupon_type": "type"}}}}
    for stress, rate in ((None, 0.02), ("up", 0.03)):
        fund = engine.load_fund(tmp_path / "fund.toml", settings=flat | mapped, stress=stress)
        assert (engine.run(fund).assets, notes(fund)) == (pytest.approx(1.04e6 / (1 + rate)), [])


@pytest.mark.parametrize(
    ("header", "cell", "is_told"),
    [
        ("Libellé", "OAT€i 0,10% 2036", True),
        ("Tipo tasso", "TV", True),
        ("Ref", "EURIBOR3M", True),
        ("Is floater", "Y", True),
        ("40_Redemption_type", "Sinkable", True),
        ("42_Call_put", "Cal", True),
        ("Is floater", "N", False),
        ("Name", "Gibraltar TV 4% 2035", False),
    ],
)
def test_other_signs_of_a_coupon_that_is_not_fixed(header, cell, is_told):
    said = messages(one(term=5, spread=0, book_value=100, **{header: cell}))
    assert [f"`{header}` says" in each for each in said] == [True] * is_told


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"coupon_type": "step-up"}, "this `coupon_type` is not known"),
        ({"day_count": "BUS/252"}, "this `day_count` is not known"),
        ({"first_coupon": date(2040, 1, 1)}, "after the bond's maturity"),
        ({"issue_date": date(2032, 1, 1)}, "not before the bond's first payment"),
        ({"maturity": None, "term": 5, "day_count": "30/360"}, "needs a `maturity` date"),
    ],
)
def test_a_fault_in_a_new_column_stops_a_table_only_if_its_settings_name_it(tmp_path, cells, words):
    frame, name = one(**JANUARY | {"spread": 0} | cells), list(cells)[-1]
    assert [words in each for each in messages(frame)] == [True]
    named = {"assets.bonds": {"frame": frame, "columns": {name: name}}}
    with pytest.raises(InputError, match=words):
        engine.load_fund(write_fund(tmp_path, "savings"), settings=named)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"floating_margin": 0.01}, "so its `floating_margin` is not used"),
        ({"index_ratio": 1.2}, "so its `index_ratio` is not used"),
        ({"id": "OATi 2031"}, "name says that its coupon is not fixed"),
        ({"coupon_type": "FRN", "spread": 0.01}, "has no `floating_margin`"),
        ({"first_coupon": date(2026, 1, 15)}, "give its `issue_date`, or its `accrued`"),
        ({"issue_date": date(2026, 1, 5)}, "issued after the valuation date"),
        ({"nominal": 0, "market_value": 100}, "a value but no nominal"),
    ],
)
def test_terms_that_do_not_go_together(cells, words):
    assert [words in each for each in messages(one(**JANUARY | {"spread": 0} | cells))] == [True]
