"""The value of the year's new business: what it adds to the embedded value of the rest.

Its premiums bought a slice of the fund's assets at market prices, so without it the fund is smaller
by its reserves but has the same unrealised gains. What it takes from those gains therefore counts
against it. Where all business is new, there is no rest, and it is worth the fund's whole VIF.
"""

from __future__ import annotations

from typing import NamedTuple

from attrs import evolve

from engine.analyses.mcev.calculator import EvComponents, McevCalculator, McevValuation, with_mcev
from engine.analyses.mcev.capital import Friction, FundRunOff, with_capital_scaled
from engine.valuation.fund import Fund
from rulelang.arrays import Flags
from rulelang.diagnostics import refusal


class InForce(NamedTuple):
    """A fund without its new business."""

    fund: Fund
    withdrawn: float = 0.0
    """The reserves of the new business, by which its assets are less than its settings say."""


class NewBusiness(NamedTuple):
    added: EvComponents
    model_points: int
    rest: InForce | None
    """None where all business is new."""


def value_new_business(whole: McevValuation, calculator: McevCalculator) -> NewBusiness:
    """Raises `InputError`, with a message that completes a sentence, if it cannot be told apart."""
    fund = whole.fund
    fund.require("new_business")
    if (new := fund.book.new_model_points) is None:
        raise refusal(f"the model `{fund.settings.model}` does not know when policies were sold")
    if new.all():
        today = whole.worth()
        added = evolve(today, free_surplus=-today.required_capital - acquisition_cost(fund))
        return NewBusiness(added, len(new), None)

    smaller, withdrawn = _without(fund, new) if new.any() else InForce(fund)
    rest = InForce(before_acquisition(smaller), withdrawn)
    return NewBusiness(whole.worth() - calculator.value(rest.fund).worth(), int(new.sum()), rest)


def acquisition_cost(fund: Fund) -> float:
    """What the year's new business cost to sell, after tax."""
    return fund.settings.mcev.year_ended.acquisition_expenses * (1 - Friction.of(fund).tax_rate)


def before_acquisition(fund: Fund) -> Fund:
    """The fund whose shareholders have that cost back."""
    settings = fund.settings.mcev
    richer = settings.shareholder_assets + acquisition_cost(fund)
    return with_mcev(fund, evolve(settings, shareholder_assets=richer))


def _without(fund: Fund, leaving: Flags) -> InForce:
    """Capital that is given as an amount shrinks with the fund."""
    if not fund.is_as_read():
        raise refusal("the fund is under a stress, or has changed since its files were read")
    rest = fund.book.without_policies(leaving, fund.settings, fund.scenarios.curve)
    if rest is None:
        raise refusal("this model's accounts do not say which assets the new policies brought")
    smaller = evolve(fund, settings=rest.settings, book=rest.book)
    share = FundRunOff.of(smaller).outgo[0] / FundRunOff.of(fund).outgo[0]
    return InForce(
        with_mcev(smaller, with_capital_scaled(fund.settings.mcev, share)), rest.withdrawn
    )
