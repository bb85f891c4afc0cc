"""For each fund model, the streams of money that its profit comes from.

A stream is [year - 1, policy]. It is scaled to about the profit that hangs on it, so that an error
of one in any stream matters as much as in another. The scales are only orders of magnitude.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.components.run_off import RunOff, total
from engine.funds.plain.premiums import falls_due
from rulelang.arrays import Floats

_MARGIN = 0.01
"""What a year's use of a reserve is worth, or a shock to rates moves it by."""
_YIELD = 0.03
_SHOCK = 0.1
"""To a decrement, or to what is paid with it."""
_VOLATILITY = 0.15
_STRIKES = (0.01, 0.02, 0.03)
"""Served rates at which the cost of guarantees is matched."""

Streams = Iterator[Floats]
"""First each policy's size, which is 0 if it is not in force. Then its reserves, and the rest."""


def savings(book: Any, years: int, *, by_contract: bool) -> Streams:
    """`by_contract`: each has its own share of the fund's return, and not a common rate."""
    policies, reserve = book.policies, book.policies["reserve"]
    paying = (policies["premium"] > 0) & ~(policies["premium_term"] < 1)
    run = RunOff(policies, years, (reserve > 0) | paying)
    paid = run.paid(policies["premium"], policies["premium_term"])
    saved, costs = run.saved(paid), _costs(book, run)
    yield reserve + total(paid) + total(costs) + paying * policies["premium"]

    held = reserve * run.share + saved
    yield from _held(held, run)
    yield from (costs, _MARGIN * saved, _YIELD * paid)
    yield paid * (policies["loading"] - policies["premium_commission"])
    yield held * (run.year == 1) * np.nan_to_num(policies["served_rate"])
    later = run.year > policies["guarantee_term"]
    guarantee = np.where(later, policies["later_guarantee"], policies["guarantee"])
    yield from _guaranteed(held, guarantee)
    charge, sharing = policies["charge"], policies["sharing"]
    yield from (held * charge, held * policies["commission"], held * (1 - sharing) * _YIELD)
    for earned in (_YIELD / 2, _YIELD, 2 * _YIELD) if by_contract else ():
        yield held * (earned - np.maximum(np.minimum(sharing * earned, earned - charge), guarantee))


def unitised(book: Any, years: int) -> Streams:
    policies, units, shares = book.policies, book.policies["units"], book.policies["asset_share"]
    run = RunOff(policies, years, policies["count"] > 0)
    paid, costs = run.paid(policies["premium"]), _costs(book, run)
    yield np.maximum(units, shares) + total(paid) + total(costs) + policies["premium"]

    saved = run.saved(paid)
    held, promised = shares * run.share + saved, units * run.share + saved
    yield from _held(held, run)
    yield from (costs, _MARGIN * saved, _MARGIN * promised, _YIELD * paid)
    yield paid * (policies["loading"] - policies["premium_commission"])
    yield policies["fee"] * policies["count"] * run.in_force
    yield promised * (run.year == 1) * np.nan_to_num(policies["served_rate"])
    yield from _guaranteed(promised, policies["guarantee"])
    claiming = np.where(run.year == policies["term"], 1.0, run.deaths)
    for fall in (0.0, 0.2, 0.4):  # Of the assets: a claim is at least the units.
        yield _SHOCK * claiming * np.maximum(promised - (1 - fall) * held, 0.0)


def japanese(book: Any, years: int) -> Streams:
    policies, reserves = book.policies, book.reserves
    run = RunOff(policies, years, policies["count"] > 0)
    due = policies.premium_due(run.year - 1) * run.share
    gross, net, costs = due * policies["premium"], due * reserves.net_premium, _costs(book, run)
    yield np.abs(japanese_reserve(book)) + policies["excess_interest"] + total(gross + costs)

    held = reserves.terminal[:years] * run.share + net
    yield from _held(held, run)
    yield from _guaranteed(held, policies["guarantee"])
    yield held * run.lapses * policies.surrender_charges(run.year)
    at_risk = np.nan_to_num(policies["sum_assured"] - reserves.terminal[1 : years + 1]) * run.share
    yield at_risk * run.deaths * _SHOCK
    gains = at_risk * (reserves.death_rates[:years] - run.deaths)
    loadings = gross * (1 - policies["premium_commission"]) - net
    yield from (gains, loadings, costs, _YIELD * net)
    for has in book.participation.values():
        yield from (has * gains, has * (loadings - costs))


def japanese_reserve(book: Any) -> Floats:
    """With the unearned premium, as on the balance sheet."""
    return np.asarray(book.reserves.terminal[0] + book.policies["premium"])


def indian(book: Any, years: int) -> Streams:
    policies, assured = book.policies, book.policies["sum_assured"]
    yield assured

    run = RunOff(policies, years, assured > 0)
    staying = run.in_force * run.persisting
    paid = policies.premiums(years) * staying
    yield from _held(policies["asset_share"] * run.share + run.saved(paid), run)
    yield from (_costs(book, run), _SHOCK * paid, policies.commissions(book.costs, years) * staying)
    claiming = (1 - policies.staying(years)) * run.in_force
    for amount in (assured, policies["vested_bonus"]):
        yield from (_MARGIN * amount * run.in_force, _SHOCK * amount * claiming)
    yield _SHOCK * _over(book.surrender.basic, years) * run.lapses * run.in_force
    # A policy whose own asset share falls short of its claim is not made good by another's.
    benefit = assured * (1 + book.bonus.target * run.year * (1 - policies["cash"]))
    benefit = (benefit + policies["vested_bonus"]) * run.in_force * (run.year == policies["term"])
    for earned in (0.0, _YIELD, 2 * _YIELD, 3 * _YIELD):
        discount = (1 + earned) ** -run.year
        share = policies["asset_share"] * run.share + run.saved(paid * discount)
        yield np.maximum(benefit * discount - share, 0.0) / 4


def term_assurance(book: Any, years: int) -> Streams:
    policies, assured = book.policies, book.policies["sum_assured"]
    run = RunOff(policies, years, policies["count"] > 0)
    paid, claims = _level_premiums(book, run), assured * run.in_force * run.deaths
    costs = _costs(book, run)
    yield total(paid + claims + costs) + policies["premium"] + prudential_reserve(book)

    margin = paid * (1 - policies["premium_commission"]) - claims - costs
    yield from (
        _MARGIN * _over(book.reserves, years) * run.in_force,
        margin,
        _SHOCK * claims,
        _SHOCK * costs,
    )
    yield from (_SHOCK * paid, _SHOCK * margin * np.cumsum(run.lapses, axis=0))


def annuities(book: Any, years: int) -> Streams:
    policies = book.policies
    run = RunOff(policies, years, policies["count"] > 0)
    costs = _costs(book, run)
    yield prudential_reserve(book) + total(costs) + policies["annuity"]

    due = policies["annuity"] * (1 + policies["escalation"]) ** (run.year - 1)
    paid = due * run.in_force * (1 - run.deaths)
    yield from (_MARGIN * _over(book.reserves, years) * run.in_force, paid, costs)
    yield _SHOCK * paid * np.cumsum(run.deaths * (run.in_force > 0), axis=0)


def unit_linked(book: Any, years: int) -> Streams:
    policies, units = book.policies, book.policies["units"]
    run = RunOff(policies, years, policies["count"] > 0)
    paid, costs = _level_premiums(book, run), _costs(book, run)
    floor, assured = policies["guaranteed_amount"], policies["sum_assured"] * run.in_force
    cover = total(assured * run.deaths) + policies["premium"]
    yield np.fmax(units, floor) + total(paid + costs) + cover

    held = units * run.share + run.saved(paid)
    yield from _held(held, run)
    yield from (costs, _YIELD * paid, paid * policies["premium_commission"])
    growth, maturing = (1 + policies["guarantee"]) ** run.year, run.year == policies["term"]
    promised = np.nan_to_num(growth * (floor * run.share + run.saved(paid / growth)))
    for spread in (-1, 0, 1):  # Of the units' return, in standard deviations.
        worth = held * np.exp(spread * _VOLATILITY * np.sqrt(run.year))
        yield maturing * np.maximum(promised - worth, 0.0) / 3
        yield run.deaths * np.maximum(assured - worth, 0.0) / 3


def prudential_reserve(book: Any) -> Floats:
    return np.asarray(book.reserves[0])


def _over(yearly: Floats, years: int) -> Floats:
    """Cut short, or carried on with zeros."""
    return np.pad(yearly[:years], ((0, max(years - len(yearly), 0)), (0, 0)))


def _level_premiums(book: Any, run: RunOff) -> Floats:
    due = falls_due(run.year, book.policies["term"], book.premiums_due)
    return np.asarray(book.policies["premium"] * due * run.in_force * (1 - run.deaths))


def _held(held: Floats, run: RunOff) -> Streams:
    yield from (_MARGIN * held, _SHOCK * held * run.deaths, _SHOCK * held * run.lapses)


def _guaranteed(held: Floats, guarantee: Floats) -> Streams:
    for strike in (0.0, *_STRIKES):
        yield held * np.maximum(guarantee - strike, 0.0) / len(_STRIKES)


def _costs(book: Any, run: RunOff) -> Floats:
    return np.asarray(book.expenses.per_policy * book.policies["count"] * run.in_force)
