"""What two params do together, beyond the sum of what each does alone.

For each pair, both go to their ends, in all four ways. The interaction is taken scenario by
scenario, as the second's effect once the first has moved, less its effect before.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from engine.analyses.run.valuation import Valuation
from engine.analyses.studies.axes import VARY, Axis
from engine.analyses.studies.study import Result, Study, measure_figures
from engine.output.report import Report
from engine.valuation.estimators import mean_and_error
from rulelang.arrays import Floats
from rulelang.diagnostics import refusal

_EFFECTS = ("first_alone", "second_alone", "together", "interaction")


@frozen(eq=False, repr=False)
class Interactions(Result):
    axes: Sequence[Axis]
    base: dict[str, float]
    rows: pd.DataFrame
    """For each pair and each way to move both, the largest `interaction` first."""

    @property
    def pairs(self) -> pd.DataFrame:
        """The row of each pair in which it interacts most."""
        return self.rows.drop_duplicates(["first", "second"], ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"base": self.base, "rows": self.rows.to_dict("records")}

    def report(self) -> Report:
        from engine.analyses.studies.report import interactions_report

        return interactions_report(self)


def interact(study: Study, axes: Sequence[Axis]) -> Interactions:
    if len(axes) < 2:
        raise refusal(f"it takes two params to interact, and only `{axes[0].name}` is moved", VARY)
    moves = [[(a.name, value) for value in a.values if value != a.param.value] for a in axes]
    singles = [move for each in moves for move in each]
    doubles = [double for pair in combinations(moves, 2) for double in product(*pair)]
    study.expect(1 + len(singles) + len(doubles))
    runs = study.try_sets([{}, *(dict([move]) for move in singles), *map(dict, doubles)])

    def by_scenario(run: Valuation | None) -> Floats:
        if run is None:
            return np.full(study.fund.count, np.nan)
        return np.array(run.paths[study.figure.name])

    still = by_scenario(base := next(runs))
    alone = {move: by_scenario(next(runs)) for move in singles}
    rows = []
    for (first, second), both in zip(doubles, map(by_scenario, runs), strict=True):
        one, other = alone[first] - still, alone[second] - still
        effects = one, other, both - still, (both - alone[first]) - other
        estimates = (mean_and_error(each, study.fund.scenarios.paired) for each in effects)
        rows.append([*first, *second, *(figure for each in estimates for figure in each)])
    columns = ["first", "first_value", "second", "second_value"]
    frame = pd.DataFrame(rows, columns=columns + [e + end for e in _EFFECTS for end in ("", "_se")])
    frame = frame.sort_values(
        "interaction", key=lambda column: -column.abs(), kind="stable", ignore_index=True
    )
    return Interactions(*study.summary(), axes, measure_figures(base, [study.figure]), frame)
