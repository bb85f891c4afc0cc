"""The French fund on real files: EIOPA's curves, TH00-02 and lifelib's thousand bonds."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

import engine
from tests.docs.pages import ROOT, blocks
from tests.engine.valuation.test_valuation import INSURERS

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

FUND = """
model = "fr_euro"
rules = "france/standard"
valuation_date = {today}
years = 50
policies = "policies.csv"
history = "history.csv"
market_fund = "market.toml"
decrements = {{ mortality = 1580, lapses = "4%" }}
curve = {curve}
[assets]
cash = 0
equities = {{ market_value = 150e6, book_value = 125e6, income = "2.5%" }}
[assets.bonds]
file = "{data}/bonds/lifelib_bond_data.xlsx"
codes.frequency = {{ 6M = 2, 1Y = 1 }}
[assets.bonds.columns]
id = "bond_id"
nominal = "face_value"
coupon = "coupon_rate"
maturity = "maturity_date"
frequency = "tenor"
spread = "z_spread"
"""
CURVES = {
    2025: '{{ eiopa = "{data}/eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx", country = "Euro" }}',
    2020: '{{ points = {{ file = "{data}/eiopa/spot.csv", columns = {{ term = "maturity", '
    'rate = "spot" }}, where = {{ date = 20201231, curve = "no_VA", area = "Euro" }} }} }}',
}


def public_fund(example, data, year, **options):
    """The example's policies, with the cash that balances the balance sheet."""
    today, curve = date(year, 12, 31), CURVES[year].format(data=data.as_posix())
    example.write_text(FUND.format(today=today, curve=curve, data=data.as_posix()))
    market = example.with_name("market.toml")
    market.write_text(market.read_text().replace("2025-12-31", str(today)))
    cash = 1e9 - engine.load_fund(example).book.assets.book_value
    return engine.load_fund(example, settings={"assets.cash": cash}, **options)


@pytest.mark.parametrize(("year", "sign"), [(2025, 1), (2020, -1)])
def test_the_ten_insurers_conserve_value(example, public_data, year, sign):
    fund = public_fund(example, public_data, year, scenarios=200)
    assert fund.scenarios.curve.zero_rates(10) * sign > 0
    notes = " ".join(each.message for each in fund.warnings)
    assert "no book value" in notes
    assert ("matured" in notes) == (year == 2025)
    for rules in INSURERS:
        leakage = engine.run(fund, rules=rules).leakage
        assert leakage.accounting < 1e-12
        assert abs(leakage.total) < 3 * leakage.total_se


def test_the_simbel_workspace_is_valued_from_the_manuals_fund_file(tmp_path, public_data):
    workspace = public_data / "simbel"
    text = blocks(ROOT / "docs" / "tables.md")[-1][2]
    fund = tmp_path / "fund.toml"
    fund.write_text(re.sub('"(?=donnees|parametres)', f'"{workspace.as_posix()}/', text))
    result = engine.run(fund, trace=30)
    assert (result.fund.count, result.fund.years) == (30, 10)
    assert result.leakage.accounting < 1e-12
    assert any("assets exceed liabilities by" in each.message for each in result.diagnostics)
    (file,) = workspace.rglob("Courbe_Taux_dans_3_an*")
    curves = pd.read_csv(file, sep=";", decimal=",")
    np.testing.assert_allclose(
        result.trace.query("year == 3")["zc(10)"], curves["10"][:30], atol=1e-14
    )


def test_osems_bonds_have_their_prices(public_data):
    file = public_data / "bonds" / "osem_Bond_Portfolio.csv"
    headers = ("Notional_Amount", "Coupon_Rate", "Maturity_Date", "Market_Price")
    columns = dict(zip(("nominal", "coupon", "maturity", "price"), headers, strict=True))
    bonds = {"file": file, "columns": columns, "dates": "day-first"}
    fund = engine.load_fund("example:france", scenarios=32, settings={"assets.bonds": bonds})
    table = pd.read_csv(file)
    table = table[pd.to_datetime(table.Maturity_Date, dayfirst=True) > "2025-12-31"]
    accrued = (
        fund.book.assets.bonds.market_values(fund.scenarios.curve) / table.Units
        - table.Market_Price
    )
    assert (
        (accrued >= -1e-9) & (accrued <= 100 * table.Coupon_Rate / table.Frequency + 1e-9)
    ).all()
    assert engine.run(fund).leakage.accounting < 1e-12
