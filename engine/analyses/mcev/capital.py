"""The capital that a fund ties up as it runs off, and what that costs shareholders.

All of it follows the certainty-equivalent scenario, and needs only the flows that every model
writes in its ledger. Capital held at one year's end is charged for at the next.
"""

from __future__ import annotations

from typing import Self

import numpy as np
from attrs import evolve, frozen

from engine.components.assets.holdings import Assets
from engine.protocol.settings.mcev import McevSettings
from engine.valuation.fund import Fund
from engine.components.ledger import Party
from engine.valuation.parts import parts
from engine.valuation.projection import Projection
from rulelang.arrays import Floats

USUAL_CAPITAL_RATIO = 0.04


def still_to_come(flows: Floats, discount: Floats) -> Floats:
    """At each year end from 0, the value then of later flows. `flows` start with year 1."""
    later = np.cumsum((flows * discount[1:])[::-1])[::-1]
    return np.asarray(np.append(later, 0.0) / discount)


def cost_of_holding(capital: Floats, charge: Floats | float, discount: Floats) -> Floats:
    """At each year end from 0, the value then of the charges on the capital still to be held."""
    return still_to_come(capital[:-1] * charge, discount)


@frozen
class Friction:
    """What shareholders lose by holding money in the company rather than themselves."""

    tax_rate: float
    investment_expenses: float

    @classmethod
    def of(cls, fund: Fund) -> Self:
        given = fund.settings.mcev
        tax = getattr(getattr(fund.settings, "law", None), "corporate_tax", 0.0)
        expenses = max((each.expenses for each in parts(fund.book, Assets)), default=0.0)
        return cls(
            tax if given.tax_rate is None else given.tax_rate,
            expenses if given.investment_expenses is None else given.investment_expenses,
        )

    def net_return(self, rates: Floats) -> Floats:
        return (rates - self.investment_expenses) * (1 - self.tax_rate)


@frozen(eq=False)
class RunOff:
    """Balances are by year end from 0, and flows by year from 1."""

    discount: Floats
    profits: Floats
    """All that the fund pays shareholders, their own funds in it included."""
    best_estimate: Floats
    outgo: Floats
    """The value of the benefits and expenses to come. Unlike the best estimate, never negative."""
    surplus: float

    @classmethod
    def of(cls, fund: Fund) -> Self:
        projection = Projection(fund)
        run = projection.certainty_equivalent()
        lines, discount = run.ledger.lines[0], run.paths.deflator[:, 0, 0]

        def flows(*parties: Party) -> Floats:
            names = [each.name for each in fund.book.accounts.flows if each.party in parties]
            rows = np.reshape([lines[name][:, 0] for name in names], (-1, fund.years))
            return np.where(lines["open"][:, 0] != 0, rows, 0.0)

        paid = flows("policyholders", "expenses")
        return cls(
            discount,
            flows("shareholders").sum(axis=0),
            still_to_come(paid.sum(axis=0), discount),
            still_to_come(np.maximum(paid, 0.0).sum(axis=0), discount),
            projection.projector.surplus,
        )

    @property
    def rates(self) -> Floats:
        """The reference rate of each year."""
        return self.discount[:-1] / self.discount[1:] - 1

    @property
    def remaining(self) -> Floats:
        """The share of today's capital that is still needed, if that is given as an amount."""
        return self.outgo / (self.outgo[0] or 1.0)


def minimum_ratio(settings: McevSettings) -> float | None:
    """None if the minimum capital is an amount."""
    if settings.minimum_capital is None and settings.minimum_capital_ratio is None:
        return USUAL_CAPITAL_RATIO
    return settings.minimum_capital_ratio


def required_capital(settings: McevSettings, run_off: RunOff) -> Floats:
    if (ratio := minimum_ratio(settings)) is None:
        return settings.capital_cover * (settings.minimum_capital or 0.0) * run_off.remaining
    return settings.capital_cover * ratio * np.maximum(run_off.best_estimate, 0.0)


def with_capital_scaled(settings: McevSettings, share: float) -> McevSettings:
    """For a fund of another size. Capital that is not given as an amount follows by itself."""
    minimum, at_risk = settings.minimum_capital, settings.non_hedgeable_capital
    return evolve(
        settings,
        minimum_capital=minimum and minimum * share,
        non_hedgeable_capital=at_risk and at_risk * share,
    )
