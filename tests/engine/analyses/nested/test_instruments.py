"""The closed forms of a replicating portfolio's instruments, against the scenario generator."""

import re

import numpy as np
import pytest

import engine
from engine.analyses.nested.first_year import FirstYear, Sample, draw, markets
from engine.analyses.nested.instruments import instruments

COUNT = 20_000
SETTINGS = {
    "scenarios.rate_volatility": 0.02,
    "scenarios.correlations.rates_equity": 0.5,
    "scenarios.correlations.rates_inflation": 0.4,
    "scenarios.inflation_volatility": 0.05,
    "scenarios.jumps": {"intensity": 0.6, "mean": -0.1, "volatility": 0.1},
}


def payoff(name, paths):
    """Read from its name: when an instrument pays, and how much."""
    if option := re.fullmatch(r"(\d+)-year (put|call) at (.+)% on (.+)", name):
        year, sign, strike = (
            int(option[1]),
            1 if option[2] == "call" else -1,
            float(option[3]) / 100,
        )
        zero = option[4] == "a 10-year zero"
        price = paths.prices[year, 10] if zero else getattr(paths, option[4])[year]
        return year, np.maximum(sign * (price - strike), 0)
    if bond := re.fullmatch(r"(\d+)-year zero-coupon bond", name):
        return 1, paths.prices[1, int(bond[1]) - 1]
    index = "price_index" if "linked" in name else name.split()[0]
    return 1, getattr(paths, index)[1]


@pytest.mark.parametrize("in_a_year", [False, True])
def test_each_price_is_the_mean_of_its_deflated_payoff(in_a_year):
    year = FirstYear.of(engine.load_fund("example:india", settings=SETTINGS), 1.0)
    scenarios, first_year = year.scenarios, year.draw(Sample.outer, 1, wider=2)
    normals = draw(scenarios, Sample.outer, range(COUNT), 10, inner=True)
    if in_a_year:
        normals[0] = first_year
    paths, ends = scenarios.driven_by(normals, 29), markets(scenarios, first_year)
    terms = instruments(scenarios.economy)
    assert len(terms) == 70
    for term in terms:
        when, amount = payoff(term.name, paths)
        pairs = (amount * paths.deflator[when] / paths.deflator[int(in_a_year)]).reshape(-1, 2)
        price = term.values(ends)[0] if in_a_year else term.price
        # Four errors, as there are 140 of these; and an option so far out that no path reaches it.
        error = pairs.mean(axis=1).std() / np.sqrt(len(pairs))
        assert price == pytest.approx(pairs.mean(), abs=4 * error + 1e-5), term.name
