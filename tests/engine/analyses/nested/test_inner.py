"""Inner valuations: the state that they start from, and the values that they give."""

import numpy as np
import pytest
from attrs import evolve

import engine
from engine.analyses.nested.bonds import neutralised_later
from engine.analyses.nested.first_year import FirstYear, Sample, draw, markets
from engine.analyses.nested.inner import Nest
from engine.analyses.nested.own_funds import OwnFunds
from engine.funds.cliquet.closed_form import benefit_value
from engine.valuation.checkpoint import Checkpoint
from engine.valuation.context import RunContext
from engine.valuation.projection import Projection
from engine.valuation.workers import Threads


def prepared(example, **options):
    fund = engine.load_fund(f"example:{example}", **options)
    year = FirstYear.of(fund, 1.0)
    return year, Projection(neutralised_later(evolve(fund, scenarios=year.scenarios)))


@pytest.fixture(scope="module")
def cliquet():
    return prepared("cliquet", years=6)


def carry_over(source, target):
    if isinstance(source, tuple):
        for each, other in zip(source, target, strict=True):
            carry_over(each, other)
    else:
        target[...] = source


@pytest.mark.parametrize(
    ("example", "rules"),
    [
        ("france", "france/traditional_2"),  # It reads `market_rate`.
        *((each, None) for each in ("italy", "japan", "india", "uk", "cliquet", "unit_linked")),
    ],
)
def test_a_restart_from_the_outer_state_is_the_uninterrupted_projection(example, rules):
    """The outer run stops after a year of paths that go on in another way."""
    year, projection = prepared(example, rules=rules, years=5)
    first_years = year.draw(Sample.outer, 32, wider=2)

    def paths(sample):
        normals = draw(year.scenarios, sample, range(32), 5, inner=True)
        normals[0] = first_years
        return year.scenarios.driven_by(normals, projection.terms)

    outer = projection.start(paths(Sample.fitting), 1)
    projection.advance(outer, 1, 1)
    restarted = projection.start(paths(Sample.outer), 1)
    carry_over((outer.state, outer.ledger), (restarted.state, restarted.ledger))
    for name in ("fund", "policy", "own", "own_policy"):
        carry_over(getattr(outer.space.frame, name), getattr(restarted.space.frame, name))
    projection.advance(restarted, 2, 5)
    whole = projection.project(paths(Sample.outer), 1)
    for ours, theirs in zip(restarted.ledger, whole.ledger, strict=True):
        np.testing.assert_array_equal(ours.view(float), theirs.view(float))

    # What the inner scenarios pay, less their trading gains, is the assets that they were left.
    flows = tuple(flow.name for flow in projection.fund.book.accounts.flows)
    values = Nest(projection, OwnFunds(flows, 1.0), RunContext(Threads(1))).value(
        Sample.outer, first_years, 4
    )
    left = outer.ledger.lines["reserves" if example == "unit_linked" else "assets"][0, 0]
    if example == "india":  # Its series is taken before the next premiums come in.
        left = left - sum(outer.ledger.lines[name][0, 0] for name in ("premiums", "expenses"))
    np.testing.assert_allclose(values.own_funds - values.paid, left, rtol=1e-10)
    np.testing.assert_allclose(values.assets, left, rtol=1e-10)
    assert values.leak.max() < 1e-10 * left.max()


def test_inner_values_of_the_cliquet_benefit_match_the_closed_form(cliquet):
    year, projection = cliquet
    first_years = year.draw(Sample.outer, 100, wider=2)
    nest = Nest(projection, OwnFunds(("benefits",)), RunContext(Threads(1)))
    values = nest.value(Sample.outer, first_years, 400)
    returns = markets(year.scenarios, first_years)["equity_return"]
    exact = [
        benefit_value(100 * (1 + max(0.04, 0.8 * r)), 5, 0.045, 0.15, 0.8, 0.04) for r in returns
    ]
    scores = (values.own_funds - exact) / values.error
    assert values.error.max() < 0.01 * np.max(exact)
    # 100 independent standard normals: their mean has an error of 0.1, and their spread of 0.07.
    assert abs(scores.mean()) < 0.35
    assert scores.std() == pytest.approx(1, abs=0.25)


def test_a_first_year_is_the_generators_real_world_year():
    fund = engine.load_fund("example:india")
    year = FirstYear.of(fund, 1.0)
    normals = draw(year.scenarios, Sample.outer, range(50), 1, inner=False)
    real, ends = fund.scenarios.driven_by(normals, 10), markets(year.scenarios, year.draw(0, 50))
    np.testing.assert_allclose(ends["equity_return"], real.equity[1] - 1, atol=1e-14)
    np.testing.assert_allclose(ends["corporate_return"], real.corporate[1] - 1, atol=1e-14)
    np.testing.assert_allclose((1 + ends["ten_year_rate"]) ** -10, real.prices[1, 10])


def test_an_interrupted_run_goes_on_from_where_it_was(cliquet, tmp_path):
    year, projection = cliquet
    first_years, seen = year.draw(Sample.outer, 100), []

    def value(progress=None, slope=0.0, folder=tmp_path):
        context = RunContext(Threads(1), progress, folder and Checkpoint(folder))
        nest = Nest(projection, OwnFunds(("final_surplus",), slope), context)
        return nest.value(Sample.outer, first_years, 64)

    def interrupt(done, total):
        if done > 3000:
            raise KeyboardInterrupt

    def first_count(**options):
        seen.clear()
        values = value(lambda done, total: seen.append(done), **options)
        return seen[0], values

    plain = value(folder=None)
    with pytest.raises(KeyboardInterrupt):
        value(interrupt)
    recalled, resumed = first_count()
    assert 3000 < recalled < 6400
    np.testing.assert_equal(tuple(resumed), tuple(plain))

    next(tmp_path.rglob("*-0.npz")).write_bytes(b"cut short")
    recalled, again = first_count()
    assert recalled == 0
    np.testing.assert_equal(tuple(again), tuple(plain))
    assert first_count(slope=0.5)[0] == 0
