"""What the control variate gains, and whether the standard errors are honest."""

import numpy as np
from attrs import evolve

from engine.analyses.run.valuation import value_fund
from engine.valuation.context import RunContext
from engine.valuation.loading import load_fund
from engine.valuation.workers import Threads
from tests.benchmarks.measure import show

SEEDS, SCENARIOS = 200, 500
FIGURES = ("bel", "bel_plain", "guaranteed", "fdb", "pvfp", "taxes", "leak")


def errors():
    """With 200 seeds a spread is known to 5%, so an honest ratio lies within 15% of 1."""
    fund, spread = (
        load_fund("example:france", rules="france/traditional_3", scenarios=SCENARIOS),
        {},
    )
    for paired, title in ((False, "independent"), (True, "antithetic")):
        runs = (
            value_fund(
                evolve(fund, scenarios=evolve(fund.scenarios, seed=seed, paired=paired)),
                RunContext(Threads()),
                detail=False,
            )
            for seed in range(SEEDS)
        )
        means, reported = np.array([[run.estimate(name) for name in FIGURES] for run in runs]).T
        for name, values, error in zip(FIGURES, means, reported, strict=True):
            spread[name, paired] = values.std(ddof=1)
            ratio = spread[name, paired] / np.sqrt(np.mean(error**2))
            show(
                f"spread over seeds / reported error: {name}, {title}", ratio, least=0.85, most=1.15
            )
    plain = spread["bel_plain", False]
    show(
        "plain sampling's error, over that with the control variate",
        plain / spread["bel", False],
        least=3,
    )
    show(
        "plain sampling's error, over that with control and pairs",
        plain / spread["bel", True],
        least=3,
    )
    show(
        "antithetic pairs' error, over that with control and pairs",
        spread["bel_plain", True] / spread["bel", True],
    )
