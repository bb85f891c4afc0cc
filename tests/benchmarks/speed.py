"""The standard fund against its peers, and how time and memory grow with its size."""

from hashlib import sha512

import numpy as np

from engine.analyses.run.valuation import value_fund
from engine.valuation.context import RunContext
from engine.valuation.projection import Projection
from engine.valuation.totals import merge_totals, total_batch
from engine.valuation.workers import Threads
from tests.benchmarks import in_heavylight
from tests.benchmarks.by_hand import by_hand
from tests.benchmarks.measure import best_of, peak_memory, seconds, show, valuing
from tests.engine.funds.fr_euro import reference
from tests.engine.funds.fr_euro.synthetic import bond_frame, policy_frame, synthetic_fund

POINTS, BONDS, SCENARIOS, YEARS = 1000, 1000, 2000, 50


def standard(points=POINTS, scenarios=SCENARIOS, years=YEARS):
    return synthetic_fund(points, BONDS, scenarios, years)


def peers():
    fund = standard()
    result = value_fund(fund, RunContext(Threads()))
    expected = result.paths[["bel_plain", "pvfp", "discretionary"]].to_numpy().T
    data = reference.prepare(fund, policy_frame(POINTS), bond_frame(BONDS))
    makers = {
        "NumPy": lambda: lambda paths: reference.project(data, paths),
        "heavylight": lambda: in_heavylight.projector(data),
    }

    def in_blocks(project, size, count=SCENARIOS):
        firsts = range(0, count, size)
        blocks = [project(fund.scenarios.paths(k, min(size, count - k), YEARS, 40)) for k in firsts]
        np.testing.assert_allclose(
            np.hstack(blocks), expected[:, :count], rtol=0, atol=1e-9 * result.assets
        )

    contenders = {"one": valuing(fund), "two": valuing(fund, 2)}
    for name, make in makers.items():
        project = make()
        in_blocks(project, 8, 8)
        sizes = (16, 32, 64, 128, 256)
        size = min(sizes, key=lambda n: seconds(lambda: in_blocks(project, n, 256)))  # noqa: B023
        contenders[name] = lambda project=project, size=size: in_blocks(project, size)
        show(f"{name}: best block size", size)
    took = best_of(3, **contenders)
    for name in makers:
        show(f"{name}: seconds", took[name])
    show("rulelang on one thread: seconds", took["one"])
    peer = min(took[name] for name in makers)
    show("speed on one thread, over the faster peer", peer / took["one"], least=4)
    show("speed on two threads, over the faster peer", peer / took["two"], least=8)


def threads():
    """Hashing shares nothing between threads, so it shows what the machine itself allows."""

    def hashing(count):
        return lambda: list(
            Threads(count).map(lambda data, _: sha512(data), bytes(2**18), range(800))
        )

    for title, fund in (
        ("standard fund", standard()),
        ("50 model points, 20,000 scenarios", standard(50, 20_000)),
    ):
        took = best_of(9, one=valuing(fund), two=valuing(fund, 2), a=hashing(1), b=hashing(2))
        show(f"two threads over one: {title}", took["one"] / took["two"], least=1.7)
        show("the same for hashing, at the same time", took["a"] / took["b"])


def rules():
    compiled, written = Projection(standard()), Projection(standard())
    written._rules = by_hand(written._rules)

    def values(projection):
        return merge_totals(
            total_batch(projection, each) for each in projection.batches()
        ).present_values

    np.testing.assert_allclose(
        values(compiled), values(written), rtol=0, atol=1e-9 * compiled.projector.assets
    )
    took = best_of(7, compiled=lambda: values(compiled), written=lambda: values(written))
    show(
        "time with compiled rules, over hand-written ones",
        took["compiled"] / took["written"],
        most=1.1,
    )


def scaling():
    sizes = {
        "standard": standard(),
        "10 times the scenarios": standard(scenarios=10 * SCENARIOS),
        "10 times the model points": standard(points=10 * POINTS),
        "half the years": standard(years=YEARS // 2),
    }
    took = best_of(2, **{name: valuing(fund) for name, fund in sizes.items()})
    for name, size in zip(list(sizes)[1:], (10, 10, 0.5), strict=True):
        show(
            f"time for each unit of work at {name}", took[name] / took["standard"] / size, most=1.25
        )


def memory():
    def peak(points, scenarios):
        return peak_memory(
            "from tests.engine.funds.fr_euro.synthetic import synthetic_fund; import engine; "
            f"fund = synthetic_fund({points}, {BONDS}, {scenarios}, {YEARS}); "
            "engine.run(fund, threads=2).quantiles"
        )

    valuing(standard(scenarios=32))()  # Compiling takes memory too.
    base = peak(POINTS, SCENARIOS)
    show("peak of the standard fund: MB", base)
    show("peak at 10 times the scenarios, over that", peak(POINTS, 10 * SCENARIOS) / base, most=1.5)
    show("peak at 100,000 model points and 1,000 scenarios: MB", peak(100_000, 1000), most=2000)
