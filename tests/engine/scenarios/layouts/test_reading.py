import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from engine.scenarios.checks import check_scenarios
from engine.scenarios.layouts.writing import write_scenarios
from rulelang.diagnostics import Log
from tests.engine.scenarios.making import CURVE, generated, imported, opened, refused, said

EUR = "ESG.Economies.EUR."
MATURITIES = (0.25, 2, 10)
MOODYS = {"layout": "moodys", "time_unit": "months", "compounding": "continuous"}


def rate(trial, year, term):
    return 0.01 + 0.001 * term + 0.002 * trial * year


@pytest.fixture
def monthly():
    """Two trials over two years, shuffled, with continuous rates that are linear in the term."""
    trial, month = np.indices((2, 25)).reshape(2, -1)
    frame = {"Trial": trial + 1, "Timestep": month, EUR + "Deflator": 0.989 ** (month / 12)}
    frame["ESG.Assets.E_EUR.TotalReturnIndex"] = 100.0 + month * (trial + 1)
    for term in MATURITIES:
        frame[f"{EUR}NominalSpotRate(Govt, {term}, 3)"] = rate(trial, month / 12, term)
    return pd.DataFrame(frame).sample(frac=1, random_state=1).reset_index(drop=True)


def test_monthly_rates_at_odd_maturities_in_a_french_file(tmp_path, monthly):
    monthly.to_csv(tmp_path / "esg.csv", sep=";", decimal=",", index=False)
    scenarios = imported(tmp_path / "esg.csv", **MOODYS, variables={"equity": "*e_eur*"})
    paths = scenarios.paths(0, 2, 2, 12)
    year, term, trial = np.indices((3, 11, 2))
    assert_allclose(paths.prices[:, :11], np.exp(-term * rate(trial, year, term)), rtol=1e-14)
    last_forward = (paths.prices[:, 10] / paths.prices[:, 2]) ** (1 / 8)
    assert_allclose(paths.prices[:, 12], paths.prices[:, 10] * last_forward**2, rtol=1e-14)
    assert_allclose(paths.equity, [[1, 1], [1.12, 1.24], [1.24, 1.48]])
    assert_allclose(scenarios.curve.discount(np.arange(13)), paths.prices[0, :, 0], rtol=1e-14)
    assert_array_equal(scenarios.paths(1, 1, 1, 7).prices, paths.prices[:2, :8, 1:])


def test_a_cash_index_and_annual_rates_in_per_cent_give_the_same(monthly):
    other = monthly.rename(columns={EUR + "Deflator": EUR + "CashTotalReturnIndex"})
    other.iloc[:, 2] = 100 / other.iloc[:, 2]
    other.iloc[:, 4:] = 100 * np.expm1(other.iloc[:, 4:])
    keys = MOODYS | {"compounding": "annual"}
    assert "rates_in_percent = true" in refused(imported, other, **keys)
    ours = imported(other, **keys, rates_in_percent=True).paths(0, 2, 2, 10)
    for values, expected in zip(ours, imported(monthly, **MOODYS).paths(0, 2, 2, 10), strict=True):
        assert_allclose(values, expected, rtol=1e-14)


def test_a_missing_variable_is_never_a_number_unless_a_setting_says_which(monthly):
    scenarios = imported(monthly, **MOODYS)
    for paths in scenarios.paths(0, 2, 2, 1), scenarios.certainty_equivalent(2, 1):
        assert np.isnan([paths.equity, paths.property, paths.price_index]).all()
    message = refused(scenarios.require, 2, 2)
    assert 'as_cash = ["property"]' in message
    assert "variables.price_index" in message
    filled = imported(monthly, **MOODYS, as_cash=["equity", "property"], inflation="3%")
    filled.require(2, 2)
    paths = filled.paths(0, 2, 2, 1)
    assert_allclose(paths.property[2], np.exp([0.022, 0.024]))
    assert_allclose(paths.price_index[2], 1.03**2)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"time_unit": None}, "run to 24, which could be years or months"),
        ({"compounding": None}, "need their compounding"),
        ({"layout": None, "time_unit": None}, 'give `layout = "moodys"`'),
        ({"variables": {"equity": "Actions"}}, "nothing called `Actions`"),
        ({"variables": {"equity": "ESG*"}}, "`equity` could be"),
        ({"variables": {"rates": "*Spot*"}}, "needs `{term}` once"),
        ({"variables": {"prices": "*Rate(Govt, {term}, 3)"}}, "is not plausible"),
        ({"variables": {"property": "*E_EUR*"}, "as_cash": ["property"]}, "given a stand-in"),
        ({"equity_volatility": 0.2}, "no use with a scenario `file`"),
    ],
)
def test_bad_settings_are_refused(monthly, keys, words):
    assert words in refused(imported, monthly, **MOODYS | keys)


def changed(column, step, value):
    def change(frame):
        frame.loc[(frame["Trial"] == 2) & (frame["Timestep"] == step), frame.columns[column]] = (
            value
        )
        return frame

    return change


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda frame: frame.query("Timestep > 0"), "start at step 1"),
        (lambda frame: frame.query("Timestep != 12"), "no step at the end of year 1"),
        (
            lambda frame: frame.query("Timestep < 24 or Trial < 2"),
            "no row for year 2 of scenario 2",
        ),
        (lambda frame: pd.concat([frame, frame]), "year 0 of scenario 1 is given twice"),
        (changed(2, 12, np.nan), "`deflator` is missing"),
        (changed(2, 12, -0.02), "not a year's return"),
        (changed(2, 0, 0.99), "is not 1"),
        (changed(5, 0, 0.03), "2-year rate at the valuation date differs"),
    ],
)
def test_a_bad_file_is_refused(monthly, spoil, words):
    assert words in refused(imported, spoil(monthly), **MOODYS)


def test_doubtful_things_are_mentioned(monthly):
    log = Log()
    opened(CURVE, {"file": monthly, **MOODYS, "time_unit": "years", "seed": 3}, log)
    for words in "`[curve]` is ignored", "seed has no effect", "end at 10 years", "`time_unit`":
        assert words in said(log)


@pytest.mark.parametrize("times", [(2025, 2026), (202512, 202612), (0, 0.5, 1)])
def test_a_prophet_table_of_two_economies(tmp_path, times):
    lines = [f"!6,SIMULATION,ECONOMY,CLASS,MEASURE,OS_TERM,{','.join(map(str, times))}"]
    for economy, price in ("EUR", 0.98), ("USD", 0.96):
        for name, start, end in ("ZCB,PRICE,1", price, 0.9), ("VALN,DEF,0", 1, price):
            lines.append(f"*,1,{economy},{name},{f'{start},' * (len(times) - 1)}{end}")
    file = tmp_path / "esg.fac"
    file.write_text("\n".join(lines))
    assert "`where`" in refused(imported, file, layout="prophet")
    scenarios = imported({"file": file, "where": {"economy": "USD"}}, layout="prophet")
    paths = scenarios.paths(0, 1, 1, 1)
    assert_array_equal([paths.deflator[:, 0], paths.prices[:, 1, 0]], [[1, 0.96], [0.96, 0.9]])


def test_real_world_paths_pass_with_their_deflators_and_fail_without():
    """Equities earn a premium of 4% at a volatility of 20%, so the price of risk is 0.2."""
    year = np.arange(6)[:, None]
    shocks = np.random.default_rng(3).normal(size=(6, 2000)) * (year > 0)
    motion, risk_free = shocks.cumsum(axis=0), np.exp(-0.02 * year) * np.ones(2000)
    columns = {
        "scenario": np.arange(1, 2001) + 0 * year,
        "year": year + np.zeros(2000),
        "deflator": risk_free * np.exp(-0.2 * motion - 0.02 * year),
        "equity": np.exp(0.2 * motion + (0.06 - 0.02) * year),
        **{f"price_{term}": np.full((6, 2000), np.exp(-0.02 * term)) for term in range(1, 6)},
    }
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    assert check_scenarios(imported(frame), 2000, 5).passed
    assert not check_scenarios(imported(frame.assign(deflator=risk_free.ravel())), 2000, 5).passed


def test_a_simbel_folder_with_a_hole_is_refused(tmp_path):
    write_scenarios(generated(), tmp_path / "esg", "simbel", 4, 3, [1, 5])
    index = tmp_path / "esg" / "Simulation_Indices" / "Immobilier.csv"
    lines = index.read_text().splitlines()
    index.write_text("\n".join([*lines[:2], ";;;", *lines[3:]]))
    assert "out of step" in refused(imported, tmp_path / "esg")
    index.write_text("\n".join(lines))
    next(tmp_path.rglob("*dans_2_an*")).unlink()
    assert "nothing for year 2" in refused(imported, tmp_path / "esg")


def test_the_simbel_workspace(public_data):
    folder, log = public_data / "simbel" / "parametres" / "esg", Log()
    scenarios = imported(folder, log)
    assert "30 scenarios and 10 years in common" in said(log)
    assert (scenarios.count, scenarios.years, scenarios.paired) == (30, 10, False)
    # The tenth column, which is the six-year rate, holds 0.092%.
    assert scenarios.curve.zero_rates(10) == pytest.approx(0.00571, abs=1e-15)

    def raw(pattern):
        return pd.read_csv(next(folder.rglob(pattern)), sep=";", decimal=",")[:30]

    paths = scenarios.paths(0, 30, 10, 10)
    assert_allclose(paths.prices[7, 10], (1 + raw("*dans_7_an*")["10"]) ** -10)
    files = {"deflator": "Deflateur", "equity": "ActionsGlobales", "price_index": "Inflation"}
    for name, file in (files | {"property": "Immobilier"}).items():
        assert_allclose(getattr(paths, name)[9], raw(f"{file}.csv")["9"])
    assert check_scenarios(scenarios, 30, 10).passed
    other = imported(folder, variables={"equity": "ActionsAutres.csv"}).paths(0, 30, 10, 0)
    assert_allclose(other.equity[9], raw("ActionsAutres.csv")["9"])


def test_the_prophet_template(public_data):
    file = public_data / "prophet_layout" / "prophet_style_ESG_template.csv"
    scenarios = imported(file, layout="prophet")
    assert (scenarios.count, scenarios.years, scenarios.missing) == (1, 0, frozenset())
    assert scenarios.terms == {*range(1, 11), 15, 20, 30}
