"""How often, and by how much, the assets and the reserve fall short, in the scenarios as they are.

A valuation keeps only the yearly means. Standard errors need each antithetic pair, and variances
need the means first, so the scenarios are projected a second time.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from engine.analyses.run.valuation import Valuation
from engine.scenarios.sampling import RunningMoments
from engine.valuation.estimators import mean_and_error
from engine.valuation.projection import Projection
from engine.valuation.workers import Workers
from rulelang.arrays import Floats

if TYPE_CHECKING:
    from engine.funds.cliquet.book import CliquetBook

YEARLY = ("shortfall_probability", "under_reserved_probability", "rbc_mean", "rbc_variance")

_ROUNDING = 1e-12


class Solvency(NamedTuple):
    yearly: pd.DataFrame
    """By year: each of `YEARLY`, and its standard error."""
    maturity: pd.DataFrame
    """The part of the benefit left unpaid: a row without the loading, and one with it."""


def solvency(book: CliquetBook, valuation: Valuation, workers: Workers) -> Solvency:
    projection, paired = Projection(valuation.fund), valuation.fund.scenarios.paired
    work = partial(_observe, mean_capital=valuation.yearly["risk_bearing_capital"].to_numpy())
    tally, closings = RunningMoments(paired), []
    for observed, closing in workers.map(work, projection, projection.batches()):
        tally.add(observed)
        closings.append(closing)

    yearly = pd.DataFrame({"year": valuation.yearly.index})
    for name, means, errors in zip(YEARLY, *tally.estimate(), strict=True):
        yearly[name], yearly[f"{name}_se"] = means, errors
    benefit, assets = np.concatenate(closings, axis=-1)
    rows = [
        {"loading": loading} | _defaults(benefit, assets * share, paired)
        for loading, share in ((0.0, 1 / (1 + book.loading)), (book.loading, 1.0))
    ]
    return Solvency(yearly, pd.DataFrame(rows))


def _observe(projection: Projection, batch: range, mean_capital: Floats) -> tuple[Floats, Floats]:
    """[each of `YEARLY`, year, scenario], and the benefit and the assets at maturity."""
    ledger = projection.project(projection.paths(batch), batch.start + 1).ledger
    series = partial(ledger.series, scenarios=len(batch))
    capital = series("risk_bearing_capital")
    spread = (capital - mean_capital[:, np.newaxis]) ** 2
    observed = np.stack([series("shortfall"), series("under_reserved"), capital, spread])
    return observed, np.stack([series("account")[-1], series("assets")[-1]])


def _defaults(benefit: Floats, assets: Floats, paired: bool) -> dict[str, float]:
    defaulted = benefit - assets > _ROUNDING * benefit
    unpaid, row = np.where(defaulted, benefit - assets, 0.0), {}
    for name, values in (("probability", defaulted.astype(np.float64)), ("mean", unpaid)):
        row[name], row[f"{name}_se"] = mean_and_error(values, paired)
    return row | {f"q{level:g}": float(np.percentile(unpaid, level)) for level in (50, 95, 99.5)}
