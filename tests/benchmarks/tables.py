"""Reading a million policies, beside pandas, which is told their format and checks nothing."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from tests.benchmarks.measure import best_of, peak_memory, show

POLICIES = 1_000_000


def write_policies(folder):
    """The same table as a program writes it, and as a French Excel does."""
    chance = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "id": [f"P{number}" for number in range(POLICIES)],
            "sex": chance.choice(["M", "F"], POLICIES),
            "age": chance.integers(30, 90, POLICIES),
            "seniority": chance.integers(0, 30, POLICIES),
            "reserve": chance.lognormal(10, 1, POLICIES).round(2),
            "guarantee": chance.choice([0, 0.01, 0.025], POLICIES),
            "charge": 0.005,
            "sharing": 0.9,
            "agency": chance.choice(["Lyon", "Nice"], POLICIES),
        }
    )
    frame.to_csv(plain := folder / "plain.csv", index=False)
    frame["reserve"] = [f"{x:,.2f}".replace(",", " ").replace(".", ",") for x in frame["reserve"]]
    frame["guarantee"] = frame["guarantee"].map({0: "0 %", 0.01: "1 %", 0.025: "2,5 %"})
    frame.to_csv(french := folder / "french.csv", index=False, sep=";", decimal=",")
    return plain, french


def tables():
    with tempfile.TemporaryDirectory() as folder:
        plain, french = write_policies(Path(folder))
        took = best_of(
            3,
            pandas=partial(pd.read_csv, plain),
            plain=partial(engine.load_fund, "example:france", settings={"policies": plain}),
            french=partial(engine.load_fund, "example:france", settings={"policies": french}),
        )
        show(
            "time to load the fund, over pandas' to read its policies",
            took["plain"] / took["pandas"],
        )
        show("time with `1 234,56` and `2,5 %`, over that without", took["french"] / took["plain"])
        settings = {"policies": str(plain)}
        ours = peak_memory(
            f"import engine; engine.load_fund('example:france', settings={settings})"
        )
        theirs = peak_memory(f"import pandas; pandas.read_csv({str(plain)!r})")
        show("peak memory, over pandas'", ours / theirs)
