"""The streams of money that an Indian fund's profit comes from, by which policies are grouped."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.components.run_off import MARGIN, SHOCK, YIELD, PolicyRunOff, Streams, over_years

if TYPE_CHECKING:
    from engine.funds.in_with_profit.book import IndianBook


def indian_streams(book: IndianBook, years: int) -> Streams:
    policies, assured = book.policies, book.policies["sum_assured"]
    yield assured

    run = PolicyRunOff(policies, years, assured > 0)
    staying = run.in_force * run.persisting
    paid = policies.premiums(years) * staying
    yield from run.held(policies["asset_share"] * run.share + run.saved(paid))
    yield from (
        run.costs(book.expenses),
        SHOCK * paid,
        policies.commissions(book.costs, years) * staying,
    )
    claiming = (1 - policies.staying(years)) * run.in_force
    for amount in (assured, policies["vested_bonus"]):
        yield from (MARGIN * amount * run.in_force, SHOCK * amount * claiming)
    yield SHOCK * over_years(book.surrender.basic, years) * run.lapses * run.in_force
    # A policy whose own asset share falls short of its claim is not made good by another's.
    benefit = assured * (1 + book.bonus.target * run.year * (1 - policies["cash"]))
    benefit = (benefit + policies["vested_bonus"]) * run.in_force * (run.year == policies["term"])
    for earned in (0.0, YIELD, 2 * YIELD, 3 * YIELD):
        discount = (1 + earned) ** -run.year
        share = policies["asset_share"] * run.share + run.saved(paid * discount)
        yield np.maximum(benefit * discount - share, 0.0) / 4
