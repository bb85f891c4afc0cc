"""The streams of money that plain products' profit comes from, by which policies are grouped."""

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
    over_years,
)
from engine.funds.plain.premiums import falls_due
from rulelang.arrays import Floats

if TYPE_CHECKING:
    from engine.funds.plain.book import PlainBook
    from engine.funds.plain.term_assurance import TermAssuranceBook
    from engine.funds.plain.unit_linked import UnitLinkedBook

_VOLATILITY = 0.15


def term_assurance_streams(book: TermAssuranceBook, years: int) -> Streams:
    policies, assured = book.policies, book.policies["sum_assured"]
    run = PolicyRunOff(policies, years, policies["count"] > 0)
    paid, claims = _level_premiums(book, run), assured * run.in_force * run.deaths
    costs = run.costs(book.expenses)
    yield faded_total(paid + claims + costs) + policies["premium"] + book.reserves[0]

    margin = paid * (1 - policies["premium_commission"]) - claims - costs
    yield from (
        MARGIN * over_years(book.reserves, years) * run.in_force,
        margin,
        SHOCK * claims,
        SHOCK * costs,
    )
    yield from (SHOCK * paid, SHOCK * margin * np.cumsum(run.lapses, axis=0))


def annuity_streams(book: PlainBook, years: int) -> Streams:
    policies = book.policies
    run = PolicyRunOff(policies, years, policies["count"] > 0)
    costs = run.costs(book.expenses)
    yield book.reserves[0] + faded_total(costs) + policies["annuity"]

    due = policies["annuity"] * (1 + policies["escalation"]) ** (run.year - 1)
    paid = due * run.in_force * (1 - run.deaths)
    yield from (MARGIN * over_years(book.reserves, years) * run.in_force, paid, costs)
    yield SHOCK * paid * np.cumsum(run.deaths * (run.in_force > 0), axis=0)


def unit_linked_streams(book: UnitLinkedBook, years: int) -> Streams:
    policies, units = book.policies, book.policies["units"]
    run = PolicyRunOff(policies, years, policies["count"] > 0)
    paid, costs = _level_premiums(book, run), run.costs(book.expenses)
    floor, assured = policies["guaranteed_amount"], policies["sum_assured"] * run.in_force
    cover = faded_total(assured * run.deaths) + policies["premium"]
    yield np.fmax(units, floor) + faded_total(paid + costs) + cover

    held = units * run.share + run.saved(paid)
    yield from run.held(held)
    yield from (costs, YIELD * paid, paid * policies["premium_commission"])
    growth, maturing = (1 + policies["guarantee"]) ** run.year, run.year == policies["term"]
    promised = np.nan_to_num(growth * (floor * run.share + run.saved(paid / growth)))
    for spread in (-1, 0, 1):  # Of the units' return, in standard deviations.
        worth = held * np.exp(spread * _VOLATILITY * np.sqrt(run.year))
        yield maturing * np.maximum(promised - worth, 0.0) / 3
        yield run.deaths * np.maximum(assured - worth, 0.0) / 3


def _level_premiums(book: TermAssuranceBook | UnitLinkedBook, run: PolicyRunOff) -> Floats:
    due = falls_due(run.year, book.policies["term"], book.premiums_due)
    return np.asarray(book.policies["premium"] * due * run.in_force * (1 - run.deaths))
