"""`check` on a fund: what it shows is what the files hold."""

import pytest

import engine
from engine.files.examples import example_names
from tests.engine.small_funds import write_fund

POLICIES = """Portefeuille au 31/12/2025
id;Produit;Né le;PM;TMG;charge;sharing;Agence
P1;euro;15/03/1960;600,5;1,5;0,5 %;90 %;Lyon
P2;euro;01/07/1975;399,5;0;0,5 %;90 %;Nice
P3;UC;20/01/1980;77;0;0,5 %;90 %;Lyon
;euro;;1000;;;;

Source : gestion
"""
SETTINGS = """
policies.file = "policies.csv"
policies.columns = { birth_date = "Né le", reserve = "PM", guarantee = "TMG" }
policies.percent = ["guarantee"]
policies.scale.reserve = 1000
policies.where.Produit = "euro"
policies.totals = "drop"
"""


@pytest.fixture
def fund(tmp_path):
    path = write_fund(tmp_path, "savings", policies=POLICIES)
    text = path.read_text().replace('policies = "policies.csv"', SETTINGS)
    path.write_text(text, encoding="utf-8")
    return path


def test_it_gives_rows_columns_totals_and_the_balance_sheet(cli, fund):
    result = cli("check", fund, "--json")
    [found] = result.json["funds"]
    [table] = found["tables"]
    assert (result.exit_code, table["kept"], table["date"]) == (0, 2, "2025-12-31")
    assert {each["reason"]: each["rows"] for each in table["dropped"]} == {
        "a footer": [8],
        "not meeting `where`": [5],
        "totals": [6],
    }
    assert table["ignored"] == ["Agence"]
    keys = ("source", "unit", "lowest", "highest", "total")
    columns = {each["name"]: tuple(each[key] for key in keys) for each in table["columns"]}
    assert columns["reserve"] == ("D: PM", "number × 1,000", 399_500, 600_500, 1e6)
    assert columns["guarantee"] == ("E: TMG", "per cent", 0, 0.015, None)
    assert columns["age"] == ("C: Né le", "completed years since a date", 50, 65, None)
    assert columns["count"] == ("default", "", 1, 1, None)
    lines = {each["item"]: each["book_value"] for each in found["balance_sheet"]}
    assert lines == {"cash": 1e6, "reserves": 1e6, "own funds": 0, "total": 1e6}


def test_the_terminal_and_the_report_show_the_same(cli, fund, tmp_path):
    shown = " ".join(cli("check", fund.parent).stdout.split())
    run = cli("run", fund, "--out", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for words in ("2 rows kept (rows 3 to 4), and 3 dropped", "D: PM", "Opening balance sheet"):
        assert words in shown and words in page and words not in run.stdout
    stored = engine.open_result(tmp_path / "out")
    assert stored["tables_read"]["dropped"].tolist() == [3]
    assert stored["columns_read"].set_index("column")["total"]["reserve"] == 1e6


def test_a_fund_that_cannot_be_read_does_not_hide_the_others(cli, fund, tmp_path):
    result = cli("check", tmp_path / "none.toml", fund, "france/standard")
    assert (result.exit_code, "Opening balance sheet" in result.stdout) == (2, True)
    assert "3 files checked: 1 error" in result.stdout


def test_a_folder_with_rules_stands_for_them_and_says_so(cli, example):
    (example.parent / "own.rules").write_text(
        'ruleset "Own" for fr_euro\nextends "france/standard"'
    )
    assert "the fund there is not checked" in cli("check", example.parent).stdout


@pytest.mark.parametrize("name", example_names())
def test_each_example_is_read_without_a_doubt_and_has_the_assets_of_its_run(name):
    fund = engine.load_fund(f"example:{name}")
    assert not fund.notes
    sheet = engine.check_fund(fund).balance_sheet.set_index(["side", "item"])
    projector = fund.book.projector(fund.scenarios.curve, 1)
    assert sheet["market_value"]["asset", "total"] == pytest.approx(projector.assets, rel=1e-12)
    if (own := getattr(fund.settings.provisions, "own_funds", None)) is not None:
        left = sheet.loc["liability", "own funds"].sum()
        assert left == pytest.approx(own, abs=1e-6 * projector.assets)
