"""The fair value of the flows outside unit funds, today and at each year end of the expected path.

The value at year k needs the years after k on other assumptions than those before: forward rates
for all assets, and perhaps risk margins. One projection gives every k, since its scenario k is the
*branch* that follows the expected path for k years and those assumptions from then on.

A branch misses the time value of options. For that the fund's scenarios are grafted on to it at
year k, and what they cost beyond the branch is deflated. So fixed flows have no sampling error.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, frozen

from engine.analyses.run.valuation import ACCOUNTING_TOLERANCE
from engine.funds.plain.book import Loading
from engine.scenarios.generator import risk_neutral
from engine.scenarios.paths import Paths
from engine.valuation.discounting import still_to_come
from engine.valuation.estimators import apply_control_variate
from engine.valuation.fund import Fund
from engine.valuation.projection import Projection, Run
from engine.valuation.workers import Workers
from rulelang.arrays import Floats
from rulelang.backends.layout import LANES
from rulelang.backends.workspace import Workspace
from rulelang.diagnostics import InputError

if TYPE_CHECKING:
    from engine.funds.plain.book import PlainBook

# Later years take a projection each, so they have only the scenarios that this much work allows.
_POINT_YEARS_ALLOWED = 20_000_000
_FEWEST_SCENARIOS = 64
# NumPy needs larger batches than a kernel does, for Python's share to be small.
_FIGURES_A_BATCH = 16_384


@frozen(eq=False)
class FairValue:
    risks: tuple[str, ...]
    """Those whose margins it bears."""
    branches: Run
    certain: Floats
    """By year end from 0, without the time value."""
    time_value: Floats
    """Today's, by scenario."""

    @property
    def today(self) -> Floats:
        return np.asarray(self.certain[0] + self.time_value)

    def expected(self, name: str) -> Floats:
        """A row of the ledger on the last branch, which never leaves the expected path."""
        return _rows(self.branches, name)[:, -1]


class Valuer:
    def __init__(self, book: PlainBook, fund: Fund, workers: Workers) -> None:
        self._book, self._workers = book, workers
        self._fund = fund = evolve(fund, scenarios=risk_neutral(fund.scenarios))
        self._base = Projection(fund)
        self._forward = fund.scenarios.certainty_equivalent(fund.years, self._base.terms)
        self.discount = self._forward.deflator[:, 0]
        self.opening_reserves = self._base.projector.assets - book.own_funds

        ahead = 1 + book.embedded_value.equity_spread * self.discount[1:] / self.discount[:-1]
        year = np.arange(fund.years + 1)
        same = Paths(*(np.repeat(each, len(year), axis=-1) for each in self._forward))
        excess = np.cumprod(np.append(1.0, ahead))[np.minimum.outer(year, year)]
        self._branches = same._replace(equity=same.equity * excess)

    def fair_value(self, risks: tuple[str, ...]) -> FairValue:
        with _off_the_run():
            run = self._loaded(risks, None).project(self._branches, None, Workspace.raise_failure)
        outgo = _rows(run, "net_outgo").T
        certain = [still_to_come(flows, self.discount)[year] for year, flows in enumerate(outgo)]
        time_value = self._time_value(risks, outgo[0], 0, self._fund.count)
        return FairValue(risks, run, np.array(certain), time_value)

    def through_time(self, value: FairValue) -> Floats:
        """[year, scenario]. The mean of each row is the value at that year end."""
        fund = self._fund
        allowed = _POINT_YEARS_ALLOWED // (self._base.points * fund.years**2) // 2 * 2
        count = min(max(allowed, _FEWEST_SCENARIOS), fund.count)
        options, first = np.zeros((fund.years + 1, count)), value.time_value[:count]
        options[0] = first - first.mean() + value.time_value.mean()
        if abs(value.time_value).max() > ACCOUNTING_TOLERANCE * self._base.projector.assets:
            outgo = _rows(value.branches, "net_outgo").T
            for year in range(1, int(value.expected("open").sum())):
                options[year] = self._time_value(value.risks, outgo[year], year, count)
        return np.asarray(value.certain[:, np.newaxis] + options)

    def _loaded(self, risks: tuple[str, ...], after: int | None) -> Projection:
        book = evolve(self._book, loading=Loading(risks, after))
        return Projection(evolve(self._fund, book=book), like=self._base)

    def _time_value(self, risks: tuple[str, ...], outgo: Floats, year: int, count: int) -> Floats:
        branch = Paths(*(each[..., year : year + 1] for each in self._branches))
        work = _Graft(self._forward, branch, outgo, year).cost
        size = max(_FIGURES_A_BATCH // max(self._base.points, self._base.terms) // LANES, 1) * LANES
        batches = (range(count)[first : first + size] for first in range(0, count, size))
        with _off_the_run():
            parts = self._workers.map(work, self._loaded(risks, year), batches)
            cost, gains = np.concatenate(list(parts), axis=1)
        return np.asarray(
            apply_control_variate(cost, gains, self._fund.scenarios.paired) / self.discount[year]
        )


@frozen(eq=False)
class _Graft:
    """Scenarios that follow a branch until `year`. They then stray from it as the fund's own stray
    from the forward rates, which keeps deflated prices martingales."""

    forward: Paths
    branch: Paths
    outgo: Floats
    year: int

    def cost(self, projection: Projection, batch: range) -> Floats:
        """By scenario, the later years' outgo beyond the branch's, and their trading gains."""
        since = np.maximum(np.arange(projection.fund.years + 1) - self.year, 0)
        figures = zip(projection.paths(batch), self.forward, self.branch, strict=True)
        with np.errstate(divide="ignore", invalid="ignore"):  # Of what no plain product reads.
            paths = Paths(*((own / forward)[since] * branch for own, forward, branch in figures))
        run = projection.project(paths, batch.start + 1)
        flows = [_rows(run, "net_outgo") - self.outgo[:, np.newaxis], _rows(run, "trading_gains")]
        return np.asarray((np.array(flows) * paths.deflator[1:])[:, self.year :].sum(axis=1))


@contextmanager
def _off_the_run() -> Iterator[None]:
    """Say where a rule failed, since `explain` would not find it in the run's own scenarios."""
    try:
        yield
    except InputError as error:
        note = "on the assumptions of the embedded value or of the fair value"
        raise InputError(evolve(d, notes=(note, *d.notes)) for d in error.diagnostics) from None


def _rows(run: Run, name: str) -> Floats:
    return run.ledger.series(name, run.space.scenarios)
