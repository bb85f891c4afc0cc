"""Own funds at the end of each outer scenario: by valuing them all, or through a proxy."""

from __future__ import annotations

import numpy as np
import pandas as pd
from attrs import field, frozen

from engine.analyses.nested.first_year import FirstYear, Sample, markets
from engine.analyses.nested.inner import Nest, Values
from engine.analyses.nested.plan import PAIR, Plan
from engine.analyses.nested.polynomials import monomials, standards
from engine.analyses.nested.regression import Proxy, Term, fit
from engine.analyses.nested.validation import Validation, validation_points
from rulelang.arrays import Floats

_WIDER = 1.5
"""The spread of the first half of the fitting scenarios, over that of the real world."""
_TAIL = 4
"""The second half come from a tail so many times as likely as that beyond the quantile."""
_LARGEST_POOL = 200_000


@frozen(eq=False)
class Valued:
    """First years with their inner valuations."""

    first_years: Floats
    values: Values


@frozen(eq=False)
class Outcomes:
    halves: Floats
    """As `Statistics.estimate` takes them."""
    valued: list[Valued]
    columns: dict[str, Floats] = field(factory=dict)
    """What else is known of each outer scenario."""
    proxy: Proxy | None = None
    validation: Validation | None = None


def in_full(nest: Nest, outer: Floats, plan: Plan) -> Outcomes:
    values = nest.value(Sample.outer, outer, plan.inner)
    columns = {"own_funds_se": values.error, "paid_in_year": values.paid, "assets": values.assets}
    return Outcomes(values.halves, [Valued(outer, values)], columns)


def by_proxy(
    nest: Nest, year: FirstYear, outer: Floats, outer_markets: pd.DataFrame, plan: Plan
) -> Outcomes:
    """A first fit, on widely spread scenarios, finds the tail. The second also has more of that."""
    candidates = _candidates(year, outer_markets, plan)

    def valued(sample: Sample, first_years: Floats, inner: int) -> Valued:
        return Valued(first_years, nest.value(sample, first_years, inner))

    def fitted(*samples: Valued) -> Proxy:
        first_years = np.concatenate([each.first_years for each in samples], axis=1)
        observed = np.concatenate([each.values.own_funds for each in samples])
        return fit(candidates, markets(year.scenarios, first_years), observed)

    in_tail = plan.fitting // 2
    wide = valued(Sample.fitting, year.draw(Sample.fitting, plan.fitting - in_tail, _WIDER), PAIR)
    tail = valued(Sample.tail, _worst(year, fitted(wide), in_tail, plan.confidence), PAIR)
    proxy = fitted(wide, tail)

    own_funds = proxy(outer_markets)
    indices, at_quantile = validation_points(own_funds, plan.validation, 1 - plan.confidence)
    tested = valued(Sample.validation, outer[:, indices], plan.inner)
    points = {
        "at_quantile": at_quantile,
        "proxy": own_funds[indices],
        "nested": tested.values.own_funds,
        "nested_se": tested.values.error,
        "error": own_funds[indices] - tested.values.own_funds,
    }
    validation = Validation(pd.DataFrame(points, pd.Index(indices + 1, name="scenario")))
    return Outcomes(own_funds[np.newaxis], [wide, tail, tested], {}, proxy, validation)


def _candidates(year: FirstYear, outer_markets: pd.DataFrame, plan: Plan) -> list[Term]:
    if plan.method == "lsmc":
        return monomials(standards(outer_markets))
    from engine.analyses.nested.instruments import instruments

    return instruments(year.scenarios.economy)


def _worst(year: FirstYear, proxy: Proxy, count: int, confidence: float) -> Floats:
    """`count` first years from the tail of a new real-world sample. They may repeat."""
    share = _TAIL * (1 - confidence)
    pool = year.draw(Sample.tail, min(round(count / share), _LARGEST_POOL))
    order = np.argsort(proxy(markets(year.scenarios, pool)), kind="stable")
    return pool[:, np.resize(order[: round(share * len(order))], count)]
