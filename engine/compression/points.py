"""From policies to model points, in three steps.

1. Within each cell, policies whose streams have the same shape are clustered.
2. A cluster becomes a model point, with its policies' amounts and its most central one's terms.
3. The points are weighted so that together they have the streams of the whole table.

After the second step and after the third, each cell has exactly the amounts that are to be kept.
Nothing here reads a scenario, a curve or a formula, so every valuation is a test out of sample.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from scipy import sparse

from engine.compression.cells import cells_of, levels_of
from engine.compression.clusters import cluster
from engine.compression.recipes import Recipe, recipe_for
from engine.compression.run_off import around_knots
from engine.compression.table import policy_table, with_policies
from engine.compression.weights import raked
from engine.fund import Fund
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import Log, Place, counted, refusal

MOST_POINTS = 10_000

_SLACK = 1e-7
"""A stream may miss by its root, as a share of the fund, before weights move by about 1."""
_NO_SLACK = 1e-11
_LEAST_WEIGHT = 1e-3
_ROUNDING = 1e-9


@frozen(eq=False)
class Grouping:
    fund: Fund
    """With the model points for its policies."""
    table: pd.DataFrame
    members: pd.DataFrame
    """Each `policy`, its `model_point`, and whether it is the `representative` of that."""
    totals: pd.DataFrame
    """By level and `amount`: that of the `full` table, and that of the `compressed` one."""


def group_policies(fund: Fund, points: int, guarantee_step: float, log: Log) -> Grouping:
    recipe = recipe_for(fund)
    _check(points, guarantee_step)
    table = policy_table(fund, recipe)
    levels = levels_of(table, recipe, guarantee_step)
    sizes, streams = _measured(fund, recipe)
    live = sizes > 0
    cells = cells_of(fund, levels, recipe, live, points, log)
    sizes, streams, policies = sizes[live], streams[..., live], table[live]
    places = streams.reshape(-1, len(sizes)) / sizes
    clusters, central = cluster(places.T, sizes, cells, points)
    if len(central) < points:
        message = f"{counted(len(central), 'model point')} can stand for all the policies"
        log.warn(f"{message}, so there are not {points:,}", Place("--points"))

    kept = {name: amount[live] for name, amount in recipe.kept_amounts(fund.book).items()}
    goal = _Goal(fund, recipe, cells, cells[central], kept, streams, policies["count"].sum())
    merged = goal.met(_merged(policies, recipe, sizes, clusters, central))
    final = goal.met(_scaled(merged, [*recipe.sums, *recipe.tied], goal.weights(merged)))

    order = np.lexsort((final["seniority"], final["age"], cells[central]))
    names = np.array([f"MP{n + 1:0{len(str(len(order)))}}" for n in np.argsort(order)], object)
    final = pd.concat([pd.Series(names, name="id"), final], axis=1).iloc[order]
    final = final.reset_index(drop=True)
    small = with_policies(fund, final)
    members = pd.DataFrame({"policy": fund.book.policy_names, "model_point": ""})
    members.loc[live, "model_point"] = names[clusters]
    members["representative"] = members.index.isin(policies.index[central])
    own_levels = levels[live].iloc[central[order]]
    return Grouping(small, final, members, _totals(recipe, (fund, levels), (small, own_levels)))


def _check(points: int, step: float) -> None:
    log = Log()
    if not 1 <= points <= MOST_POINTS:
        message = f"the number of model points is from 1 to {MOST_POINTS:,}, not {points:,}"
        log.error(message, Place("--points"))
    if not 0 <= step <= 0.1:
        message = f"the step between guarantee levels is from 0 to 10%, not {100 * step:g}%"
        log.error(message, Place("--guarantee-step"), "write it with its sign, as in 0.5%")
    log.raise_errors()


def _measured(fund: Fund, recipe: Recipe) -> tuple[Floats, Floats]:
    """[policy] and [stream, knot, policy]"""
    streams = recipe.streams(fund.book, fund.years)
    return next(streams), np.array([around_knots(each) for each in streams])


def _merged(
    policies: pd.DataFrame, recipe: Recipe, sizes: Floats, clusters: Integers, central: Integers
) -> pd.DataFrame:
    points = policies.iloc[central].reset_index(drop=True)
    sums = {name: np.bincount(clusters, policies[name]) for name in recipe.sums if name in points}
    return _scaled(points, recipe.tied, np.bincount(clusters, sizes) / sizes[central]).assign(
        **sums
    )


def _scaled(points: pd.DataFrame, columns: Iterable[str], factor: Floats | float) -> pd.DataFrame:
    return points.assign(**{name: points[name] * factor for name in columns if name in points})


@frozen(eq=False)
class _Goal:
    """What the policies add up to, for model points to match."""

    fund: Fund
    recipe: Recipe
    cells: Integers
    point_cells: Integers
    kept: dict[str, Floats]
    streams: Floats
    count: float

    def met(self, points: pd.DataFrame) -> pd.DataFrame:
        """Scaled, column by column, to the kept amounts of each cell and to the policies' number."""
        points = _scaled(points, ["count"], self.count / points["count"].sum())
        for name in self.kept:
            behind = [name] if name in self.recipe.kept else self.recipe.tied
            # An amount may have a part that these columns do not scale, as for an annuity's costs.
            found, doubled = (self._sums(points, behind, factor, name) for factor in (1, 2))
            gap, scaled = np.bincount(self.cells, self.kept[name]) - found, doubled - found
            factor = 1 + np.divide(gap, scaled, out=np.zeros(len(gap)), where=scaled != 0)
            points = _scaled(points, behind, np.where(factor > 0, factor, 1)[self.point_cells])
        return points

    def _sums(self, points: pd.DataFrame, behind: Iterable[str], factor: int, name: str) -> Floats:
        book = with_policies(self.fund, _scaled(points, behind, factor)).book
        return np.bincount(self.point_cells, self.recipe.kept_amounts(book)[name])

    def weights(self, points: pd.DataFrame) -> Floats:
        """Reserves run off alike in each cell, and the other streams in the fund as a whole."""
        merged = with_policies(self.fund, points)
        sizes, streams = _measured(merged, self.recipe)
        knots = streams.shape[1]
        kept, each = self.recipe.kept_amounts(merged.book), sizes.sum() / self.count
        exact = [self._by_cell(kept[name], self.kept[name]) for name in kept]
        exact.append((each * points["count"].to_numpy()[np.newaxis], [each * self.count]))
        near = [self._by_cell(streams[0, knot], self.streams[0, knot]) for knot in range(knots)]
        near.append((streams.reshape(-1, len(sizes)), self.streams[:, :knots].sum(axis=2).ravel()))
        amounts, targets = zip(*exact, *near, strict=True)
        slack = [_NO_SLACK] * len(exact) + [_SLACK] * len(near)
        weights = raked(
            sparse.vstack([sparse.csr_array(block) for block in amounts]),
            np.concatenate(targets),
            np.repeat(slack, [len(block) for block in targets]),
            sizes,
        )
        return np.maximum(weights, _LEAST_WEIGHT)

    def _by_cell(self, of_points: Floats, of_policies: Floats) -> tuple[Any, Any]:
        amounts = sparse.csr_array((of_points, (self.point_cells, np.arange(len(of_points)))))
        return amounts, np.bincount(self.cells, of_policies)


def _totals(recipe: Recipe, *sides: tuple[Fund, pd.DataFrame]) -> pd.DataFrame:
    """From both books as their model has read them, so this checks all that went before."""
    rows = [
        levels.assign(amount=name, **{side: amounts})
        for side, (fund, levels) in zip(("full", "compressed"), sides, strict=True)
        for name, amounts in recipe.kept_amounts(fund.book).items()
    ]
    keys = ["amount", "guarantee", "contract"]
    totals = pd.concat(rows).groupby(keys, dropna=False, as_index=False).sum()
    gaps = (totals["compressed"] - totals["full"]).abs()
    if gaps.max() > _ROUNDING * totals["full"].abs().sum():
        message = f"these model points cannot keep `{totals['amount'][gaps.idxmax()]}` exactly"
        raise refusal(message, Place("--points"), "ask for more of them")
    return totals[totals["full"] != 0].reset_index(drop=True)
