"""What a study costs, beside the valuations that it is made of."""

import tempfile

import numpy as np

import engine
from tests.benchmarks.measure import best_of, peak_memory, show, valuing

SETS = 100

STUDY = """
import engine, numpy
values = numpy.linspace(0, 1, {sets})
engine.sensitivity("example:france", {{"ppb_use": values}}, scenarios=4000, years=10, threads=1)
"""


def studies():
    fund = engine.load_fund("example:france")
    vary = {"ppb_use": np.linspace(0, 1, 10), "gains_use": np.linspace(0, 1, SETS // 10)}
    value = valuing(fund)
    value()

    def kept():
        with tempfile.TemporaryDirectory() as folder:
            engine.sensitivity(fund, vary, threads=1, checkpoint=folder)

    took = best_of(
        2,
        plain=lambda: [value() for _ in range(SETS)],
        study=lambda: engine.sensitivity(fund, vary, threads=1),
        kept=kept,
    )
    one = took["plain"] / SETS
    show("a warm valuation of example:france on one thread: seconds", one)
    show(f"a study of {SETS} param sets, in valuations", took["study"] / one, most=SETS)
    show("the same, keeping each run on disk", took["kept"] / one, most=SETS)
    few, many = (peak_memory(STUDY.format(sets=sets)) for sets in (20, 400))
    show("peak memory of a study of 20 param sets: MB", few)
    show("of 400, over 20", many / few, most=1.1)
