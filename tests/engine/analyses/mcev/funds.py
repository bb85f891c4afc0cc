"""Small variants of the French example, with their non-hedgeable capital given, to be quick."""

import pandas as pd

from engine.files.examples import example_file
from engine.valuation.loading import load_fund
from rulelang.analysis.checker import load_program

POLICIES = pd.read_csv(example_file("france").with_name("policies.csv"))
_RULES = load_program(str(example_file("france").with_name("fund.rules")))
SIZE = {"scenarios": 32, "years": 8}
MCEV = {"shareholder_assets": 8e7, "non_hedgeable_capital": 1e7}


def small(policies=POLICIES, mcev=None, params=None, **settings):
    keys = {name.replace("__", "."): value for name, value in settings.items()}
    keys |= {"mcev": MCEV | (mcev or {}), "market_fund": None, "policies": policies}
    return load_fund("example:france", rules=_RULES, params=params, settings=keys, **SIZE)


def with_sales(policies, reserve):
    """A table of policies with two more model points, sold in the year."""
    sold = policies.tail(2).assign(id=["new 1", "new 2"], seniority=0, reserve=reserve / 2)
    return pd.concat([policies, sold], ignore_index=True)
