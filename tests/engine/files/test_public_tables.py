"""Files that other people made, read without editing them."""

import numpy as np
import pandas as pd
import pytest

from engine.files.columns import Column
from engine.files.lapses import read_lapses
from engine.files.mortality.reading import read_mortality
from engine.files.source import TableSource
from engine.files.tables import read_table
from rulelang.diagnostics import Log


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
