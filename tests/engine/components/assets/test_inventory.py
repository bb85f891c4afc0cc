"""An inventory of all assets, sorted by CIC codes."""

import pytest

import engine
from engine.analyses.mcev.rolling import write_rolled
from rulelang import InputError
from tests.engine.small_funds import load, notes

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

INVENTORY = """id;cic;nominal;coupon;maturity;coupon_type;market_value;book_value;income
OAT;FR11;500000;3%;31/12/2030;;500000;490000;
Bank;XL21;200000;3,5%;31/12/2028;floating;201000;200000;
Share;FR31;;;;;150000;100000;2%
Fund;LU41;;;;;50000;60000;0%
Office;XT91;;;;;120000;110000;4%
Account;XT72;;;;;50000;50000;
Overdraft;XT72;;;;;-10000;-10000;
"""


def listed(folder, text=INVENTORY, **keys):
    return load(folder, "savings", {"assets": {"inventory": "all.csv"} | keys}, all=text)


def test_each_line_goes_to_its_class_and_the_fund_can_be_rolled(tmp_path):
    fund = listed(tmp_path)
    held = fund.book.assets
    assert held.bonds.issuers.tolist() == ["government", "corporate"]
    assert held.bonds.is_floating.tolist() == [False, True]
    assert held.equity_lines["id"].tolist() == ["Share", "Fund"]
    assert (held.real_estate.income, held.cash, held.book_value) == pytest.approx((0.04, 4e4, 1e6))
    assert engine.run(fund).assets == pytest.approx(1_061_000)
    later = engine.load_fund(write_rolled(fund, tmp_path / "later")[0])
    assert later.book.assets.equity_lines["id"].tolist() == ["Share", "Fund"]


def test_what_has_no_class_needs_one_and_what_is_left_out_is_said(tmp_path):
    more = INVENTORY + "Swap;XTD1;;;;;-7000;0;\nMixed;LU44;;;;;30000;30000;1%\n"
    with pytest.raises(InputError, match=r"(?s)category 44.*category D1"):
        listed(tmp_path, more)
    fund = listed(tmp_path, more, cic={"D": "ignore", "4": "equities"})
    assert fund.book.assets.equities.market_value == 230_000
    assert any("left out by `cic`: 1 line worth -7,000" in each for each in notes(fund))


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (INVENTORY.replace("FR31", "Equity"), {}, "this is no CIC code"),
        (INVENTORY.replace("500000;3%", ";3%"), {}, "this line needs its `nominal`"),
        (INVENTORY.replace(";150000;", ";-150000;"), {}, "sells nothing short"),
        (INVENTORY, {"equities": {"market_value": 1, "book_value": 1}}, "in the inventory too"),
        (INVENTORY, {"cic": {"FR11": "cash"}}, "`FR11` is no category"),
    ],
)
def test_a_faulty_inventory(tmp_path, text, keys, words):
    with pytest.raises(InputError, match=words):
        listed(tmp_path, text, **keys)


def test_lines_that_their_class_does_not_fit(tmp_path):
    more = "Brazil;BR11;100;5%;31/12/2030;;100;100;\n"
    more += "Money;FR43;;;;;110;100;\nDeposit;XT73;;;31/12/2030;;5;5;\n"
    fund = listed(tmp_path, INVENTORY + more)
    assert fund.book.assets.bonds.issuer_names[-1] == "government BR"
    for words in ("not listed in the EEA", "so its book value is taken", "whatever its maturity"):
        assert any(words in each for each in notes(fund))
    assert not any("empty cell" in each for each in notes(fund))
    assert any("shocked as type 1" in each.message for each in engine.scr(fund).diagnostics)


def test_the_tripartite_template(tmp_path, public_data):
    source = {"file": public_data / "bonds" / "tpt_v7_multi_fund.xlsx"}
    with pytest.raises(InputError, match="has the portfolios"):
        listed(tmp_path, inventory=source)
    source["where"] = {"1_Portfolio_identifying_data": "FR0010000001"}
    with pytest.raises(InputError, match="needs a column `nominal`"):
        listed(tmp_path, inventory=source)
    source["columns"] = {"nominal": "25_Clean_market_valuation_in_portfolio_currency_(B)"}
    fund = listed(tmp_path, inventory=source)
    held = fund.book.assets
    assert held.bonds.market_values(fund.scenarios.curve) == pytest.approx([5e6])
    assert held.bonds.payments.amount == pytest.approx([4_973_500, *[73_500] * 4])
    assert (held.equities.market_value, held.cash, engine.run(fund).assets) == pytest.approx(
        (3e6, 2e6, 1e7)
    )
