"""Small variants of the French example, with their non-hedgeable capital given, to be quick."""

import pandas as pd

from engine.fund import load_fund

SIZE = {"scenarios": 32, "years": 8}
MCEV = {"shareholder_assets": 8e7, "non_hedgeable_capital": 1e7}


def small(reference="example:france", mcev=None, params=None, **settings):
    keys = {name.replace("__", "."): value for name, value in settings.items()}
    keys["mcev"] = MCEV | (mcev or {})
    return load_fund(reference, params=params, settings=keys, **SIZE)


def with_sales(policies, reserve):
    """A table of policies with two more model points, sold in the year."""
    sold = policies.tail(2).assign(id=["new 1", "new 2"], seniority=0, reserve=reserve / 2)
    return pd.concat([policies, sold], ignore_index=True)
