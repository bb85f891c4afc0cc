import shutil

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import engine
import rulelang
from engine.analyses.compress.points import group_policies
from engine.valuation.loading import load_fund
from rulelang.diagnostics import InputError, Log
from tests.engine.analyses.compress.varied import savings
from tests.engine.analyses.stress import small

COLUMNS = ["sex", "age", "reserve", "term", "guarantee", "charge", "sharing"]
QUICK = ("--points", 12, "--stress", "rates_up", "--threads", 1)


@pytest.fixture
def table():
    rows = savings(60)[COLUMNS]
    rows["age"], rows["guarantee"] = rows["age"].clip(40, 85), rows["guarantee"].clip(0, 0.005)
    return rows.assign(reserve=rows["reserve"] * 1000 / rows["reserve"].sum())


@pytest.fixture
def fund(tmp_path, table):
    (tmp_path / "full").mkdir()
    path = small.write(tmp_path / "full")
    table.to_csv(path.parent / "policies.csv", index=False)
    edit(path, 'mortality = "deaths.csv"', 'mortality = { M = "deaths.csv", F = 1579 }')
    return path


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, frame in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(
                [frame.columns, *frame.astype(object).fillna("").to_numpy()]
            ):
                sheet.write_row(number, 0, list(row))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_folder_overwrites_nothing_stands_alone_and_has_the_reported_error(cli, fund, tmp_path):
    out, rules = tmp_path / "out", ("--set", "flight=2")
    result = cli("compress", fund, *QUICK, *rules, "--out", out, "--json").json
    assert (result["policies"], result["model_points"]) == (60, 12)
    assert cli("repeat", out).exit_code == 0
    for source, target, why in ((fund, fund.parent, "already has"), (out, out, "would replace")):
        before = contents(target)
        refused = cli("compress", source, *QUICK, "--out", target)
        assert (refused.exit_code, why in refused.stderr) == (2, True)
        assert contents(target) == before
    assert "would replace" in cli("run", out, "--scenarios", 2, "--out", out).stderr
    assert contents(out) == before

    full = small.valued(load_fund(fund, params={"flight": 2}, stress="rates_up"))
    shutil.rmtree(fund.parent)
    moved = shutil.move(out, tmp_path / "elsewhere")
    compressed = small.valued(load_fund(moved, stress="rates_up"))

    row = next(r for r in result["errors"] if (r["stress"], r["figure"]) == ("rates_up", "pvfp"))
    assert (row["full"], row["compressed"]) == (full.pvfp, compressed.pvfp)
    pairs = (compressed.paths["pvfp"] - full.paths["pvfp"]).to_numpy().reshape(-1, 2).mean(axis=1)
    assert row["error"] == pytest.approx(pairs.mean())
    assert row["error_se"] == pytest.approx(pairs.std(ddof=1) / np.sqrt(len(pairs)))


@pytest.mark.parametrize("saved", ["csv", "xlsx"])
def test_a_table_as_people_save_it_gives_the_same_points(fund, table, saved):
    clean = group_policies(load_fund(fund), 12, 0, Log()).table
    theirs = pd.DataFrame(
        {
            "Fonds": "Général",
            "Civilité": table["sex"].map({"M": "Monsieur", "F": "Madame"}),
            "Âge": table["age"],
            "PM (k€)": table["reserve"] / 1000,
            "Durée": table["term"],
            "TMG": table["guarantee"] * 100,
            "charge": table["charge"],
            "sharing": table["sharing"],
        }
    )
    theirs = pd.concat([theirs[:7].assign(Fonds="Autre"), theirs])
    path = fund.parent / f"contrats.{saved}"
    if saved == "csv":
        theirs.to_csv(path, sep=";", decimal=",", index=False, encoding="cp1252")
    else:
        workbook(path, Notes=theirs[:1], Contrats=theirs)
    names = {"mortality_table": "Civilité", "age": "Âge", "reserve": "PM (k€)", "term": "Durée"}
    source = {
        "file": path.name,
        "columns": names | {"guarantee": "TMG"},
        "codes": {"mortality_table": {"Monsieur": "M", "Madame": "F"}},
        "where": {"Fonds": "Général"},
        "percent": ["guarantee"],
        "scale": {"reserve": 1000},
        "constants": {"commission": "0%"},
        **({"sheet": "Contrats"} if saved == "xlsx" else {}),
    }
    points = group_policies(load_fund(fund, settings={"policies": source}), 12, 0, Log()).table
    pd.testing.assert_frame_equal(points, clean, rtol=1e-7)


def test_files_that_cannot_be_copied_are_named_by_their_paths(cli, fund, tmp_path):
    folder, out = fund.parent, tmp_path / "deep" / "out"
    workbook(folder / "actifs é.xlsx", Obligations=pd.read_csv(folder / "bonds.csv"))
    edit(fund, '"bonds.csv"', '{ file = "actifs é.xlsx", sheet = "Obligations" }')
    (folder / "deaths.csv").rename(folder / "Results.csv")
    edit(fund, "deaths.csv", "Results.csv")
    (folder / "fund.rules").rename(tmp_path / "group.rules")
    (folder / "fund.rules").write_text('ruleset "Own" for fr_euro\nextends "../group"\n')

    result = cli("compress", fund, *QUICK, "--scenarios", 32, "--seed", 7, "--out", out)
    assert (out / "actifs é.xlsx").read_bytes() == (folder / "actifs é.xlsx").read_bytes()
    for name in ("Results.csv", "fund.rules"):
        assert f"`../../full/{name}`" in result.stdout
    assert load_fund(out).count == 64
    stored = engine.open_result(out).summary["errors"][0]
    assert small.valued(load_fund(out, scenarios=32, seed=7)).bel == stored["compressed"]


def test_frames_rules_and_a_market_fund_from_python_are_written(tmp_path):
    rules = rulelang.loads(small.FILES["fund.rules"].replace("prev(zc(10))", "market_rate"))
    lapses = pd.DataFrame({"seniority": [0, 1], "rate": [0.02, 0.07]})
    settings = {"decrements.lapses": lapses, "history": None}
    options = {"rules": rules, "settings": settings, "stresses": "equity", "years": 5, "threads": 1}
    result = engine.compress("example:france", 40, scenarios=32, out=tmp_path, **options)
    written = load_fund(tmp_path, scenarios=32)
    assert "market_rate" in written.program.inputs
    assert all(path.parent.name != "example" for path in written.files)
    assert small.valued(written).pvfp == result.compressed.pvfp


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--points", 1), "ask for at least 2"),
        (("--points", 20_000), "from 1 to 10,000"),
        (("--guarantee-step", "0.5"), "as in 0.5%"),
        (("--stress", "crush"), "`crash`"),
    ],
)
def test_bad_options_write_nothing(cli, fund, tmp_path, flags, said):
    result = cli("compress", fund, *flags, "--out", tmp_path / "out")
    assert (result.exit_code, said in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


def test_a_large_error_is_pointed_out(cli, fund):
    result = cli("compress", fund, "--points", 2, "--threads", 1)
    assert "the best estimate is out by" in result.stderr
    assert "Add `--out DIR`" in result.stdout


def test_a_stressed_fund_is_refused(fund):
    for stress in ("rates_up", "lapses_up"):
        with pytest.raises(InputError, match="under stress"):
            engine.compress(load_fund(fund, stress=stress), 12)


def test_a_plain_products_fair_value_is_checked(cli, tmp_path):
    cli("init", tmp_path, "--example", "annuity")
    one = pd.read_csv(tmp_path / "policies.csv").drop(columns="id", errors="ignore")
    pd.concat(one.assign(age=age) for age in (55, 60, 99)).to_csv(
        tmp_path / "policies.csv", index=False
    )
    for points, warned in ((3, False), (1, True)):
        said = cli("compress", tmp_path, "--points", points, "--scenarios", 2).stderr
        assert ("`fair_value` is" in said) == warned
