"""The arithmetic of statutory reserves. Arrays are [year, model point], and flows at year ends."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from engine.components.decrements import Decrements
from engine.funds.plain.settings import Prudential
from rulelang.arrays import Floats


def death_rates(decrements: Decrements, basis: Prudential, years: int) -> Floats:
    return evolve(decrements, mortality_factor=basis.mortality_factor).death_rates(years)


def prospective(outgo: Floats, deaths: Floats, interest: float) -> Floats:
    """At each year end from 0, the value of later outgo for a life in force then.

    `outgo` starts with year 1, and is expected of a life in force at the start of its year.
    """
    values = np.zeros((len(outgo) + 1, outgo.shape[1]))
    for year in reversed(range(len(outgo))):
        values[year] = (outgo[year] + (1 - deaths[year]) * values[year + 1]) / (1 + interest)
    return values
