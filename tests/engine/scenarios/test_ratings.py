"""Spreads by rating, migration, and the prices of floating, indexed and risky claims."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from attrs import evolve
from scipy.linalg import expm

import engine
from engine.scenarios.affine import AffinePricing
from engine.scenarios.checks import check_scenarios
from engine.scenarios.claims import BASES, CREDIT, DEPOSIT, FIXED
from rulelang import InputError
from tests.engine import credit


def scenarios(**changes):
    settings = {"scenarios.credit": credit.CREDIT | changes, "scenarios.rate_volatility": 0.012}
    settings |= {"scenarios.real_world": None}
    return engine.load_fund("example:cliquet", settings=settings | credit.CORRELATED).scenarios


@pytest.fixture(scope="module")
def wild():
    return scenarios()


@pytest.mark.parametrize("year", [1, 4])
def test_each_claim_is_a_martingale_by_quadrature_over_a_year(wild, year):
    """Given the years before, over the four numbers that move rates, prices and credit."""
    points, weights = np.polynomial.hermite_e.hermegauss(11)
    grid = np.array(list(product(range(11), repeat=4))).T
    normals = np.random.default_rng(year).normal(size=(year, 6, 1)).repeat(grid.shape[1], axis=2)
    normals[-1, [0, 3, 4, 5]] = points[grid]
    chances = (weights / weights.sum())[grid].prod(axis=0)
    paths, claims = wild.driven_by(normals, 21), wild.curve.claims(year, 21, indexed=True)

    def deflated(basis, at, term):
        """Of the rating BB."""
        level = claims.levels(basis, paths.factors)[:, at] * paths.deflator[at]
        if term == 0:
            worth = level / paths.prices[at - 1, 1] if basis == DEPOSIT else level
        else:
            zero = paths.prices[at, term - (basis == DEPOSIT)]
            worth = level * claims.multiples(basis, term, paths.factors)[:, at] * zero
        return wild.pricing.weights[4] @ worth

    for basis, term in product(BASES, (0, 1, 20)):
        before = deflated(basis, year - 1, term + 1)[0]
        assert deflated(basis, year, term) @ chances == pytest.approx(before, rel=1e-9)


def test_ratings_follow_the_markov_chain_of_their_table_on_the_scenarios_clock(wild):
    figures = credit.MIGRATION[list(credit.SPREADS)].to_numpy()
    chances = figures / figures.sum(axis=1, keepdims=True)
    stays = chances.diagonal()
    generator = chances * (np.log(stays) / (stays - 1))[:, None]
    np.fill_diagonal(generator, np.log(stays) - wild.pricing.chain.losses)

    paths = wild.paths(0, 4000, 6, 1)
    speeds = (1 + paths.factors[1:, CREDIT]) ** 2
    variance = (0.006 / 0.03) ** 2 * (1 - np.exp(-0.4 * np.arange(1, 7))) / 0.4
    speeds /= 1 + variance[:, None]
    assert speeds.mean(axis=1) == pytest.approx(1, abs=0.01)
    left = wild.pricing.weights @ wild.curve.claims(6, 1).levels(FIXED, paths.factors)[:, 6]
    for scenario in range(5):
        chain = expm(generator * speeds[:, scenario].sum()).sum(axis=1)
        np.testing.assert_allclose(left[:, scenario], chain, rtol=1e-10)


def test_each_rating_starts_at_its_spread_and_then_moves_without_falling_below_zero(wild):
    paths = wild.paths(0, 2000, 20, 10)
    spreads = np.array(list(wild.curve.spreads(paths.prices, paths.factors).values()))
    np.testing.assert_allclose(spreads[:, 0, 0], list(credit.SPREADS.values()), atol=1e-11)
    assert spreads.min() > 0
    assert (spreads[:, 1].std(axis=1) > 0.05 * spreads[:, 0, 0]).all()


def test_the_check_passes_each_kind_of_bond_and_would_see_a_forgotten_correlation(wild):
    found = check_scenarios(wild, 2000, 10)
    kinds = {f"{r}{k} bond" for r in ("", "AAA ", "B ") for k in ("floating", "indexed")}
    assert found.passed
    assert kinds | {"CCC fixed bond"} <= set(found.martingales.asset)

    class Mispriced(type(wild)):
        pricing = AffinePricing(evolve(wild.economy, correlations=np.eye(5)))

    failed = check_scenarios(Mispriced(wild.economy, 1, True, 2000), 2000, 10).martingales
    assert "indexed bond" in set(failed.query("not passed").asset)


def test_a_table_in_fractions_with_other_names_and_in_another_order_is_the_same(wild):
    names = {"AAA": "Aaa", "BBB": "Baa", "CCC": "Caa-C", "D": "Default", "rating": "From"}
    table = (credit.MIGRATION.set_index("rating") / 100).rename(index=names, columns=names)
    other = scenarios(
        migration=table.iloc[::-1, ::-1].reset_index().rename(columns=names).assign(Remarks="none")
    )
    np.testing.assert_allclose(other.economy.ratings.migration, wild.economy.ratings.migration)


def circle():
    moves = 0.7 * np.eye(3) + 0.3 * np.roll(np.eye(3), 1, axis=1)
    return pd.DataFrame(moves, columns=["A", "BBB", "BB"]).assign(rating=["A", "BBB", "BB"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ratings": {"Z": 0.01}}, "`Z` is no rating"),
        ({"ratings": {"AA": 0.01, "AA-": 0.02}}, "a second spread for the rating AA"),
        ({"ratings": {}}, "needs the spreads"),
        ({"ratings": {"A": 0.01}}, "`AAA` of this migration table has no spread"),
        ({"spread": 0}, "must be above 0"),
        ({"migration": credit.MIGRATION[1:]}, "0 rows for the rating AAA"),
        ({"migration": credit.MIGRATION.replace("B", "Junk")}, "the row `Junk` of this"),
        ({"migration": credit.MIGRATION.assign(D=30)}, "come to 130%"),
        ({"migration": credit.MIGRATION.replace(91.2, 61.2)}, "come to 70%"),
        ({"migration": credit.MIGRATION.replace(90.0, 1.0).replace(9.0, 98.0)}, "only 1%"),
        (
            {"migration": credit.MIGRATION.set_index("rating").T.reset_index(names="rating")},
            "transpose",
        ),
        ({"migration": circle(), "ratings": {"A": 0.02, "BBB": 0.021, "BB": 0.022}}, "in circles"),
    ],
)
def test_faulty_ratings(changes, words):
    with pytest.raises(InputError, match=words):
        scenarios(**changes)


def test_a_volatility_that_the_clock_cannot_give():
    wild = {"scenarios.credit": credit.CREDIT | {"volatility": 0.02}}
    assert (
        "move less than this" in engine.load_fund("example:cliquet", settings=wild).notes[0].message
    )


def test_what_a_scenario_file_cannot_carry_is_said_as_it_is_written(cli, tmp_path):
    source = tmp_path / "source.toml"
    source.write_text('years = 2\ncurve = { rates = ["2%"], illiquidity_premium = "0.2%" }')
    result = cli("scenarios", "generate", source, "--scenarios", 2, "--out", tmp_path / "set.csv")
    assert "include the illiquidity premium" in result.stderr


def test_a_spread_too_thin_for_its_downgrades():
    thin = credit.CREDIT | {"ratings": credit.SPREADS | {"BBB": 0.005}}
    notes = engine.load_fund("example:cliquet", settings={"scenarios.credit": thin}).notes
    assert "the spread of `BBB` is fitted only by a negative rate" in notes[0].message


def test_the_command_shows_each_rated_bond_once(cli, tmp_path):
    source = tmp_path / "source.toml"
    keys = 'spread = "1%", volatility = "0.4%", mean_reversion = "20%", ratings = { A = "1%" }'
    source.write_text(f'years = 20\ncurve.rates = ["2%"]\nscenarios.credit = {{ {keys} }}')
    result = cli("scenarios", "check", source, "--scenarios", 200)
    assert (result.exit_code, result.stdout.count("\nA floating bond")) == (0, 1)
