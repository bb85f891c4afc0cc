"""Each example fund beside the French one, which the other sections measure against its peers."""

from functools import partial

from engine.analyses.run.valuation import value_fund
from engine.files.examples import example_names
from engine.valuation.context import RunContext
from engine.valuation.loading import load_fund
from engine.valuation.workers import Threads
from tests.benchmarks.measure import best_of, show

SCENARIOS = 8192


def funds():
    """The examples differ in model points and horizon, so times are for one scenario and year."""
    loaded = {name: load_fund(f"example:{name}", scenarios=SCENARIOS) for name in example_names()}
    runs = {
        f"{name} {threads}": partial(value_fund, fund, RunContext(Threads(threads)), detail=False)
        for name, fund in loaded.items()
        for threads in (1, 2)
    }
    took = best_of(3, **runs)
    yearly = {name: took[f"{name} 1"] / fund.years for name, fund in loaded.items()}
    for name, fund in loaded.items():
        points = len(fund.book.policy_names)
        show(f"{name}, {points} model points: time over France's", yearly[name] / yearly["france"])
        show(f"{name}: two threads over one", took[f"{name} 1"] / took[f"{name} 2"])
