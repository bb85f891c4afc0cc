import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.scr.market import basic_curve, shocked_curves
from engine.analyses.scr.parameters import LIFE_RISKS, read_parameters
from engine.scenarios.curves import Linear
from engine.scenarios.grades import UNRATED
from engine.scenarios.ratings import credit_step
from rulelang.diagnostics import InputError

TERMS = np.arange(1.0, 151)
WORKBOOK = "eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx"


@pytest.fixture(scope="module")
def by_eiopa(public_data):
    """The formulas of the workbook's shocked sheets, which hold no values, on its Shocks sheet."""
    sheet = pd.read_excel(public_data / WORKBOOK, "Shocks", header=None, engine="calamine")
    down, up = sheet.iloc[-150:, -2:].to_numpy(float).T

    def shocked(rates):
        risen = rates + np.maximum(0.01, up * abs(rates))
        return {"rates_up": risen, "rates_down": np.where(rates < 0, rates, rates * (1 - down))}

    return shocked


def test_shocked_curves_agree_with_eiopa(public_data, by_eiopa):
    """Also with a volatility adjustment, which EIOPA adds back after the shock."""
    for adjusted in (False, True):
        curve = {
            "eiopa": public_data / WORKBOOK,
            "country": "Euro",
            "volatility_adjustment": adjusted,
        }
        fund = engine.load_fund("example:france", settings={"curve": curve})
        own, basic = fund.scenarios.curve, basic_curve(fund)
        adjustment = own.zero_rates(TERMS) - basic.zero_rates(TERMS)
        assert basic.zero_rates(1) == pytest.approx(0.02076)
        assert adjustment[0] == pytest.approx(0.0014 * adjusted)
        ours = shocked_curves(own, basic, read_parameters("2016").rates)
        for name, rates in by_eiopa(basic.zero_rates(TERMS)).items():
            np.testing.assert_allclose(ours[name].zero_rates(TERMS), rates + adjustment, atol=1e-14)


def test_negative_rates_are_shocked_as_eiopa_does(by_eiopa):
    rates = np.linspace(-0.02, 0.04, 150)
    curve = Linear(TERMS, np.log1p(rates))
    ours = shocked_curves(curve, curve, read_parameters("2016").rates)
    for name, expected in by_eiopa(rates).items():
        np.testing.assert_allclose(ours[name].zero_rates(TERMS), expected, atol=1e-14)


def test_the_rate_shocks_of_2027():
    shocks, terms = read_parameters("2027").rates, np.array([1.0, 10, 5, 20])
    rates = np.array([0.02, 0.03, -0.01, -0.012])
    assert shocks.risen(terms, rates)[:2] == pytest.approx([0.0536, 0.0495])
    assert shocks.fallen(terms, rates) == pytest.approx([-0.0032, 0.0119, -0.0125, -0.012])


def test_the_tables_are_those_published(public_data):
    def table(name, **options):
        return pd.read_csv(public_data / "solvency2" / f"{name}.csv", **options)

    old, new = read_parameters("2016"), read_parameters("2027")
    for parameters, rates, name in (
        (old, "rates_up", "corr_market_up"),
        (old, "rates_down", "corr_market_down"),
        (new, "rates_down", "corr_market_down_2027"),
    ):
        ours = parameters.matrix([rates, "equity", "property", "spread"])
        np.testing.assert_array_equal(ours, table(name, index_col=0).iloc[:4, :4])
    life = table("corr_life", index_col=0).loc[list(LIFE_RISKS), list(LIFE_RISKS)]
    np.testing.assert_array_equal(old.matrix(LIFE_RISKS), life)
    unrated = table("bond_spread_unrated").assign(credit_quality_group=str(UNRATED))
    for row in pd.concat([table("bond_spread_rated"), unrated]).fillna(30).itertuples():
        durations = np.array([row.lower + 1.5, row.upper])
        expected = row.intercept + row.slope * (durations - row.lower)
        for step in row.credit_quality_group.split("_"):
            assert old.spread.losses(np.full(2, int(step)), durations) == pytest.approx(expected)


def test_ratings():
    ratings = ["AAA", "aa-", "A+", "A1", "Baa3", "BB", "B2", "CCC+", "3", "NR", "7", "AB"]
    assert list(map(credit_step, ratings)) == [0, 1, 2, 2, 3, 4, 5, 6, 3, UNRATED, None, None]


def test_a_file_changes_only_what_it_names(tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text('extends = "2027"\nlife.mass_lapse = "70%"\n')
    mine = read_parameters(str(file))
    assert (mine.life.mass_lapse, mine.life.lapse, mine.provisional) == (0.7, 0.5, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("life.mass_laps = 0.7", "did you mean `mass_lapse`"),
        ("rates.up = [0.5]", "one figure for each"),
        ("correlations.equity.lapse = 0.5", "must name two of"),
        ("correlations.property.equity = 0.5", "two correlations"),
        ("correlations.equity.property = -0.9", "cannot all hold"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, line, message):
    file = tmp_path / "mine.toml"
    file.write_text(f'extends = "2016"\n{line}\n')
    with pytest.raises(InputError, match=message) as caught:
        read_parameters(str(file))
    assert "mine.toml" in str(caught.value)
