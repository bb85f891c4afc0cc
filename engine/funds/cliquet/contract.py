"""The steps of a cliquet contract's year: crediting, reserving and settlement."""

from __future__ import annotations

import math

from engine.components.assets.portfolio import book_value, market_value, ratio, realised_on_pools
from engine.components.ledger import clamp_decision
from engine.funds.cliquet.closed_form import benefit_value
from engine.funds.cliquet.state import Basis
from rulelang.arrays import Floats, Record
from rulelang.backends.jit import lanes, part

# Amounts that differ by rounding alone are equal: one is not short of the other.
_NEARLY_ALL = 1 - 1e-12


@part
def show_return(rules: Record, books: Record, held: Record, line: Record) -> None:
    for s in lanes():
        assets, invested = market_value(held, s), books.invested[s]
        line.fund_return[s] = rules.fund_return[s] = ratio(assets - invested, invested)
        line.assets[s] = books.invested[s] = assets
        line.expenses[s] = held.expenses[s]
        books.retained[s] += held.income[s] - held.expenses[s]
        rules.opening_account[s] = books.account[s]


@part
def show_terms(rules: Record, basis: Basis, years_left: int, discount: Floats) -> None:
    for s in lanes():
        rules.premium[s] = basis.premium
        rules.years_left[s] = years_left
        rules.maturity_discount[s] = discount[s]


@part
def credit(rules: Record, books: Record, line: Record, counts: Record, active: Floats) -> None:
    """Interest once credited is the policyholder's, and earns the guarantee in turn."""
    for s in lanes():
        guarantee, wrong_guarantee = clamp_decision(rules.guaranteed_rate[s], -1.0, math.inf, 1.0)
        share, wrong_share = clamp_decision(rules.participation_rate[s], 0.0, math.inf, 1.0)
        rate, wrong_rate = clamp_decision(rules.credited_rate[s], guarantee, math.inf, 1.0)
        counts.guaranteed_rate[s] += active[s] * wrong_guarantee
        counts.participation_rate[s] += active[s] * wrong_share
        counts.credited_rate[s] += active[s] * wrong_rate

        interest = books.account[s] * rate
        books.retained[s] -= interest
        books.account[s] += interest
        books.guaranteed[s] *= 1.0 + guarantee
        line.guaranteed_rate[s], line.participation_rate[s] = guarantee, share
        line.served_rate[s] = rules.served_rate[s] = rate
        line.account[s] = rules.account[s] = books.account[s]


@part
def revalue(rules: Record, basis: Basis, line: Record) -> None:
    """The closed form takes the curve as flat, at the scenario's rate to maturity."""
    for s in lanes():
        years = rules.years_left[s]
        line.fair_value[s] = rules.fair_value[s] = benefit_value(
            line.account[s],
            years,
            ratio(-math.log(rules.maturity_discount[s]), years),
            basis.volatility,
            line.participation_rate[s],
            line.guaranteed_rate[s],
        )


@part
def record_solvency(rules: Record, line: Record, counts: Record, active: Floats) -> None:
    for s in lanes():
        reserve, wrong = clamp_decision(rules.reserve[s], 0.0, math.inf, line.account[s])
        counts.reserve[s] += active[s] * wrong
        line.open[s] = active[s]
        line.reserves[s] = reserve
        line.risk_bearing_capital[s] = line.assets[s] / reserve - 1.0 if reserve else math.nan
        line.shortfall[s] = line.assets[s] < _NEARLY_ALL * reserve
        line.under_reserved[s] = reserve < _NEARLY_ALL * line.fair_value[s]


@part
def book_trades(books: Record, held: Record) -> None:
    for s in lanes():
        books.retained[s] += held.realised_on_bonds[s] + realised_on_pools(held, s)


@part
def settle(books: Record, held: Record, line: Record, active: Floats) -> None:
    """The policyholder gets the account or, if they are less, the assets. Shareholders add nothing.

    Their part is built from the profits booked, not as what the assets leave, so an error in the
    books shows as a leak.
    """
    for s in lanes():
        assets, account = line.assets[s], books.account[s]
        line.benefits[s] = account
        line.unpaid[s] = min(assets - account, 0.0)
        line.discretionary[s] = min(account, assets) - min(books.guaranteed[s], assets)
        line.final_surplus[s] = max(books.retained[s] + assets - book_value(held, s), 0.0)
        active[s] = 0.0
