"""The liability at each year end, and so the emergence of profit, on each basis of reporting.

All bases follow one expected path, on which the embedded value's assumptions come true, and hold
the same assets: the prudential reserve. They differ only in the liability that they set against
those assets. So they move profit between years, and cannot change its total.
"""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from attrs import frozen

from engine.funds.plain.fair_value import Valuer
from engine.protocol.estimates import Estimate
from engine.valuation.discounting import still_to_come
from engine.valuation.estimators import mean_and_error
from engine.valuation.fund import Fund
from engine.valuation.workers import Workers

if TYPE_CHECKING:
    from engine.funds.plain.book import PlainBook

SEARCHED_RATES = np.linspace(-0.2, 1.0, 241)


@frozen(eq=False)
class Bases:
    liabilities: pd.DataFrame
    """By year end from 0, a column for each basis."""
    profits: pd.DataFrame
    """By year from 1."""
    profit_errors: pd.DataFrame
    """On the two bases of fair value."""
    fair_values: dict[str, Estimate]
    """Today's, by the name of the basis."""
    margins: dict[str, Estimate]
    """What each risk's margin adds to the fair value, after those before it."""

    def equivalent_rate(self, basis: str) -> Estimate | None:
        """The discount rate at which the embedded-value liability is this fair value, if there is
        just one."""
        from scipy.optimize import brentq

        profits, years = self.profits["prudential"].to_numpy(), self.profits.index.to_numpy()
        value, error = self.fair_values[basis]
        in_force = self.liabilities["prudential"].iloc[0] - value

        def gap(rate: float) -> float:
            return float(profits @ (1 + rate) ** -years - in_force)

        crossings = np.flatnonzero(np.diff([gap(rate) > 0 for rate in SEARCHED_RATES]))
        if len(crossings) != 1:
            return None
        rate = brentq(gap, *SEARCHED_RATES[crossings[0] : crossings[0] + 2], xtol=1e-14)
        return rate, error / abs((profits * years) @ (1 + rate) ** -(years + 1))


def measure(book: PlainBook, fund: Fund, workers: Workers) -> Bases:
    valuer, terms = Valuer(book, fund, workers), book.embedded_value
    estimate = partial(mean_and_error, paired=fund.scenarios.paired)
    stages = [valuer.fair_value(book.risks[:loaded]) for loaded in range(len(book.risks) + 1)]
    fair = {"unadjusted_fair_value": stages[0], "fair_value": stages[-1]}
    later = {basis: valuer.through_time(value) for basis, value in fair.items()}

    # Units are a liability on every basis, so profit comes from the rest alone.
    expected, discount = stages[0].expected, valuer.discount
    non_unit = np.append(book.reserves[0].sum(), expected("non_unit_reserves"))
    units = np.append(valuer.opening_reserves, expected("reserves")) - non_unit
    income = non_unit[:-1] * (discount[:-1] / discount[1:] - 1 + terms.asset_spread)
    surplus = income - expected("net_outgo")

    at_risk_rate = np.exp(-np.log1p(terms.discount_rate) * np.arange(len(discount)))
    in_force = still_to_come(surplus - np.diff(non_unit), at_risk_rate)
    held = pd.DataFrame(
        {"prudential": non_unit, "embedded_value": non_unit - in_force}
        | {basis: values.mean(axis=1) for basis, values in later.items()}
    ).rename_axis("year")
    errors = {
        basis: [estimate(change)[1] for change in np.diff(values, axis=0)]
        for basis, values in later.items()
    }
    last = int(expected("open").sum())
    return Bases(
        held.add(units, axis=0).loc[:last],
        held.diff().iloc[1:].rsub(surplus, axis=0).loc[:last],
        pd.DataFrame(errors, held.index[1:]).loc[:last],
        {basis: estimate(units[0] + value.today) for basis, value in fair.items()},
        {
            risk: estimate(after.today - before.today)
            for risk, (before, after) in zip(book.risks, pairwise(stages), strict=True)
        },
    )
