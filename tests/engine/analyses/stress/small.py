"""A fund small enough to value by hand: one contract and one zero-coupon bond, at flat rates."""

import numpy as np

from engine.analyses.run.valuation import value_fund
from engine.valuation.context import RunContext
from engine.valuation.loading import load_fund
from engine.valuation.workers import Threads

RATE, GUARANTEE, LAPSE, DEATH, TERM = 0.03, 0.02, 0.05, 0.01, 10
BOND = 900 * (1 + RATE + 0.01) ** -6

FILES = {
    "fund.rules": """ruleset "Plain" for fr_euro
param flight: number = 0 in 0 .. 10
decide target_rate = prev(zc(10))
decide realise_gains = 0
decide ppb_draw = 0
decide ppb_transfer = 0
decide margin_given_up = 0
decide extra_lapse = flight * max(zc(10) - policy.served_rate, 0)
require "rates stay low": zc(10) < 15%
""",
    "policies.csv": "age,reserve,term,guarantee,charge,sharing\n50,1000,10,2%,0%,0%\n",
    "bonds.csv": "nominal,coupon,term,spread,book_value,issuer,rating\n"
    "900,0%,6,1%,700,Corporate,BBB+\n",
    "deaths.csv": "age,qx\n" + "".join(f"{age},0.01\n" for age in range(40, 100)) + "100,1\n",
    "fund.toml": """model = "fr_euro"
rules = "fund.rules"
valuation_date = 2025-12-31
years = 10
policies = "policies.csv"
decrements = { mortality = "deaths.csv", lapses = "5%" }
law = { social_levies = 0, corporate_tax = 0, financial_sharing = 0, technical_sharing = 0 }
curve = { rates = ["3%", "3%"], terms = [1, 50] }
scr = { symmetric_adjustment = "2%", exempt_issuers = [] }

[assets]
bonds = "bonds.csv"
equities = { market_value = 200, book_value = 200, income = "3%" }
cash = 100

[scenarios]
count = 64
mean_reversion = "5%"
rate_volatility = 0
equity_volatility = "18%"
property_volatility = "10%"
inflation = "2%"

[stresses.crash]
equity = "-30%"
rates = { 1 = "-1%", 20 = "-0.5%" }
""",
}


def write(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "fund.toml"


def opened(path, **settings):
    """`__` in a keyword stands for a dot."""
    return load_fund(path, settings={k.replace("__", "."): v for k, v in settings.items()})


def valued(fund):
    return value_fund(fund, RunContext(Threads(1)), detail=False)


def guaranteed(rates=RATE, deaths=DEATH, lapses=LAPSE, guarantee=GUARANTEE):
    """The value of the contract at its guaranteed rate. Each argument may be by year."""
    years = np.arange(1, TERM + 1)
    left = np.cumprod(np.ones(TERM) * (1 - deaths) * (1 - lapses))
    left[-1] = 0
    leaving = -np.diff(left, prepend=1)
    return float(np.sum(1000 * leaving * ((1 + guarantee) / (1 + rates)) ** years))


def first_year(first, later):
    return np.array([first] + [later] * (TERM - 1))
