"""The streams of money that a unitised fund's profit comes from, by which policies are grouped."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.components.run_off import (
    MARGIN,
    SHOCK,
    YIELD,
    PolicyRunOff,
    Streams,
    faded_total,
    guarantee_streams,
)

if TYPE_CHECKING:
    from engine.funds.uk_unitised.book import UnitisedBook


def unitised_streams(book: UnitisedBook, years: int) -> Streams:
    policies, units, shares = book.policies, book.policies["units"], book.policies["asset_share"]
    run = PolicyRunOff(policies, years, policies["count"] > 0)
    paid, costs = run.paid(policies["premium"]), run.costs(book.expenses)
    yield np.maximum(units, shares) + faded_total(paid) + faded_total(costs) + policies["premium"]

    saved = run.saved(paid)
    held, promised = shares * run.share + saved, units * run.share + saved
    yield from run.held(held)
    yield from (costs, MARGIN * saved, MARGIN * promised, YIELD * paid)
    yield paid * (policies["loading"] - policies["premium_commission"])
    yield policies["fee"] * policies["count"] * run.in_force
    yield promised * (run.year == 1) * np.nan_to_num(policies["served_rate"])
    yield from guarantee_streams(promised, policies["guarantee"])
    claiming = np.where(run.year == policies["term"], 1.0, run.deaths)
    for fall in (0.0, 0.2, 0.4):  # Of the assets: a claim is at least the units.
        yield SHOCK * claiming * np.maximum(promised - (1 - fall) * held, 0.0)
