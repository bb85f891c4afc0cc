"""Funds small enough to value by hand, written to a folder with any files of a test's own."""

import numpy as np

import engine

SCENARIOS = """
[scenarios]
count = 2
mean_reversion = "5%"
rate_volatility = 0
equity_volatility = 0
property_volatility = 0
inflation = 0
"""
_PLAIN = """
valuation_date = 2025-12-31
policies = "policies.csv"
provisions.own_funds = 1000
prudential = { interest = "3%", mortality_factor = 1 }
embedded_value.discount_rate = "8%"
curve.rates = ["3%"]
"""
FUNDS = {
    "annuity": (
        f'model = "annuity"\nrules = "annuity/standard"\nyears = 60{_PLAIN}'
        "decrements.mortality = 1580",
        "age,annuity\n65,1000\n",
    ),
    "term": (
        f'model = "term_assurance"\nrules = "term_assurance/standard"\nyears = 10{_PLAIN}'
        'premiums_due = "in_advance"\ndecrements = { mortality = 3265, lapses = 0 }',
        "age,seniority,term,sum_assured\n45,0,10,1000000\n",
    ),
    "savings": (
        'model = "fr_euro"\nrules = "france/standard"\nvaluation_date = 2025-12-31\nyears = 3\n'
        'policies = "policies.csv"\ndecrements = { mortality = 1580, lapses = 0 }\n'
        'assets.cash = 1e6\ncurve.rates = ["3%"]',
        "id,age,reserve,guarantee,charge,sharing,served_rate\nP1,50,1000000,0%,0.5%,90%,2%\n",
    ),
}


def write_fund(folder, kind, **files):
    """Each keyword is the text of a CSV file of that name."""
    text, policies = FUNDS[kind]
    for name, content in ({"policies": policies} | files).items():
        (folder / f"{name}.csv").write_text(content, encoding="utf-8")
    (folder / "fund.toml").write_text(text + SCENARIOS, encoding="utf-8")
    return folder / "fund.toml"


def load(folder, kind, settings=None, **files):
    return engine.load_fund(write_fund(folder, kind, **files), settings=settings)


def notes(fund):
    return [str(each) for each in fund.notes]


def annuity_value(rates):
    """Of 1,000 at each year's end, at 3%."""
    return 1000 * (np.cumprod(1 - rates) / 1.03 ** np.arange(1, len(rates) + 1)).sum()
