"""A nested run from end to end.

loss = own funds today - P(0, 1) * (own funds in a year + what that year pays to their owners)
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from attrs import evolve

from engine.analyses.nested.bonds import neutralised_later, spread_earned
from engine.analyses.nested.distribution import Statistics
from engine.analyses.nested.first_year import (
    FirstYear,
    Sample,
    describe_first_year,
    markets,
    moving,
)
from engine.analyses.nested.inner import Nest
from engine.analyses.nested.methods import Valued, by_proxy, in_full
from engine.analyses.nested.own_funds import OwnFunds
from engine.analyses.nested.plan import Plan
from engine.analyses.nested.polynomials import standards
from engine.analyses.nested.regression import Proxy
from engine.analyses.nested.result import Figure, OneYearView
from engine.analyses.run.valuation import ACCOUNTING_TOLERANCE, Valuation
from engine.analyses.run.variants import value_each
from engine.scenarios.sampling import estimate
from engine.valuation.context import RunContext
from engine.valuation.fund import Fund
from engine.valuation.projection import Projection
from rulelang.arrays import Floats, Integers
from rulelang.backends.findings import Finding, collect_findings, finding_sources

_CONFIDENCES = (0.999, 0.995, 0.99, 0.95, 0.9, 0.75, 0.5, 0.25, 0.05)
_MEAN, _SHORTFALL, _QUANTILE = range(3)
"""The first of the `Statistics`."""
_SHARE_FOR_TODAY = 10
_MOST_FOR_TODAY = 50_000
_AT_QUANTILE, _INNER_BOTH_WAYS = 32, 64


def one_year_view(fund: Fund, plan: Plan, context: RunContext) -> OneYearView:
    context.expect(plan.projections)
    year = FirstYear.of(fund, plan.volatility_factor)
    neutral = evolve(fund, scenarios=year.scenarios)
    today = _value_today(neutral, plan, context.uncounted())
    measure = OwnFunds.fitted(today, plan.before_tax)
    own_funds, own_funds_se = measure.estimate(today)

    projection = Projection(neutral if plan.first_year_defaults else neutralised_later(neutral))
    nest = Nest(projection, measure, context)
    outer = year.draw(Sample.outer, plan.outer)
    ends = markets(year.scenarios, outer)
    found = (
        in_full(nest, outer, plan)
        if plan.method == "full"
        else by_proxy(nest, year, outer, ends, plan)
    )

    later = found.halves.mean(axis=0)
    ranked = ends.iloc[np.argsort(later, kind="stable")]
    others = [c for c in _CONFIDENCES if c != plan.confidence and (1 - c) * plan.outer > 1.9]
    confidences = [plan.confidence, *others]
    statistics = Statistics.of(plan.outer, [1 - each for each in confidences])
    value, error, bias, bias_error = statistics.estimate(found.halves)
    if found.proxy:
        error = np.hypot(error, found.proxy.errors(ranked, statistics.smooth))
    loss, loss_se = own_funds - year.discount * value, np.hypot(own_funds_se, year.discount * error)

    figures = {
        "own_funds": (own_funds, own_funds_se),
        "own_funds_mean": (value[_MEAN], error[_MEAN]),
        "own_funds_quantile": (value[_QUANTILE], error[_QUANTILE]),
        "loss": (loss[_QUANTILE], loss_se[_QUANTILE]),
        "expected_shortfall": (loss[_SHORTFALL], loss_se[_SHORTFALL]),
        "inner_bias": (0 - year.discount * bias[_QUANTILE], year.discount * bias_error[_QUANTILE]),
    }
    near = outer[:, _at_quantile(later, statistics.smooth[_QUANTILE])]
    inner = min(plan.inner, _INNER_BOTH_WAYS)
    effect, effect_se = (year.discount * x for x in _effect_of_spread(neutral, nest, near, inner))
    other, sign = ("with", -1) if plan.first_year_defaults else ("without", 1)
    figures |= dict.fromkeys(("loss_with_spread", "loss_without_spread"), figures["loss"])
    its_error = np.hypot(loss_se[_QUANTILE], effect_se)
    figures[f"loss_{other}_spread"] = loss[_QUANTILE] + sign * effect, its_error
    if found.proxy and plan.method == "replicating":
        figures["portfolio_value"] = found.proxy.price
    columns = {"own_funds": value, "own_funds_se": error, "loss": loss, "loss_se": loss_se}
    quantiles = pd.DataFrame(columns)[_QUANTILE:].set_axis(pd.Index(confidences, name="confidence"))
    outcomes = ends.assign(own_funds=later, loss=own_funds - year.discount * later, **found.columns)
    counts = sum(each.values.corrections.sum(axis=-1) for each in found.valued)
    return OneYearView(
        fund=fund,
        plan=plan,
        today=today,
        figures={name: (float(x), float(se)) for name, (x, se) in figures.items()},
        premiums=year.premiums,
        premiums_assumed=year.assumed,
        spread_earned=spread_earned(projection.fund),
        outcomes=outcomes.set_axis(pd.RangeIndex(1, plan.outer + 1, name="scenario")),
        quantiles=quantiles.sort_index(ascending=False),
        risks=_risks(ranked, statistics.smooth[_QUANTILE]),
        proxy=_terms(found.proxy) if found.proxy else None,
        validation=found.validation,
        leak=max(float(each.values.leak.max()) for each in found.valued) / today.assets,
        corrections=dict(
            zip(fund.book.accounts.corrections, map(int, np.ravel(counts)), strict=True)
        ),
        findings=tuple(_findings(projection, year, found.valued)),
    )


def _effect_of_spread(fund: Fund, nest: Nest, first_years: Floats, inner: int) -> Figure:
    """What the bonds' spread adds to own funds after these first years, on the same inner ones."""
    earning = neutralised_later(fund)
    if abs(spread_earned(earning)) <= ACCOUNTING_TOLERANCE * nest.projection.projector.assets:
        return 0.0, 0.0
    nests = (
        Nest(Projection(each), nest.own_funds, nest.context.uncounted()) for each in (earning, fund)
    )
    earned, lost = (each.value(Sample.validation, first_years, inner).own_funds for each in nests)
    effect, error = estimate(earned - lost, paired=False)
    return float(effect), float(error)


def _at_quantile(own_funds: Floats, weights: Floats) -> Integers:
    """Some scenarios that stand for these weights by rank.

    A small change moves a quantile by its mean effect on them.
    """
    middles = (np.arange(_AT_QUANTILE) + 0.5) / _AT_QUANTILE
    return np.argsort(own_funds, kind="stable")[np.searchsorted(np.cumsum(weights), middles)]


def _value_today(fund: Fund, plan: Plan, context: RunContext) -> Valuation:
    """Its error goes straight into the loss, so it is given a fair share of the work."""
    share = min(plan.projections // _SHARE_FOR_TODAY, _MOST_FOR_TODAY) // 2 * 2
    return next(value_each([evolve(fund, count=max(fund.count, share))], context))


def _risks(ranked: pd.DataFrame, near_quantile: Floats) -> pd.DataFrame:
    risks = ranked[moving(ranked)]
    columns = {
        "mean": risks.mean(),
        "standard_deviation": risks.std(),
        "at_quantile": risks.mul(near_quantile, axis="index").sum(),
    }
    return pd.DataFrame(columns).join(standards(ranked)).rename_axis("risk")


def _terms(proxy: Proxy) -> pd.DataFrame:
    columns = {
        "coefficient": proxy.coefficients,
        "coefficient_se": np.sqrt(proxy.covariance.diagonal()),
        "value_today": proxy.coefficients * [term.price for term in proxy.terms],
    }
    names = pd.Index([term.name for term in proxy.terms], name="term")
    return pd.DataFrame(columns, names).dropna(axis="columns")


def _findings(
    projection: Projection, year: FirstYear, valued: Sequence[Valued]
) -> Iterator[tuple[Finding, str]]:
    first_years = np.concatenate([each.first_years for each in valued], axis=1)
    counts = np.concatenate([each.values.findings for each in valued], axis=1)
    years = np.concatenate([each.values.finding_years for each in valued], axis=1)
    found = collect_findings(finding_sources(projection.checked), counts, years, 0)
    for finding in (each for each in found if each.is_read):
        where = describe_first_year(year.scenarios, first_years[:, finding.scenario or 0])
        yield evolve(finding, scenario=None), where
