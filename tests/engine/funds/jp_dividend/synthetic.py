"""Japanese funds of any size, for tests and benchmarks."""

import pandas as pd

from engine.files.examples import example_file
from engine.valuation.loading import load_fund

AMOUNTS = [
    *("count", "sum_assured", "maturity_benefit", "premium"),
    *("accrued_dividends", "excess_interest"),
]


def example_policies():
    return pd.read_csv(example_file("japan").with_name("policies.csv"))


def policy_frame(count):
    """The example's policies, cut into `count` model points of the same total."""
    whole = example_policies()
    frame = whole.iloc[[n % len(whole) for n in range(count)]].reset_index(drop=True)
    frame[AMOUNTS] = frame[AMOUNTS].div(frame.groupby("id")["id"].transform("size"), axis=0)
    return frame.drop(columns="id")


def japanese_fund(scenarios, years, settings=None, **options):
    """The example under the library's rules, so that all tests share one compilation."""
    options = {"rules": "japan/standard"} | options
    return load_fund(
        "example:japan", scenarios=scenarios, years=years, settings=settings, **options
    )
