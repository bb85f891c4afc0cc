"""Market-consistency tests: do the scenarios give back the prices that they started from?

Each comparison sets a mean over scenarios against today's price. It fails when the gap exceeds its
`limit`: so many standard errors that a sound set fails any comparison at all less than once in a
hundred (Bonferroni's bound, with Student's law), plus a basis point a year for rounding.

The values are skewed. A sample that misses the rare high paths has a low mean and a low standard
error together, which looks like a fault. Two things allow for that. A deflated price's limit uses
the standard error of a lognormal law with the same spread of logarithms, where that is greater.
And an option's payoff, or the mean of an antithetic pair, is about as skewed as the square of a
normal variable, so its shortfall may be as many errors as the chi-squared law calls for.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from attrs import frozen

from engine.scenarios.bond_kinds import TERM, BondKinds
from engine.scenarios.calibration import Swaption
from engine.scenarios.paths import Paths, Scenarios
from engine.scenarios.sampling import RunningMoments
from rulelang.arrays import Floats
from rulelang.diagnostics import join_names, refusal

FALSE_ALARMS = 0.01
BOND_TERMS = (5, 10, 15, 20, 30, 40)
SWAP_TENORS = (1, 5, 10, 15, 20)
OPTION_TERMS = (1, 5, 7, 10, 15, 20)

_BASIS_POINT = 1e-4
_BATCH = 512
_FEWEST_OBSERVATIONS = 10


@frozen(eq=False)
class ScenarioCheck:
    """Each table ends with `passed`. Errors are standard errors, and limits are on the gap."""

    count: int
    years: int
    deflators: pd.DataFrame
    """`year`, `expected`, `simulated`, `error`, `limit`."""
    martingales: pd.DataFrame
    """The same for deflated prices, after `asset` and `term`, which is 0 for an index."""
    drifts: pd.DataFrame
    """`asset`, and the same for its deflated return in an average year, which should be 0."""
    swaptions: pd.DataFrame
    """At the money: `tenor`, `expiry`, `strike`, `model`, `payer`, `payer_error`, `receiver`,
    `receiver_error`, `fit` (their mean over `model`) and the `normal_volatility` that they imply.
    """
    comparisons: int
    passed: bool | None
    """None if there are too few scenarios to tell."""
    notes: tuple[str, ...]


def check_scenarios(
    scenarios: Scenarios, count: int, years: int, progress: Callable[[int], None] | None = None
) -> ScenarioCheck:
    """Test the first `count` scenarios. `progress` is told the size of each batch done."""
    if years < 1:
        raise refusal("scenarios cannot be tested over less than a year")
    scenarios.require(count, years, indices=())
    prices, drifts = _Prices(scenarios, years), _Drifts(scenarios, years)
    swaptions = _Swaptions(scenarios, years)
    for first in range(0, count, _BATCH):
        size = min(_BATCH, count - first)
        paths = scenarios.paths(first, size, years, max(BOND_TERMS + SWAP_TENORS))
        for test in prices, drifts, swaptions:
            test.add(paths)
        if progress:
            progress(size)

    comparisons = prices.comparisons + drifts.comparisons + swaptions.comparisons
    observations = count // 2 if scenarios.paired else count
    leeway = _Leeway(max(observations, 2), FALSE_ALARMS / (2 * comparisons))
    tables = priced, drifted, options = [test.table(leeway) for test in (prices, drifts, swaptions)]
    enough = observations >= _FEWEST_OBSERVATIONS
    cash = priced["asset"] == "deflator"
    return ScenarioCheck(
        count,
        years,
        deflators=priced[cash].drop(columns=["asset", "term"]).reset_index(drop=True),
        martingales=priced[~cash].reset_index(drop=True),
        drifts=drifted,
        swaptions=options,
        comparisons=comparisons,
        passed=all(table["passed"].all() for table in tables) if enough else None,
        notes=_notes(scenarios, years, enough),
    )


def _notes(scenarios: Scenarios, years: int, enough: bool) -> tuple[str, ...]:
    notes = []
    if not enough:
        notes.append(f"A verdict takes {_FEWEST_OBSERVATIONS} independent scenarios or pairs.")
    if scenarios.model is None:
        notes.append(
            "Imported scenarios have no closed-form swaption price. Payers are compared with "
            "receivers, which tests the swap's value but not the volatility: compare the normal "
            "volatilities with the market's."
        )
    if any(term not in scenarios.terms for term in range(1, years + max(BOND_TERMS) + 1)):
        notes.append("Of the terms that are tested, those that the file lacks are left out.")
    if scenarios.missing:
        notes.append(f"The scenarios have no {join_names(sorted(scenarios.missing), 'or')}.")
    return tuple(notes)


@frozen
class _Leeway:
    observations: int
    chance: float
    """Of a false alarm, on each side of each comparison."""

    def errors(self, gap: Floats, squares: int) -> Floats:
        """How many standard errors a gap may be, if each observation is like a sum of so many
        squared normal variables. Zero stands for a symmetric law."""
        from scipy.special import gammaincinv, stdtrit

        above = below = -stdtrit(self.observations - 1, self.chance)
        if shape := self.observations * squares / 2:
            below = max(above, (shape / gammaincinv(shape, self.chance) - 1) * shape**0.5)
        return np.where(gap < 0, float(below), float(above))


def _traded(scenarios: Scenarios) -> list[str]:
    indices = [index for index in ("equity", "property") if index not in scenarios.missing]
    return [*indices, "corporate"] if scenarios.has_credit else indices


def _judged(rows: pd.DataFrame, simulated: Floats, error: Floats, limit: Floats) -> pd.DataFrame:
    passed = np.abs(simulated - rows["expected"]) <= limit
    return rows.assign(simulated=simulated, error=error, limit=limit, passed=passed)


class _Prices:
    """A deflated price has today's price as its mean, at every year."""

    def __init__(self, scenarios: Scenarios, years: int) -> None:
        quoted, ends = scenarios.terms, range(1, years + 1)
        bonds = [(term, year) for term in BOND_TERMS if term in quoted for year in ends]
        rows = [("deflator", 0, year) for year in ends if year in quoted]
        rows += [("bond", term, year) for term, year in bonds if term + year in quoted]
        self._indices = _traded(scenarios)
        self._terms, self._years = np.array([row[1:] for row in rows], np.int64).reshape(-1, 2).T
        today = scenarios.curve.discount(self._terms + self._years)
        rows += [(index, 0, year) for index in self._indices for year in ends]
        today = np.concatenate([today, np.ones(len(rows) - len(today))])
        self._kinds = BondKinds(scenarios, years)
        rows += [(name, TERM, year) for name in self._kinds.names for year in ends]
        self._rows = pd.DataFrame(rows, columns=["asset", "term", "year"])
        self._rows["expected"] = np.concatenate([today, *self._kinds.expected()])
        self._values, self._logs = (
            RunningMoments(scenarios.paired),
            RunningMoments(scenarios.paired),
        )
        self.comparisons = len(rows)

    def add(self, paths: Paths) -> None:
        bonds = paths.deflator[self._years] * paths.prices[self._years, self._terms]
        indices = [(paths.deflator * getattr(paths, index))[1:] for index in self._indices]
        values = np.concatenate([bonds, *indices, *self._kinds.deflated(paths)])
        self._values.add(values)
        self._logs.add(np.log(np.maximum(values, np.finfo(float).tiny)))

    def table(self, leeway: _Leeway) -> pd.DataFrame:
        expected, year, term = self._rows[["expected", "year", "term"]].to_numpy(float).T
        mean, error = self._values.estimate()
        with np.errstate(over="ignore"):
            variance, covariance = np.expm1(self._logs.variance), np.expm1(self._logs.covariance)
        lognormal = expected * np.sqrt(np.maximum(variance + covariance, 0) / self._logs.count)
        rounding = expected * _BASIS_POINT * (year + term / 10)
        errors = leeway.errors(mean - expected, squares=int(self._values.paired))
        return _judged(self._rows, mean, error, errors * np.maximum(error, lognormal) + rounding)


class _Drifts:
    """Deflated yearly returns have mean 0. Pooled over the years, they show a drift that is too
    slight to see in any one price, and they need no curve."""

    def __init__(self, scenarios: Scenarios, years: int) -> None:
        self._squares = years if scenarios.paired else 0
        self._indices = _traded(scenarios)
        self._returns = RunningMoments(scenarios.paired)
        self.comparisons = 1 + len(self._indices)

    def add(self, paths: Paths) -> None:
        indices = [getattr(paths, index) for index in self._indices]
        growth = np.stack([1 / paths.prices[:-1, 1], *(each[1:] / each[:-1] for each in indices)])
        self._returns.add(np.mean(growth * (paths.deflator[1:] / paths.deflator[:-1]), axis=1) - 1)

    def table(self, leeway: _Leeway) -> pd.DataFrame:
        rows = pd.DataFrame({"asset": ["cash", *self._indices], "expected": 0.0})
        mean, error = self._returns.estimate()
        return _judged(rows, mean, error, leeway.errors(mean, self._squares) * error + _BASIS_POINT)


class _Swaptions:
    """At the money, a payer and a receiver are both worth the model's price."""

    def __init__(self, scenarios: Scenarios, years: int) -> None:
        self._model = scenarios.model
        self._swaptions = [
            Swaption.on(scenarios.curve, expiry, tenor)
            for tenor in SWAP_TENORS
            for expiry in OPTION_TERMS
            if expiry <= years
            and all(term in scenarios.terms for term in (expiry, tenor, expiry + tenor))
        ]
        self._payoffs = RunningMoments(scenarios.paired)
        self.comparisons = len(self._swaptions) * (2 if self._model else 1)

    def add(self, paths: Paths) -> None:
        swaps = np.empty((len(self._swaptions), paths.deflator.shape[1]))
        for swap, each in zip(swaps, self._swaptions, strict=True):
            year = int(each.expiry)
            prices = paths.prices[year, 1 : each.tenor + 1]
            swap[:] = paths.deflator[year] * (1 - prices[-1] - each.strike * prices.sum(axis=0))
        self._payoffs.add(np.stack([np.maximum(swaps, 0), np.maximum(-swaps, 0), swaps]))

    def table(self, leeway: _Leeway) -> pd.DataFrame:
        swaptions = self._swaptions
        means, errors = self._payoffs.estimate()
        payer, receiver, _ = means
        if self._model:
            model = np.array([each.model_price(self._model) for each in swaptions])
            gaps = means[:2] - model
            limits = leeway.errors(gaps, squares=1) * errors[:2]
        else:
            model, gaps = np.full(len(swaptions), np.nan), means[2:]
            limits = leeway.errors(-abs(gaps), squares=int(self._payoffs.paired)) * errors[2:]
        rounding = _BASIS_POINT * np.array([each.annuity for each in swaptions])
        middle = (payer + receiver) / 2
        table = {
            "tenor": [each.tenor for each in swaptions],
            "expiry": [each.expiry for each in swaptions],
            "strike": [each.strike for each in swaptions],
            "model": model,
            "payer": payer,
            "payer_error": errors[0],
            "receiver": receiver,
            "receiver_error": errors[1],
            "fit": middle / np.where(model > 1e-12, model, np.nan),
            "normal_volatility": middle / [each.price(1) for each in swaptions],
            "passed": np.all(abs(gaps) <= limits + rounding, axis=0),
        }
        return pd.DataFrame(table)
