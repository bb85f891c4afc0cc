"""Profit measures path by path, discounted at the fund's own return on that path.

They count the issue of the new policies, which the ledger does not: it starts just after it.
"""

from __future__ import annotations

from typing import cast

import numpy as np
from numpy.polynomial.polynomial import polyval

from engine.funds.in_with_profit.book import IndianBook
from engine.valuation.projection import Projection, Run
from rulelang.arrays import Floats

_NET_OUTGO = ("claims", "surrenders", "cash_bonuses", "final_bonus", "expenses", "premiums")
_TRIAL_DISCOUNTS = 1 / np.geomspace(11.0, 0.5, 64)
"""Returns from 1,000% down to -50%, 5% apart."""
_HALVINGS = 48


def measure_batch(projection: Projection, batch: range) -> dict[str, Floats]:
    return measure(projection, projection.project(projection.paths(batch), batch.start + 1))


def measure(projection: Projection, run: Run) -> dict[str, Floats]:
    """By scenario. A ratio that does not exist is NaN."""
    book = cast(IndianBook, projection.fund.book)
    policies, law = book.policies, book.law

    def yearly(name: str, today: float = 0.0) -> Floats:
        """[year, scenario], from year 0."""
        later = run.ledger.series(name, run.space.scenarios)
        return np.concatenate([np.full_like(later[:1], today), later])

    returns = yearly("fund_return")
    discount = 1 / np.cumprod(1 + returns, axis=0)

    def value(flows: Floats) -> Floats:
        return np.asarray((flows * discount).sum(axis=0))

    def in_arrears(balances: Floats) -> Floats:
        return np.concatenate([np.zeros_like(balances[:1]), balances[:-1]])

    premiums, costs = (float(each.sum()) for each in policies.issue(book.costs))
    set_aside = policies["asset_share"][policies.decrements.seniority == 0].sum()
    at_issue = premiums - costs - set_aside - projection.projector.surplus
    profits = yearly("dividends") + yearly("support", at_issue)

    # No reserve is computed before the first year's end, so asset shares stand in for it.
    reserves = np.maximum(policies["asset_share"], 0.0)
    at_risk = np.maximum(policies["sum_assured"] + policies["vested_bonus"] - reserves, 0.0)
    opening = law.margin_on_reserves * reserves.sum() + law.margin_on_risk * at_risk.sum()
    capital, assured = yearly("solvency_margin", opening), policies["sum_assured"].sum()
    held = in_arrears(capital)

    profit, income = value(profits), -value(yearly("premiums", -premiums))
    income = np.where(income > 0, income, np.nan)
    return {
        "liability": sum(map(value, map(yearly, _NET_OUTGO)), np.array(costs - premiums)),
        "guarantee_cost": value(yearly("support_lost")),
        "profit": profit,
        "profit_margin": profit / income,
        "transfer_margin": value(yearly("dividends")) / income,
        "irr": internal_rate(profits - (capital - held)),
        "tev": profit - book.measures.cost_of_capital * value(held),
        "frictional_cost": value(held * (law.corporate_tax * returns + book.assets.expenses)),
        "run_off": value(in_arrears(yearly("sum_assured", assured))) / assured,
    }


def internal_rate(flows: Floats) -> Floats:
    """Of flows by [year, scenario]: the highest return at which they go from a loss to a gain.

    Support paid in late can give several roots. Without any, the rate is NaN.
    """
    gains = polyval(_TRIAL_DISCOUNTS[:, np.newaxis], flows, tensor=False) > 0
    crossings = gains[1:] & ~gains[:-1]
    first = crossings.argmax(axis=0)
    low, high = _TRIAL_DISCOUNTS[first], _TRIAL_DISCOUNTS[first + 1]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        gain = polyval(middle, flows, tensor=False) > 0
        low, high = np.where(gain, low, middle), np.where(gain, middle, high)
    return np.where(crossings.any(axis=0), 1 / high - 1, np.nan)
