"""From the year's income to the rate credited: the contracts, the rules' decisions, and the law."""

from __future__ import annotations

import numpy as np

from engine.components.assets.portfolio import net_gain, ratio
from engine.components.ledger import ROUNDING, clamp_decision
from engine.components.vintages import expiring_vintage, free_vintages, turn_vintages
from engine.funds.fr_euro.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part
from rulelang.built_ins.decimals import TOLERANCE


@part
def show_ppb(rules: Record, ppb: Records) -> None:
    for s in lanes():
        rules.ppb[s], rules.ppb_expiring[s] = free_vintages(ppb, s), expiring_vintage(ppb, s)


@part
def share_income(rules: Record, books: Record, held: Record) -> None:
    """Book the year's financial income, and split it as the contracts say."""
    for s in lanes():
        theirs = rules.reserves[s] + rules.ppb[s] + rules.ppb_expiring[s]
        others = books.capitalisation_reserve[s] + books.pre[s] + books.carried_gains[s]
        assets = theirs + others + books.surplus[s]
        share = books.policyholder_share[s] = ratio(theirs, max(assets, theirs))

        # R343-5: each year a third of the net loss on equities and property, up to that loss.
        equity_gains = net_gain(held.equity_market[s], held.equity_book[s], assets)
        property_gains = net_gain(held.property_market[s], held.property_book[s], assets)
        loss = max(-(equity_gains + property_gains), 0.0)
        pre = min(books.pre[s] + loss / 3.0, loss)
        income = held.income[s] - held.expenses[s] + books.carried_gains[s] - (pre - books.pre[s])
        books.pre[s], books.carried_gains[s] = pre, 0.0

        rules.sharing[s] *= share
        due = max(rules.sharing[s] * income - books.charges[s], rules.guaranteed_interest[s])
        rules.available[s] = due + rules.ppb_expiring[s]
        rules.margin[s] = share * income - due
        rules.financial_income[s] = income
        rules.book_yield[s] = ratio(income, assets)
        rules.equity_gains[s] = max(equity_gains, 0.0)
        rules.property_gains[s] = max(property_gains, 0.0)
        rules.bond_gains[s] = net_gain(held.bond_market[s], held.bond_book[s], assets)
        rules.capitalisation_reserve[s] = books.capitalisation_reserve[s]
        rules.pre[s] = pre


@part
def carry_out(
    rules: Record,
    books: Record,
    held: Record,
    ppb: Records,
    line: Record,
    counts: Record,
    active: Floats,
) -> None:
    """Move the amounts that the rules decided, as far as is possible and legal."""
    for s in lanes():
        scale, sharing = rules.reserves[s] + abs(rules.assets_market_value[s]), rules.sharing[s]
        gains, wrong = clamp_decision(rules.realise_gains[s], 0.0, rules.equity_gains[s], scale)
        counts.realise_gains[s] += active[s] * wrong
        draw, wrong = clamp_decision(rules.ppb_draw[s], 0.0, rules.ppb[s], scale)
        counts.ppb_draw[s] += active[s] * wrong
        margin = max(rules.margin[s] + (books.policyholder_share[s] - sharing) * gains, 0.0)
        given_up, wrong = clamp_decision(rules.margin_given_up[s], 0.0, margin, scale)
        counts.margin_given_up[s] += active[s] * wrong

        # Only this year's money can go into the PPB, or a vintage could be kept for ever.
        released = rules.ppb_expiring[s] + draw
        due = rules.available[s] - rules.ppb_expiring[s]
        earned = due + sharing * gains + given_up
        most = max(earned - rules.guaranteed_interest[s], 0.0)
        transfer, wrong = clamp_decision(rules.ppb_transfer[s], 0.0, most, scale)
        counts.ppb_transfer[s] += active[s] * wrong
        transfer = transfer if transfer > TOLERANCE * abs(rules.available[s]) else 0.0  # No dust.
        if rules.reserves[s] == 0.0:  # There is nobody to credit yet.
            transfer = earned + released

        held.equity_book[s] += gains
        turn_vintages(ppb, s, draw, transfer)
        books.gains[s] = gains
        books.ppb_change[s] = transfer - released
        books.budget[s] = earned + released - transfer
        line.paid_by_income[s] = due - transfer
        line.paid_by_gains[s] = sharing * gains
        line.paid_by_ppb[s] = released
        line.paid_by_margin[s] = given_up
        line.ppb_transfer[s] = transfer


@part
def find_common_rate(rules: Record, books: Record, tariffs: Records, basis: Basis) -> None:
    """The rate that, floored by each guarantee, spends the budget.

    The cost of a rate is convex and piecewise linear. So its inverse is the least of the inverses
    of the pieces, each of which lifts the tariffs up to some guarantee and leaves the others.
    """
    for s in lanes():
        books.common_rate[s] = np.inf
        books.below_reserves[s] = 0.0
        books.below_interest[s] = max(books.budget[s] - rules.guaranteed_interest[s], 0.0)
    for index in range(len(tariffs)):
        guarantee, reserve = basis.contracts.tariffs[index].guarantee, tariffs[index].reserve
        for s in lanes():
            books.below_reserves[s] += reserve[s]
            books.below_interest[s] += reserve[s] * guarantee
            rate = books.below_interest[s] / books.below_reserves[s]  # NaN if nobody is there yet
            books.common_rate[s] = rate if rate < books.common_rate[s] else books.common_rate[s]
    for s in lanes():
        if rules.reserves[s] == 0.0:
            books.common_rate[s] = 0.0


@part
def credit(rules: Record, books: Record, tariffs: Records, basis: Basis, line: Record) -> None:
    """Set each tariff's rate. Social levies are withheld from the interest."""
    levy = basis.social_levies
    for s in lanes():
        books.credited[s] = books.levies[s] = 0.0
    for index in range(len(tariffs)):
        guarantee, tariff = basis.contracts.tariffs[index].guarantee, tariffs[index]
        for s in lanes():
            rate = max(books.common_rate[s], guarantee)
            levied = levy * max(rate, 0.0)
            tariff.rate[s], tariff.growth[s] = rate, 1.0 + rate - levied
            books.credited[s] += tariff.reserve[s] * rate
            books.levies[s] += tariff.reserve[s] * levied
    for s in lanes():
        rules.served_rate[s] = line.served_rate[s] = ratio(books.credited[s], rules.reserves[s])
        line.social_levies[s] = books.levies[s]
        line.target_rate[s] = rules.target_rate[s]
        line.target_missed[s] = books.common_rate[s] < rules.target_rate[s] - ROUNDING
        line.book_yield[s] = rules.book_yield[s]


@part
def meet_legal_minimum(
    rules: Record,
    books: Record,
    ppb: Records,
    basis: Basis,
    line: Record,
    counts: Record,
    active: Floats,
) -> None:
    """A132-11 and A132-12: whatever policyholders are still owed for the year goes into the PPB.

    Charges count as technical income, so what policyholders got is counted before charges.
    """
    for s in lanes():
        financial = books.policyholder_share[s] * (rules.financial_income[s] + books.gains[s])
        technical = books.charges[s] + books.net_loadings[s] - rules.fund_expenses[s]
        shared = technical * (basis.technical_sharing if technical > 0.0 else 1.0)
        account = basis.financial_sharing * financial + shared - books.sharing_debit[s]
        books.sharing_debit[s] = max(-account, 0.0)
        given = books.credited[s] + books.charges[s] + books.ppb_change[s]
        owed = max(account - max(given, 0.0), 0.0)
        _, wrong = clamp_decision(0.0, owed, np.inf, rules.reserves[s])
        counts.legal_minimum[s] += active[s] * wrong
        ppb[0].amount[s] += owed
        books.ppb_change[s] += owed
        line.legal_top_up[s] = owed
