"""Mistakes that would change a figure without a word."""

import pandas as pd
import pytest

import engine
import rulelang


def warnings_of(fund, **options):
    return "\n".join(map(str, engine.load_fund(fund, **options).warnings))


def test_a_fund_keeps_its_params_when_its_own_rules_are_named(example):
    own, keys = example.with_name("fund.rules"), {"params": {"target_share": "80%"}}
    fund = engine.load_fund(example, rules=own, settings=keys)
    for each in (fund, fund.with_rules(own)):
        assert (each.program.params["target_share"].value, each.warnings) == (0.8, ())
    other = fund.with_rules("france/traditional_3")
    assert other.program.params["target_share"].value == 0.9
    assert "they are not applied" in other.warnings[0].message


def test_figures_under_an_unknown_header_are_pointed_out(example):
    policies = pd.read_csv(example.with_name("policies.csv")).assign(note="text")
    assert not warnings_of(example, settings={"policies": policies})
    renamed = policies.rename(columns={"count": "Nb contrats"})
    said = warnings_of(example, settings={"policies": renamed})
    assert "the figures under `Nb contrats` are not read" in said
    assert "`count`" in said
    table = {"frame": renamed, "unread": ["nb contrats"]}
    assert not warnings_of(example, settings={"policies": table})


def test_lapses_in_per_cent_without_the_sign(example):
    said = warnings_of(example, settings={"decrements.partial_lapses": [0.5, 0.8, 1]})
    assert "typically 80% a year" in said


def test_an_initial_value_that_the_history_table_replaces(example):
    rules = rulelang.loads('extends "france/standard"\ninitial target_rate = 5%')
    assert "other values of `target_rate`" in warnings_of(example, rules=rules)


def test_params_from_python_are_figures_or_text():
    rules = rulelang.load("france/traditional_3")
    assert rules.with_params(target_share="85%").params["value"]["target_share"] == 0.85
    for wrong in ("high", None, [1]):
        with pytest.raises(rulelang.InputError, match="takes a figure"):
            rules.with_params(target_share=wrong)


def test_a_calendar_year_is_no_term(example):
    policies = pd.read_csv(example.with_name("policies.csv")).assign(term=2030)
    with pytest.raises(rulelang.InputError, match="column `term`"):
        engine.load_fund(example, settings={"policies": policies})


def test_ppb_vintages_by_calendar_year(example):
    ppb = pd.DataFrame({"Année": [2018, 2024], "amount": [30e6, 10e6]})
    book = engine.load_fund(example, settings={"provisions.ppb": ppb}).book
    assert book.ppb.tolist() == [0, 10e6, 0, 0, 0, 0, 0, 30e6]


def test_a_credit_spread_that_nothing_follows(example):
    credit = {"spread": "2%", "volatility": "1%", "mean_reversion": 0}
    assert "nothing in this fund" in warnings_of(example, settings={"scenarios.credit": credit})


@pytest.mark.parametrize(
    ("column", "factor", "said"), [("price_index", 100, "inflation is"), ("price_7", 0.5, "term 7")]
)
def test_a_slip_of_units_in_a_scenario_file(cli, tmp_path, column, factor, said):
    file = tmp_path / "set.csv"
    cli("scenarios", "generate", "example:france", "--scenarios", 4, "--years", 4, "--out", file)
    assert said not in cli("scenarios", "check", file).stderr
    table = pd.read_csv(file)
    table.loc[table["year"] == 3, column] *= factor
    table.to_csv(file, index=False)
    assert said in cli("scenarios", "check", file).stderr


def test_a_study_in_which_nothing_moves(cli):
    said = cli("sensitivity", "example:annuity", "--vary", "trend_risk", "--scenarios", 2).stderr
    assert "every run gives the same `pvfp`" in said
