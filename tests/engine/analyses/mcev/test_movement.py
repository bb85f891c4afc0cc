import warnings
from datetime import date

import pandas as pd
import pytest

import engine
from engine.analyses.mcev import rolling
from engine.analyses.mcev.api import roll
from engine.analyses.mcev.expected_year import ExcessReturns
from engine.files.examples import copy_example
from engine.protocol.settings.stress import Stress
from engine.valuation.shocks import apply_stress
from rulelang import InputWarning
from rulelang.diagnostics import InputError
from tests.engine.analyses.mcev.funds import POLICIES, small, with_sales
from tests.engine.analyses.mcev.going_on import assert_goes_on

COLUMNS = ["free_surplus", "required_capital", "vif", "mcev"]
VARIANCES = [
    *("opening_adjustments", "new_business", "experience", "assumptions", "management_rules"),
    *("other_operating", "economic", "non_operating", "closing_adjustments"),
]
CENT = 0.01  # On a billion, this is rounding.


def moved(old, new, **options):
    """Every movement must reach the closing value, in each column."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = engine.movement(old, new, threads=1, **options)
    rows = result.lines[COLUMNS].T
    reached = rows["adjusted_opening"] + rows["total_earnings"] + rows["closing_adjustments"]
    assert list(reached) == pytest.approx(list(rows["closing"]), abs=CENT)
    return result


def lines_that_moved(result):
    rows = result.lines.loc[[*VARIANCES, "unexplained"], COLUMNS]
    return set(rows.index[rows.abs().max(axis=1) > CENT])


@pytest.fixture(scope="module")
def old():
    return small()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A fund file, and the one that is expected a year later."""
    folder = tmp_path_factory.mktemp("movement")
    copy_example("france", folder / "old")
    old = folder / "old" / "fund.toml"
    text = old.read_text(encoding="utf-8").replace("years = 50", "years = 8")
    text = text.replace("count = 1000", "count = 32")
    text += "non_hedgeable_capital = 1e7\n"
    old.write_text(text + 'equity_premium = "3%"\nbond_premium = "20bp"\n', encoding="utf-8")
    return old, roll(old, folder / "new")


@pytest.fixture(scope="module")
def expected(files):
    return moved(*files)


def test_an_expected_year_has_no_variance(expected):
    assert lines_that_moved(expected) <= {"unexplained"}
    assert abs(expected.lines.loc["unexplained", "mcev"]) < 1e-6 * expected.old.valuation.assets
    assert not expected.diagnostics


def test_the_expected_contribution_by_hand(expected):
    causes, opening = expected.causes.set_index("cause"), expected.old.worth()
    interest = causes.loc["Interest on net worth, after tax and expenses", "mcev"]
    assert interest == pytest.approx(8e7 * (0.02076 - 0.0006) * (1 - 0.2583))
    unwinding = causes.loc["Unwinding of the discount on PVFP", "mcev"]
    assert unwinding == pytest.approx(opening.pvfp * 0.02076, abs=1)
    assert expected.lines.loc["transfers", "mcev"] == pytest.approx(0, abs=CENT)
    # Shareholders get a part of what the assets earn above the reference rate.
    assert 0 < expected.lines.loc["expected_excess", "mcev"] < 0.031 * 1.55e8 + 0.002 * 9e8


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"assets__risk_neutral": "factor"},
        {"decrements__lapses": 0.3, "provisions__tax_losses": 2e7},  # It sells bonds.
    ],
)
def test_a_rolled_fund_goes_on_as_the_projection_would_have(settings, tmp_path):
    # Under `defaults`, one spread is fitted to each bond again, which moves its expected flows.
    exact = settings.get("assets__risk_neutral") == "factor"
    assert_goes_on(small(**settings), tmp_path, 1e-11 if exact else 1e-7)


def test_rules_that_start_afresh_in_a_rolled_fund_are_caught():
    """The rolled fund doubles its equities again, which the opening projection did not foresee."""
    old = small(params={"equity_scale": 2})
    result = moved(old, rolling.roll_fund(old, ExcessReturns()))
    assert lines_that_moved(result) == {"unexplained"}
    assert "`opening_equity_weight`" in str(result.diagnostics[-1].notes)


def test_a_change_of_rules_is_worth_what_diff_says(old):
    new = small(params={"largest_fall": 0.001, "equity_scale": 0.7})
    result = moved(old, new)
    impact = engine.diff(old.program, new.program, fund=old, timeout=0.01, threads=1).impact
    line, theirs = result.lines.loc["management_rules"], impact.to_dict()
    assert line["mcev"] == pytest.approx(theirs["pvfp_delta"], abs=CENT)
    assert line["mcev_se"] == pytest.approx(theirs["pvfp_delta_se"])
    assert result.to_dict()["impact"]["by_change"] == theirs["by_change"]
    assert set(result.by_change["change"]) == {"largest_fall", "equity_scale"}
    assert lines_that_moved(result) == {"management_rules", "other_operating"}


@pytest.mark.parametrize(
    ("change", "line"),
    [
        ({"decrements__mortality_factor": 1}, "assumptions"),
        ({"assets__expenses": 0.001}, "assumptions"),
        ({"curve": {"rates": [0.03]}}, "economic"),
        ({"assets__equities__market_value": 1.2e8}, "economic"),
        ({"law__corporate_tax": 0.3}, "non_operating"),
        ({"mcev": {"minimum_capital": 2e7}}, "other_operating"),
        ({"scenarios__seed": 2}, "other_operating"),
        ({"mcev": {"shareholder_assets": 0}}, "opening_adjustments"),
    ],
)
def test_one_change_moves_one_line(old, change, line):
    assert lines_that_moved(moved(old, small(**change))) == {line}


def test_a_euro_of_cash_moves_no_more_than_a_euro_between_lines(old):
    fewer, cash = POLICIES.assign(reserve=0.95 * POLICIES["reserve"]), old.settings.assets.cash
    same, more = (moved(old, small(fewer, assets__cash=cash + n)).lines for n in (0, 1))
    assert list(more["mcev"]) == pytest.approx(list(same["mcev"]), abs=1.5)
    assert same.loc["experience", COLUMNS[:2]].sum() == pytest.approx(0, abs=CENT)


def test_the_year_ended_has_no_place_at_one_date(old):
    result = moved(old, small(mcev={"year_ended": {"dividends": 1e6}}))
    assert "is not counted" in result.diagnostics[-1].message


def test_rolling_writes_its_options_into_the_new_fund(files, old, tmp_path):
    options = {"rules": "france/traditional_3", "params": {"ppb_use": 0.1}, "years": 3}
    new = engine.load_fund(roll(files[0], tmp_path, **options), scenarios=32)
    assert (new.settings.rules, new.settings.params, new.years) == (*[*options.values()][:2], 2)
    assert lines_that_moved(moved(files[0], tmp_path, **options)) <= {"unexplained"}
    with pytest.raises(InputError, match="no loaded fund"):
        roll(old, tmp_path)


def test_a_change_with_no_cause_in_the_files_is_unexplained(old):
    assert lines_that_moved(moved(old, apply_stress(old, Stress(lapses=0.5)))) == {"unexplained"}


def test_an_actual_year(files):
    """More lapsed than expected, policies were sold, and the accounts miss a quarter million."""
    old, expected = files
    foreseen = engine.load_fund(expected).settings
    policies = pd.read_csv(expected.with_name("policies.csv"))
    actual = with_sales(policies.assign(reserve=0.98 * policies["reserve"]), 3e7)
    changes = {
        "policies": actual,
        "assets.cash": foreseen.assets.cash + actual["reserve"].sum() - policies["reserve"].sum(),
        "mcev.shareholder_assets": foreseen.mcev.shareholder_assets - 3e6 + 1e5 - 250_000,
        "mcev.year_ended": {"dividends": 3e6, "experience_variance": 1e5},
    }
    new = engine.load_fund(expected, settings=changes)
    result = moved(old, new)
    lines, causes = result.lines, result.causes.set_index("cause")
    sold = engine.mcev(new, sensitivities=False, threads=1).new_business
    assert list(lines.loc["new_business", COLUMNS]) == pytest.approx([sold[c] for c in COLUMNS])
    assert lines.loc["closing_adjustments", "free_surplus"] == -3e6
    # The reserves released were paid out, so net worth gains only what the accounts say.
    assert lines.loc["experience", COLUMNS[:2]].sum() == pytest.approx(1e5, abs=CENT)
    outside = causes.filter(like="Shareholders' assets", axis=0)["mcev"]
    assert list(outside) == pytest.approx([-250_000])


def test_a_model_that_cannot_be_rolled_still_has_its_expected_year(old, monkeypatch):
    new = rolling.roll_fund(old, ExcessReturns())
    with_rolling = moved(old, new).lines
    monkeypatch.delattr(type(old.book), "at_year_end")
    without = moved(old, new)
    assert lines_that_moved(without) <= {"unexplained"}
    for line in ("expected_reference", "transfers", "unexplained"):
        # The two differ only in how the non-hedgeable capital runs off.
        ours, theirs = (list(each.loc[line, COLUMNS]) for each in (without.lines, with_rolling))
        assert ours == pytest.approx(theirs, abs=10)


def test_funds_that_cannot_be_compared_are_refused(old):
    later = engine.load_fund(
        "example:france", settings={"valuation_date": date(2026, 6, 30), "market_fund": None}
    )
    with pytest.raises(InputError) as refused:
        engine.movement(old, later)
    assert "a year apart" in str(refused.value)
    assert "--scenarios" in str(refused.value)


def test_a_rolled_fund_keeps_its_comments_and_has_one_heading(files, tmp_path):
    comments = [
        line for line in files[0].read_text(encoding="utf-8").split("\n") if line[:1] == "#"
    ]
    twice = roll(files[1], tmp_path).read_text(encoding="utf-8")
    assert [line for line in twice.split("\n") if line[:1] == "#"][2:] == comments
    assert twice.startswith("# Made by `rulelang roll` from the fund of 2026-12-31.")


def test_rolling_warns_if_the_new_fund_would_act_otherwise(files, tmp_path):
    with pytest.warns(InputWarning, match="(?s)does not go on as.*opening_equity_weight"):
        roll(files[0], tmp_path, params={"equity_scale": 2})


def test_rules_go_on_counting_years_in_a_rolled_fund(files, tmp_path):
    (rules := tmp_path / "rising.rules").write_text(
        'ruleset "Rising" for fr_euro\nextends "france/standard"\n'
        "override target_rate = 0.5% * year\n"
    )
    later = assert_goes_on(engine.load_fund(files[0], rules=rules), tmp_path / "next", 1e-7)
    assert engine.explain(later, "target_rate", scenario=1, year=1).to_dict()["value"] == 0.01


def test_rolling_replaces_no_file(cli, files):
    ran = cli("roll", files[0], files[1].parent)
    assert ran.exit_code == 2
    assert "not an empty folder" in ran.stderr


def test_scenarios_from_a_file_are_carried_a_year_on(cli, tmp_path):
    file = tmp_path / "scenarios.parquet"
    cli("scenarios", "generate", "example:france", "--out", file, "--scenarios", 32, "--years", 8)
    old = small(curve=None, scenarios={"file": file})
    result = moved(old, rolling.roll_fund(old, ExcessReturns()))
    assert lines_that_moved(result) <= {"unexplained"}
    rows = engine.mcev(old, threads=1).sensitivities.set_index("sensitivity")
    assert list(rows.index[rows["mcev_delta"].isna()]) == ["asset_volatility", "rate_volatility"]


def test_a_step_that_cannot_be_valued_alone_is_joined_to_the_next(old):
    policies = POLICIES.assign(sex="all")
    result = moved(old, small(policies, decrements__mortality={"all": 1580}))
    assert list(result.causes["cause"]) == ["Policies in force, with the steps up to: Mortality"]
    assert lines_that_moved(result) == {"unexplained"}


def test_the_bonds_that_a_rolled_fund_bought_bear_no_spread_shock(files):
    before, after = (pd.read_csv(file.with_name("bonds.csv")) for file in files)
    assert set(after["id"].dropna()) < set(before["id"])
    assert after.loc[after["id"].isna(), "issuer"].tolist() == ["government"]


@pytest.mark.parametrize(
    ("example", "column"),
    [("uk", "asset_share"), ("india", "asset_share"), ("unit_linked", "units")],
)
def test_a_market_return_within_the_experience_variance_gets_a_warning(example, column, tmp_path):
    size = {"scenarios": 4, "settings": {"mcev.non_hedgeable_capital": 0}}
    old = engine.load_fund(f"example:{example}", years=4, **size)
    new = rolling.roll_fund(old, ExcessReturns.expected(old))
    table = new.book.policies.frame()
    richer = new.with_keys({"policies": table.assign(**{column: 1.1 * table[column]})}, "a test")
    for fund, is_warned in ((new, False), (richer, True)):
        messages = [each.message for each in moved(old, fund).diagnostics]
        assert any("includes any return of the markets" in each for each in messages) == is_warned


def test_a_deficit_that_shareholders_make_good_is_a_transfer(tmp_path):
    cash = engine.load_fund("example:italy").settings.assets.cash
    keys = {
        "assets.cash": cash - 1e6,
        "provisions.own_funds": -1e6,
        "assets.risk_neutral": "factor",
    }
    keys["mcev.non_hedgeable_capital"] = 0
    old = engine.load_fund("example:italy", scenarios=4, years=4, settings=keys)
    causes = moved(old, assert_goes_on(old, tmp_path)).causes.set_index("cause")
    assert list(causes.loc["A deficit made good", COLUMNS]) == pytest.approx(
        [1e6, 0, -1e6, 0], abs=1
    )


def test_a_closing_fund_that_is_all_new_has_its_new_business_on_that_line(old):
    expected = rolling.roll_fund(old, ExcessReturns())
    table, held = expected.book.policies.frame(), expected.settings.mcev.shareholder_assets
    spent = {"mcev.year_ended.acquisition_expenses": 1e6, "mcev.shareholder_assets": held - 741_700}
    new = expected.with_keys({"policies": table.assign(seniority=0), **spent}, "a test")
    lines = moved(old, new).lines["mcev"]
    assert lines["new_business"] == pytest.approx(
        engine.mcev(new, sensitivities=False).to_dict()["vnb"]
    )
    assert abs(lines["unexplained"]) < 1e-7 * old.book.assets.book_value

    unknown = expected.with_keys({"policies": table.drop(columns="seniority")}, "a test")
    assert "no column `seniority` to tell it by" in str(moved(old, unknown).diagnostics)


def test_rolling_keeps_issuers_as_written_and_warns_of_a_stress_that_lost_its_own(files, tmp_path):
    bonds = pd.read_csv(files[0].with_name("bonds.csv")).replace({"issuer": {"government": "État"}})
    bonds.loc[bonds["maturity"].idxmin(), "issuer"] = "Société Brève"
    keys = {"assets.bonds": bonds, "stresses": {"brief": {"spreads": {"Société Brève": "1%"}}}}
    _, found = rolling.write_rolled(engine.load_fund(files[0], settings=keys), tmp_path)
    assert [each.message.partition(" cannot")[0] for each in found] == ["the stress `brief`"]
    assert "État" in set(pd.read_csv(tmp_path / "bonds.csv")["issuer"])


@pytest.mark.filterwarnings("ignore::rulelang.InputWarning")
def test_rolling_warns_that_a_volatility_adjustment_joins_the_curve(public_data, files, tmp_path):
    workbook = public_data / "eiopa" / "EIOPA_RFR_20251231_Term_Structures.xlsx"
    curve = {"eiopa": workbook, "country": "Euro", "volatility_adjustment": True}
    _, found = rolling.write_rolled(engine.load_fund(files[0], settings={"curve": curve}), tmp_path)
    assert any("includes the volatility adjustment" in each.message for each in found)
