"""Whole funds, whose files must be taken as their authors meant them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.mcev.rolling import write_rolled
from engine.files.mortality.reading import read_mortality
from rulelang import InputError
from rulelang.diagnostics import Log
from tests.engine.files.workbooks import xlsx
from tests.engine.small_funds import annuity_value, load, notes, write_fund

pytestmark = pytest.mark.filterwarnings("ignore::rulelang.InputWarning")

TGH05 = {"decrements.mortality": 1578}


def bel(fund):
    return engine.run(fund, threads=1).bel


def of_generation(born, age=65):
    return annuity_value(read_mortality(1578, Log()).rates(np.arange(age, age + 60), born))


@pytest.mark.parametrize(
    ("today", "born"),
    [("2025-12-31", 1960), ("2026-01-01", 1960), ("2026-03-31", 1960), ("2026-09-30", 1961)],
)
def test_a_whole_age_gives_the_likelier_year_of_birth(tmp_path, today, born):
    fund = load(tmp_path, "annuity", TGH05 | {"valuation_date": today})
    assert bel(fund) == pytest.approx(of_generation(born), rel=1e-12)


def test_the_first_of_january_is_the_thirty_first_of_december(tmp_path):
    assert of_generation(1960) == pytest.approx(16_770.24, abs=0.005)
    settings = {"provisions.ppb": "ppb.csv", "assets.cash": 1.04e6}
    for today in ("2025-12-31", "2026-01-01"):
        fund = load(
            tmp_path, "savings", settings | {"valuation_date": today}, ppb="year,amount\n2019,4e4"
        )
        assert fund.book.ppb.tolist() == [0] * 6 + [4e4, 0]  # It has two years left.


@pytest.mark.parametrize(
    ("header", "columns"),
    [("birth_date", {}), ("né le", {"age": "né le"}), ("n", {"birth_date": 1})],
)
def test_a_date_of_birth_gives_the_age_and_the_very_generation(tmp_path, header, columns):
    settings = {
        "valuation_date": "2026-03-31",
        "policies": {"file": "policies.csv", "columns": columns},
    }
    fund = load(
        tmp_path, "annuity", TGH05 | settings, policies=f"{header},annuity\n15/02/1961,1000"
    )
    assert bel(fund) == pytest.approx(of_generation(1961), rel=1e-12)
    write_rolled(fund, tmp_path / "next")
    rolled = engine.load_fund(tmp_path / "next").components.decrements
    np.testing.assert_array_equal(
        rolled.death_rates(9), fund.components.decrements.death_rates(10)[1:]
    )


SAVINGS = "age,issue_date,reserve,guarantee,charge,sharing\n50,{},1e6,0,0,0\n"


def test_a_date_of_issue_gives_completed_years(tmp_path):
    for day, years in [("2015-12-31", 10), ("2016-01-01", 9), ("2026-01-01", 0)]:
        fund = load(tmp_path, "savings", policies=SAVINGS.format(day))
        assert (fund.components.decrements.seniority.tolist(), notes(fund)) == ([years], [])


def test_dates_of_issue_that_nobody_asked_for_stop_no_run(tmp_path):
    policies = SAVINGS.format("2027-05-01")
    assert "is after the valuation date" in notes(load(tmp_path, "savings", policies=policies))[0]
    asked = {"policies": {"file": "policies.csv", "columns": {"issue_date": "issue_date"}}}
    with pytest.raises(InputError, match="is after the valuation date, 2025-12-31"):
        load(tmp_path, "savings", asked, policies=policies)


@pytest.mark.parametrize(("number", "value"), [(3265, 7_809.97), (2360, 20_329.64)])
def test_select_rates_are_used_or_warned_of(tmp_path, number, value):
    """Each value is the sum of ten years' claims at 3%, from the cells of the table's file."""
    [warning] = notes(load(tmp_path, "term", {"decrements.mortality": number}))
    assert f"`{{ number = {number}, select = true }}`" in warning
    fund = load(tmp_path, "term", {"decrements.mortality": {"number": number, "select": True}})
    assert (bel(fund), notes(fund)) == (pytest.approx(value, abs=0.005), [])
    assert not notes(load(tmp_path, "term", policies="age,seniority,term,sum_assured\n65,25,9,1"))


def test_improvement_runs_from_the_base_year_and_outlasts_a_roll(tmp_path, cli):
    table = 'mortality = { number = 1580, improvement = "scale.csv", base_year = 2001 }'
    path = write_fund(tmp_path, "annuity", scale="age,rate\n0,1.5%")
    path.write_text(path.read_text().replace("mortality = 1580", table))
    base = read_mortality(1580, Log()).rates(np.arange(65, 125), 0)
    rates = np.where(base == 1, 1, base * 0.985 ** np.arange(25, 85))
    assert bel(path) == pytest.approx(annuity_value(rates), rel=1e-12)
    assert cli("roll", path, tmp_path / "next").exit_code == 0
    later = engine.load_fund(tmp_path / "next").components.decrements
    np.testing.assert_allclose(later.death_rates(59)[:, 0], rates[1:], rtol=1e-13)


@pytest.mark.parametrize("names", [("T1_1", "T11"), ("m", "M"), ("select", "ultimate")])
def test_tables_whose_names_fold_alike_stay_apart(tmp_path, names):
    settings = {"decrements.mortality": dict(zip(names, (1580, 1579), strict=True))}
    fund = load(tmp_path, "annuity", settings, policies=f"sex,age,annuity\n{names[0]},65,1000")
    assert bel(fund) == pytest.approx(12_165.92, abs=0.005)


def test_a_name_that_could_be_either_table_is_refused(tmp_path):
    settings = {"decrements.mortality": {"T1_1": 1580, "T11": 1579}}
    with pytest.raises(InputError, match="could be `T1_1` or `T11`"):
        load(tmp_path, "annuity", settings, policies="sex,age,annuity\nT 11,65,1000")


@pytest.mark.parametrize(
    "keys", [{"columns": {"sex": "S"}, "codes": {"sex": {"2": "F"}}}, {"constants": {"sex": "F"}}]
)
def test_sex_is_a_name_in_settings(tmp_path, keys):
    settings = {
        "policies": {"file": "policies.csv"} | keys,
        "decrements.mortality": {"M": 1580, "F": 1579},
    }
    fund = load(tmp_path, "annuity", settings, policies="S,age,annuity\n2,65,1000")
    assert bel(fund) == pytest.approx(14_804.40, abs=0.005)


def test_an_id_that_looks_like_a_formula_survives_two_rolls(tmp_path, cli):
    path = write_fund(tmp_path, "annuity", policies="id,age,annuity\n=1+1,65,1000")
    cli("roll", path, tmp_path / "one"), cli("roll", tmp_path / "one", tmp_path / "two")
    assert "\n'=1+1," in (tmp_path / "two" / "policies.csv").read_text()
    assert engine.load_fund(tmp_path / "two").book.policy_names == ["=1+1"]


def test_bonds_as_a_spreadsheet_shows_them(tmp_path):
    bonds = (
        "nominal;coupon;frequency;maturity;price\n"
        "1000; -   ;0;31. Dez 2040;60\n700;1%;2;令和22年12月31日;90\n900;1%;1;31.12.28;99\n"
    )
    held = load(tmp_path, "savings", {"assets.bonds": "bonds.csv"}, bonds=bonds).book.assets.bonds
    payments = held.payments
    assert [payments.time[payments.bond == n].max() for n in range(3)] == [15, 15, 3]
    assert payments.by_bond(payments.amount).tolist() == pytest.approx([1000, 805, 927])


@pytest.mark.parametrize(
    ("row", "message"),
    [("1000,1%,0,2030-12-31,99", "a frequency of 0"), ("1000,1%,1,1935-01-25,99", "last century")],
)
def test_bonds_that_cannot_be(tmp_path, row, message):
    bonds = f"nominal,coupon,frequency,maturity,price\n{row}"
    with pytest.raises(InputError, match=message):
        load(tmp_path, "savings", {"assets.bonds": "t.csv"}, t=bonds)


BOND = "nominal,coupon,term,price,book_value\n1000,{},5,99,{}"


@pytest.mark.parametrize(
    ("settings", "text", "message"),
    [
        ({"curve": {"points": "t.csv"}}, "term,rate\n1,-0.09\n15,0.15", "from -9.0% to 15.0%"),
        ({"curve": {"points": "t.csv"}}, "term,rate\n1,0.01\n15,0.08", "from 1.0% to 8.0%"),
        ({"curve": {"rates": [0.1]}}, "", "bare figures are fractions"),
        ({"assets.bonds": "t.csv"}, BOND.format(0.1, 990), "on a coupon of 10.00%"),
        ({"assets.bonds": "t.csv"}, BOND.format(0.03, 99), "book value is 0.10 times"),
        ({"assets.equities": {"market_value": 900, "book_value": 1}}, "", "in the same unit"),
        ({"expenses.per_policy": 2e5}, "", "come to 20% of the reserves"),
    ],
)
def test_figures_that_are_implausible_beside_the_others(tmp_path, settings, text, message):
    assert any(message in each for each in notes(load(tmp_path, "savings", settings, t=text)))


def eiopa_workbook(path, day, alpha):
    labels = ["Coupon_freq", "LLP", "Convergence", "UFR", alpha, "CRA", "VA", 1, 2]
    figures = ["Euro", f"EUR_{day}_SWP_LLP_20", 1, 20, 40, 3.3, 0.1, 10, 0, 0.03, 0.03]
    cells = {f"B{row}": each for row, each in enumerate(labels, 4)}
    xlsx(
        path,
        cells | {f"C{row}": each for row, each in enumerate(figures, 2)},
        name="RFR_spot_no_VA",
    )
    return {"curve": {"eiopa": path.name, "country": "Euro"}}


@pytest.mark.parametrize("alpha", ["alpha", "alpha_fit"])
def test_eiopas_workbook_of_another_date(tmp_path, alpha):
    settings = eiopa_workbook(tmp_path / "rfr.xlsx", "31_12_2020", alpha)
    [warning] = notes(load(tmp_path, "savings", settings))
    assert "this file is of 2020-12-31, but the valuation date is 2025-12-31" in warning
    assert not notes(load(tmp_path, "savings", settings | {"valuation_date": date(2021, 1, 1)}))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("curve", "Courbe au 31/12/2020\nterm,rate\n1,3%"),
        ("curve", "date,term,rate\n2020-12-31,1,3%"),
        ("curve_20201231", "term,rate\n1,3%"),
    ],
)
def test_a_curve_of_another_date(tmp_path, name, text):
    [warning] = notes(
        load(tmp_path, "savings", {"curve": {"points": f"{name}.csv"}}, **{name: text})
    )
    assert "this file is of 2020-12-31, but the valuation date is 2025-12-31" in warning


@pytest.mark.parametrize(
    ("name", "of"), [("s.parquet", "2025-12-31"), ("s.csv", "2025"), ("dated.csv", "2025-12-31")]
)
def test_scenarios_of_another_date(tmp_path, cli, name, of):
    target = tmp_path / name
    assert (
        cli("scenarios", "generate", write_fund(tmp_path, "savings"), "--out", target).exit_code
        == 0
    )
    if name == "s.csv":
        pd.read_csv(target).eval("year = year + 2025").to_csv(target, index=False)
    elif name == "dated.csv":
        frame = pd.read_csv(target)
        frame.assign(Date=[f"{2025 + n}-12-31" for n in frame["year"]]).to_csv(target, index=False)
    settings = {"scenarios": {"file": name}, "curve": None}
    assert not notes(load(tmp_path, "savings", settings))
    [warning] = notes(load(tmp_path, "savings", settings | {"valuation_date": "2026-12-31"}))
    assert f"this file is of {of}, but the valuation date is 2026-12-31" in warning


def test_vintages_with_labels_that_are_not_read(tmp_path):
    settings = {"provisions.ppb": "t.csv", "assets.cash": 1.03e6}
    fund = load(tmp_path, "savings", settings, t="vintage,amount\nN-1,1e4\nN,2e4")
    assert "in their rows' order, newest first" in notes(fund)[0]
    lines = engine.check_fund(fund).balance_sheet.set_index("item")["book_value"]
    assert (lines["PPB, due within 8 years"], lines["PPB, due within 7 years"]) == (1e4, 2e4)


def test_a_date_of_maturity_gives_the_year_in_which_it_falls(tmp_path):
    days = ["2026-03-31", "2030-12-31", "2031-01-01", "2031-01-02", "", "9999-12-31"]
    policies = "age,annuity,end\n" + "".join(f"65,1000,{day}\n" for day in days)
    settings = {"policies": {"file": "policies.csv", "columns": {"term": "end"}}}
    terms = load(tmp_path, "annuity", settings, policies=policies).components.policies["term"]
    np.testing.assert_array_equal(terms, [1, 5, 5, 6, np.nan, np.nan])


def test_a_history_by_calendar_year_with_words_that_the_rules_do_not_use(example):
    plain = engine.load_fund(example)
    history = pd.read_csv(example.parent / "history.csv").eval("year = year + 2025")
    source = {
        "frame": history.rename(columns={"inflation": "IPC"}),
        "columns": {"inflation": "IPC"},
    }
    dated = engine.load_fund(example, settings={"history": source})
    np.testing.assert_equal(dated.history, plain.history)
    assert plain.history


def test_an_age_and_a_term_as_they_were_at_issue(tmp_path):
    policies = "契約年齢,保険期間,seniority,sum_assured\n50,30,25,1000000\n"
    source = {"file": "policies.csv", "columns": {"age": "契約年齢", "term": "保険期間"}}
    warned = notes(load(tmp_path, "term", {"policies": source}, policies=policies))
    assert sum("at issue, but is read as today's" in each for each in warned) == 2
    source |= {"add": {"age": "seniority"}, "subtract": {"term": "seniority"}}
    fund = load(tmp_path, "term", {"policies": source}, policies=policies)
    points = fund.components.policies.frame()
    assert (points["age"][0], points["term"][0], notes(fund)) == (75, 5, [])
