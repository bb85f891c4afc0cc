"""The scale of surrender values. It is part of the contract, so no stress or scenario moves it.

A surrender value is a gross-premium value at a fixed rate, with future bonuses at their targets.
Later surrenders drop out of it, since each is paid that very value. It is linear in the bonuses
vested, and the legal minimum is a floor to the rest, so the whole stays linear.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.funds.in_with_profit.policies import Policies, by_policy_year
from engine.funds.in_with_profit.settings import IndianSettings
from rulelang.arrays import Floats


class SurrenderScale(NamedTuple):
    """[year - 1, model point], at the year's end and before its premium."""

    basic: Floats
    """For the whole model point, were it still in force and without bonuses."""
    on_bonus: Floats
    """For each unit of vested bonus."""


def surrender_scale(policies: Policies, settings: IndianSettings) -> SurrenderScale:
    years = policies.longest_term
    terms, target, costs = settings.surrender, settings.bonus.target, settings.costs
    staying, premiums = policies.staying(years), policies.premiums(years)
    income = premiums * (1 - costs.renewal_on_premium) - policies.commissions(costs, years)
    income -= settings.surrender_expense * policies["count"]
    assured, discount = policies["sum_assured"], 1 / (1 + terms.interest)
    bonus, cash = target * assured * (1 - policies["cash"]), target * assured * policies["cash"]

    basic, on_bonus = np.zeros((2, *staying.shape))
    for year in range(years - 1, 0, -1):
        claims = (1 - staying[year]) * (1 + settings.bonus.target_terminal)
        unit = claims + staying[year] * on_bonus[year]
        benefits = claims * assured + staying[year] * basic[year] + unit * bonus + cash
        basic[year - 1] = discount * benefits - income[year - 1]
        on_bonus[year - 1] = discount * unit * (1 + target * policies["compound"])

    seniority = policies.decrements.seniorities(years)
    paid = policies["premiums_paid"] + np.cumsum(premiums, axis=0) - premiums
    basic = np.maximum(basic, paid * by_policy_year(terms.minimum, seniority))
    acquired = seniority + 1 >= terms.from_year
    return SurrenderScale(basic * acquired, on_bonus * acquired)
