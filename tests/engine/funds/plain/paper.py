"""The worked examples of sections 6 to 8 of Abbink and Saker's paper, set up on our models."""

import numpy as np
import pandas as pd

import engine
from engine.files.mortality.reading import read_mortality
from engine.valuation.projection import Projection
from engine.valuation.totals import total_run
from rulelang.diagnostics import Log

BASES = ["prudential", "embedded_value", "unadjusted_fair_value", "fair_value"]
NOBODY_LEAVES = {"decrements.mortality_factor": 0, "decrements.lapses": 0}

RISK_ADJUSTED_FLOWS = [4967, 4929, 4887, 4851, 4788, 4729, 4664, 4591, 4510, 4421]
DEFLATORS = [
    [0.9867, 0.8613, 0.8022, 0.8126, 0.7215, 0.6579, 0.6279, 0.6347, 0.5854, 0.5007],
    [0.9124, 0.9410, 0.9097, 0.8085, 0.8197, 0.8094, 0.7635, 0.6799, 0.6637, 0.6986],
    [0.8993, 0.8248, 0.7677, 0.7423, 0.6831, 0.6663, 0.6288, 0.5552, 0.5506, 0.5236],
    [1.0011, 0.9826, 0.9504, 0.8850, 0.8658, 0.7991, 0.7623, 0.7773, 0.7057, 0.6680],
    [0.9433, 0.9468, 0.9470, 0.8527, 0.8534, 0.7864, 0.7493, 0.7299, 0.6700, 0.6824],
]

# Tables 7.3, 7.6 and 8.3, which repeat 7.1, 7.4 and 8.1. For each of `BASES`: the liability, the
# profits of years 1 to 9, and those from year 10.
PRINTED = {
    "term_assurance": [
        [605, 95, 92, 88, 84, 80, 74, 68, 62, 54, 46],
        [84, 42, 37, 33, 29, 24, 20, 15, 11, 7, 3],
        [32, 32, 29, 25, 22, 19, 15, 12, 9, 6, 3],
        [82, 34, 31, 29, 27, 24, 21, 18, 15, 12, 9],
    ],
    "annuity": [
        [30196, 185, 182, 180, 178, 176, 174, 172, 170, 167, 2586],
        [28421, 142, 139, 135, 131, 128, 124, 120, 116, 111, 1250],
        [29258, 198, 193, 189, 184, 178, 173, 167, 161, 154, 1635],
        [29494, 194, 190, 186, 182, 178, 173, 168, 163, 157, 1876],
    ],
    "unit_linked": [
        [5000, 65, 71, 76, 80, 82, 84, 85, 85, 84, 83],
        [4475, 42, 40, 38, 35, 31, 27, 22, 17, 12, 6],
        [4423, 33, 32, 30, 28, 25, 22, 18, 14, 10, 5],
        [4499, 45, 43, 41, 38, 34, 30, 25, 19, 13, 6],
    ],
}


def run(model, settings=None, scenarios=2, **options):
    example = f"example:{model}"
    return engine.run(example, settings=settings, scenarios=scenarios, threads=1, **options)


def as_printed(figures):
    """In the layout of `PRINTED`."""
    profits = pd.DataFrame(figures["emergence"])[BASES].to_numpy()
    today = [figures.get(basis, figures.get(f"{basis}_liability")) for basis in BASES]
    return np.vstack([today, profits[:9], profits[9:].sum(axis=0)]).T


def section_6_annuity():
    """Ten payments of 5,000, on a table whose survivors give the risk-adjusted flows."""
    survivors = pd.DataFrame({"age": range(100, 111), "lx": [5000, *RISK_ADJUSTED_FLOWS]})
    settings = {
        "policies": pd.DataFrame({"age": [100], "annuity": 5000, "term": 10}),
        "decrements": {"mortality": survivors},
        "expenses.per_policy": 0,
    }
    return run("annuity", settings, years=10)


def table_6_2(annuity):
    projection = Projection(annuity.fund)
    paths = projection.fund.scenarios.paths(0, len(DEFLATORS), 10, projection.terms)
    deflator = np.vstack([np.ones(len(DEFLATORS)), np.transpose(DEFLATORS)])
    projected = projection.project(paths._replace(deflator=deflator), 1)
    row = annuity.fund.book.accounts.discounted.index("annuities")
    return total_run(projection, projected, 0).present_values[row]


def paragraph_8_9():
    """The fund at maturity and its charges; the first premium's charges, when paid and today."""

    def values(term, **amounts):
        settings = NOBODY_LEAVES | {
            "policies": pd.DataFrame({"age": [55], "term": term, **amounts}),
            "equity_weight": 0,
            "expenses.per_policy": 0,
            "provisions.own_funds": 1,
        }
        result = run("unit_linked", settings, params={"initial_charge": 0, "fee": 0})
        return result.estimate("maturities")[0], result.pvfp

    # Ten premiums are the first, and the nine of a policy that starts a year later.
    ten, nine = (values(term, units=0, premium=100)[1] for term in (10, 9))
    return *values(10, units=1000), values(9, units=100)[1], ten - nine / 1.05


def improved_pma92(years_since_1992):
    """From age 65, with the 92 series' reduction factors."""
    age = np.arange(65, 121)
    rates, x = read_mortality(2365, Log()).rates(age, 0), np.minimum(age, 110)
    floor, first_20 = 1 + 0.87 * (x - 110) / 50, ((110 - x) * 0.55 + (x - 60) * 0.29) / 50
    factor = floor + (1 - floor) * (1 - first_20) ** (years_since_1992 / 20)
    return pd.DataFrame({"age": age, "qx": rates * factor})


def annuity_by_year_of_birth():
    """For a man who is 65 in 2002."""
    return run("annuity", {"decrements.mortality": improved_pma92(10 + np.arange(56))})


def pension(**guarantee):
    policy = {"age": [55], "term": 10, "units": 5000, "premium": 1200, "premium_commission": 0.025}
    return pd.DataFrame(policy | guarantee)


def pension_without_guarantee(equity_weight=0.5, **params):
    """Its value does not depend on the volatility, which would only add noise."""
    settings = {
        "policies": pension(),
        "equity_weight": equity_weight,
        "scenarios.equity_volatility": 0,
    }
    return run("unit_linked", settings, params=params)


def single_premium(scenarios):
    """1,000 in equities for five years, with a charge of 1% and a guarantee of 2% a year."""
    policy = {"age": [55], "term": 5, "units": 1000, "guaranteed_amount": 1000, "guarantee": 0.02}
    settings = NOBODY_LEAVES | {
        "policies": pd.DataFrame(policy),
        "equity_weight": 1,
        "expenses.per_policy": 0,
    }
    return run("unit_linked", settings, scenarios, years=5, params={"fee": 0})


def black_scholes_put(units, years_left):
    """The guarantee of `single_premium`."""
    import QuantLib as ql

    forward, spread = units * (0.99 * 1.05) ** years_left, 0.2 * years_left**0.5
    return ql.blackFormula(ql.Option.Put, 1000 * 1.02**5, forward, spread, 1.05**-years_left)
