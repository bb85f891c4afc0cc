"""All that is known in advance about each model point and year, laid out for the kernel."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from engine.funds.jp_dividend.policies import DIVIDEND_PERIOD, Policies
from engine.funds.jp_dividend.reserves import Reserves
from engine.funds.jp_dividend.vocabulary import VOCABULARY
from rulelang.arrays import Flags, Records


def unfold(
    policies: Policies, participation: Mapping[str, Flags], reserves: Reserves, years: int
) -> tuple[Records, Records]:
    """The schedule and the rules' fixed inputs, both as [year - 1, model point].

    The schedule's amounts are those of a model point that is still whole.
    """
    decrements, staying = policies.decrements, policies.staying(years)
    time = np.arange(years + 1.0)[:, np.newaxis]
    year, due = time[1:], policies.premium_due(time)
    gross, net = policies["premium"] * due, reserves.net_premium * due
    terminal, deaths = reserves.terminal[: years + 1], decrements.death_rates(years)
    at_risk = np.nan_to_num(policies["sum_assured"] - terminal[1:])
    kept = 1 - decrements.partial_lapse_rates(years)
    size = np.cumprod(np.vstack([np.ones_like(kept[:1]), kept[:-1]]), axis=0)

    columns = {
        # At the start of the year, with the premium then paid.
        "reserve": (terminal + net)[:-1],
        "loading": (gross - net)[:-1],
        "commission": gross[:-1] * policies["premium_commission"],
        # Partial surrenders shrink policies, and leave their number as it is.
        "count": policies["count"] / np.where(size > 0, size, 1.0),
        # At its end.
        "terminal": terminal[1:],
        "death_strain": deaths * at_risk,
        "mortality_gain": (reserves.death_rates[:years] - deaths) * at_risk,
        "staying": staying,
        "kept": kept,
        "surrender_share": 1 - policies.surrender_charges(year),
        "vested": policies["excess_interest"] * (1 + policies["guarantee"]) ** year,
        "dividend_date": (decrements.seniority + year) % DIVIDEND_PERIOD == 0,
        "next_premium": gross[1:],
        "next_reserve": (terminal + net)[1:],
    }
    schedule = np.zeros(staying.shape, np.dtype([(name, float) for name in columns], align=True))
    for name, column in columns.items():
        schedule[name] = column

    fixed = policies.fixed_inputs(VOCABULARY, np.ones(len(policies.names), bool), staying)
    fixed["guarantee"] = policies["guarantee"]
    for name, flags in participation.items():
        fixed[name] = flags
    return schedule, fixed
