"""Files that other people made, read without editing them."""

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from engine.files.columns import Column
from engine.files.lapses import read_lapses
from engine.files.mortality.reading import read_mortality
from engine.files.mortality.source import MortalityTable
from engine.files.source import TableSource
from engine.files.tables import read_table
from rulelang.diagnostics import Log
from tests.engine.files.reading import warnings_of
from tests.engine.small_funds import load, notes


@pytest.mark.parametrize(
    "name",
    [
        "donnees/passif/ep_euro1.csv",
        "donnees/actif/Portefeuille_obligation.csv",
        "donnees/actif/Portefeuille_action.csv",
        "donnees/actif/Portefeuille_immobilier.csv",
        "donnees/actif/Tresorerie.csv",
        "parametres/ppb/param_ppb.csv",
        "parametres/esg/ESG/Simulation_Deflateurs/Deflateur.csv",
    ],
)
def test_simbel_tables_agree_with_pandas_told_their_format(public_data, name):
    path = public_data / "simbel" / name
    theirs = pd.read_csv(path, sep=";", decimal=",")
    theirs = theirs.dropna(how="all").select_dtypes(["number", "bool"])
    table = read_table(TableSource(path), [], Log(), others=lambda header: header in theirs)
    ours = np.column_stack([table[header] for header in theirs])
    # The parser of pandas may be off in the last digits.
    np.testing.assert_allclose(ours, theirs.to_numpy(dtype=float), rtol=1e-13)


def test_simbel_lapses(public_data):
    path = public_data / "simbel/parametres/tables/trt1.csv"
    rates = read_lapses(TableSource(path), Log()).rates(7, [1, 112, 120])
    assert rates.tolist() == [0.029247853, 0.040938367, 0.085]


def test_tgf05_as_survivors_is_tgf05_in_xtbml(public_data):
    path = public_data / "simbel/parametres/tables/TGF05_lx.csv"
    ours = read_mortality(TableSource(path, columns={"lx": "valeur"}), Log())
    born, ages = (
        np.arange(1900, 2006)[:, None],
        2006 - np.arange(1900, 2006)[:, None] + np.arange(99),
    )
    # Both come from the same whole numbers of survivors, so only rounding differs.
    theirs = read_mortality(1577, Log()).rates(ages, born)
    np.testing.assert_allclose(ours.rates(ages, born), theirs, rtol=0, atol=1e-15)


def test_th00_02_as_survivors_is_table_1580(public_data):
    source = TableSource(public_data / "mortality/france_lx.csv", columns={"lx": "TH00_02"})
    ours, theirs = (read_mortality(each, Log()).rates(np.arange(120), 0) for each in (source, 1580))
    # The XTbML rates are rounded to five decimals.
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=0.5e-5)


def test_bonds_with_day_first_dates(public_data):
    path = public_data / "bonds/osem_Bond_Portfolio.csv"
    dates = [Column("issue_date", "date"), Column("maturity_date", "date")]
    table, theirs = read_table(TableSource(path), dates, Log()), pd.read_csv(path)
    for header in ("Issue_Date", "Maturity_Date"):
        expected = pd.to_datetime(theirs[header], format="%d/%m/%Y").dt.date
        assert table[header.lower()].tolist() == expected.tolist()


def test_bonds_in_a_workbook(public_data):
    source = TableSource(
        public_data / "bonds/lifelib_bond_data.xlsx",
        columns={"frequency": "tenor"},
        codes={"frequency": {"6M": 2, "1Y": 1}},
    )
    whole = [Column("bond_id", "whole", unique=True), Column("frequency", "whole")]
    dates = [Column("issue_date", "date"), Column("maturity_date", "date")]
    table = read_table(source, [*whole, *dates, Column("bond_term")], Log())
    assert (len(table), set(table["frequency"])) == (1000, {1, 2})
    days = (table["maturity_date"] - table["issue_date"]).astype(int)
    np.testing.assert_array_equal(np.round(days / 365.25), table["bond_term"])


@pytest.mark.parametrize(
    ("name", "header", "values"),
    [
        ("footer.rpt", "age", [30, 25]),
        ("header_variation.rpt", "score", [98.5, 72]),
        ("leading_metadata.rpt", "weight_kg", [8000, 56000, 15]),
        ("schema.fac", "count", [7, 3]),
    ],
)
def test_prophet_layouts(public_data, name, header, values):
    source = TableSource(public_data / "prophet_layout" / name)
    assert read_table(source, [Column(header)], Log())[header].tolist() == values


def cells_of(path, sheet):
    """As calamine gives them, with A1 at [0][0]."""
    return CalamineWorkbook.from_path(path).get_sheet_by_name(sheet).to_python(False)


@pytest.mark.parametrize(("sheet", "number"), [("TGH05", 1578), ("TGF05", 1577)])
def test_the_french_workbook_of_generations(public_data, sheet, number):
    path = public_data / "mortality/TGF05-TGH05.xls"
    ours, cells = (
        read_mortality(TableSource(path, sheet=sheet), log := Log()),
        cells_of(path, sheet),
    )
    alive = [cells[2 + age][1 + 1960 - 1900] for age in (65, 66)]
    assert (ours.rates(65, 1960), list(log)) == ((alive[0] - alive[1]) / alive[0], [])
    born, ages = (
        np.arange(1900, 2006)[:, None],
        2006 - np.arange(1900, 2006)[:, None] + np.arange(99),
    )
    np.testing.assert_allclose(
        ours.rates(ages, born), read_mortality(number, Log()).rates(ages, born), atol=1e-15
    )


@pytest.mark.parametrize(
    ("name", "sheet", "columns", "first_row"),
    [
        ("Germany_Endowments_DAV-T.xlsx", "DAV1994T", {"age": "A", "qx": "F"}, 3),
        ("Germany_Endowments_DAV-T.xlsx", "DAV1994T", {"age": "G", "qx": "L"}, 3),
        ("Germany_Endowments_DAV-T.xlsx", "DAV 2008T Aggregat-R-NR", {"age": "A", "qx": "H"}, 6),
        ("Germany_Endowments_DAV-T.xlsx", "DAV 2008T Aggregat-R-NR", {"age": "K", "qx": "P"}, 6),
        ("Geglaettete_Sterbetafeln_2016_2022.ods", "2020-2022", {"age": "A", "qx": "B"}, 8),
        ("Geglaettete_Sterbetafeln_2016_2022.ods", "2017-2019", {"age": "A", "qx": "H"}, 8),
    ],
)
def test_german_and_austrian_workbooks(public_data, name, sheet, columns, first_row):
    path = public_data / "mortality" / name
    ours = read_mortality(TableSource(path, sheet=sheet, columns=columns), log := Log())
    rows = cells_of(path, sheet)[first_row - 1 :][:100]
    theirs = [row[ord(columns["qx"]) - ord("A")] for row in rows]
    assert (ours.rates(np.arange(100), 0).tolist(), list(log)) == (theirs, [])


def test_dav_2004_r(public_data):
    path = public_data / "mortality/Germany_Annuities_DAV2004R.csv"
    theirs = pd.read_csv(path, header=3, dtype=str)
    for column in (2, 7, 13):
        ours = read_mortality(TableSource(path, columns={"qx": column}), Log())
        assert ours.rates(np.arange(122), 0).tolist() == [
            *map(float, theirs.iloc[:121, column - 1]),
            1,
        ]


def test_austrian_observations_by_calendar_year(public_data):
    path = public_data / "mortality/Austria_Population_Observation_F.csv"
    assert "read as years of birth" in warnings_of(read_mortality, TableSource(path))[0]
    ours = read_mortality(MortalityTable(file=path, years="calendar"), log := Log())
    theirs, ages = pd.read_csv(path, index_col=0, dtype=str), np.arange(95)
    for year in (1947, 1990, 2020):
        assert ours.rates(ages, 0, years=year).tolist() == list(
            map(float, theirs[str(year)].iloc[:95])
        )
    assert not list(log)


def test_french_model_points_with_dates_of_birth_and_issue(public_data, tmp_path):
    path, tables = (
        public_data / "policies/mp_passif_ep.csv",
        public_data / "mortality/TGF05-TGH05.xls",
    )
    columns = {
        "id": "cd_cnt",
        "count": "nb_cnt",
        "sex": "cd_asse_sexe",
        "birth_date": "dt_asse_naiss",
        "issue_date": "dt_cnt_effet",
        "reserve": "mt_pm_eu",
        "guarantee": "tmg",
        "sharing": "taf",
        "charge": "tfgse",
    }
    settings = {
        "valuation_date": "2022-12-31",
        "policies": {"file": path, "columns": columns},
        "decrements.mortality": {s: {"file": tables, "sheet": f"TG{s}05"} for s in "HF"},
    }
    fund, theirs = load(tmp_path, "savings", settings), pd.read_csv(path)
    ours = fund.components.policies.frame()
    for name in ("reserve", "guarantee", "sharing", "charge", "count"):
        assert ours[name].tolist() == theirs[columns[name]].tolist()
    for name, dates in (("age", "birth_date"), ("seniority", "issue_date")):
        assert (
            ours[name].tolist() == (2022 - pd.to_datetime(theirs[columns[dates]]).dt.year).tolist()
        )
    assert any("`mt_pm_uc`" in each and "are not read" in each for each in notes(fund))
