"""The streams of money that a Japanese fund's profit comes from, by which policies are grouped."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.components.run_off import (
    SHOCK,
    YIELD,
    PolicyRunOff,
    Streams,
    faded_total,
    guarantee_streams,
)
from rulelang.arrays import Floats

if TYPE_CHECKING:
    from engine.funds.jp_dividend.book import JapaneseBook


def japanese_streams(book: JapaneseBook, years: int) -> Streams:
    policies, reserves = book.policies, book.reserves
    run = PolicyRunOff(policies, years, policies["count"] > 0)
    due = policies.premium_due(run.year - 1) * run.share
    gross, net, costs = (
        due * policies["premium"],
        due * reserves.net_premium,
        run.costs(book.expenses),
    )
    yield np.abs(opening_reserves(book)) + policies["excess_interest"] + faded_total(gross + costs)

    held = reserves.terminal[:years] * run.share + net
    yield from run.held(held)
    yield from guarantee_streams(held, policies["guarantee"])
    yield held * run.lapses * policies.surrender_charges(run.year)
    at_risk = np.nan_to_num(policies["sum_assured"] - reserves.terminal[1 : years + 1]) * run.share
    yield at_risk * run.deaths * SHOCK
    gains = at_risk * (reserves.death_rates[:years] - run.deaths)
    loadings = gross * (1 - policies["premium_commission"]) - net
    yield from (gains, loadings, costs, YIELD * net)
    for has in book.participation.values():
        yield from (has * gains, has * (loadings - costs))


def opening_reserves(book: JapaneseBook) -> Floats:
    """With the unearned premium, as on the balance sheet."""
    return np.asarray(book.reserves.terminal[0] + book.policies["premium"])
