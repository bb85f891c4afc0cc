"""From the rules' decisions to the year's budget: gains, the PPB and the margin."""

from __future__ import annotations

from engine.components.assets import orders, portfolio
from engine.components.assets.positions import Positions
from engine.components.ledger import clamp_decision
from engine.components.vintages import turn_vintages
from engine.funds.fr_euro.clauses import find_dues, margin
from engine.funds.fr_euro.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part
from rulelang.built_ins.decimals import TOLERANCE


@part
def scale(rules: Record, s: int) -> float:
    """Of the fund's amounts, to tell a correction from rounding."""
    return rules.reserves[s] + abs(rules.assets_market_value[s])  # type: ignore[no-any-return]


@part
def realise_gains(
    rules: Record,
    books: Record,
    held: Record,
    positions: Positions,
    tariffs: Records,
    basis: Basis,
    line: Record,
    counts: Record,
    active: Floats,
) -> None:
    """A gain is income like any other, so it first makes up a guarantee that was not covered."""
    orders.take_sale_order(rules, held)
    equity, real_estate = books.equity_realised, books.property_realised
    for s in lanes():
        size, by_line = scale(rules, s), held.sale_order[s]
        most = rules.gross_equity_gains[s] if by_line else rules.equity_gains[s]
        equity[s], wrong = clamp_decision(rules.realise_gains[s], 0.0, most, size)
        counts.realise_gains[s] += active[s] * wrong
        most = rules.gross_property_gains[s] if by_line else rules.property_gains[s]
        real_estate[s], wrong = clamp_decision(rules.realise_property_gains[s], 0.0, most, size)
        counts.realise_property_gains[s] += active[s] * wrong
        books.gains[s] = equity[s] + real_estate[s]
        line.paid_by_income[s] = books.due[s]
    portfolio.realise_on_pools(held, positions, equity, real_estate)
    find_dues(rules, books, tariffs, basis)
    for s in lanes():
        line.paid_by_gains[s] = books.due[s] - line.paid_by_income[s]


@part
def set_budget(
    rules: Record, books: Record, ppb: Records, line: Record, counts: Record, active: Floats
) -> None:
    """Move the amounts that the rules decided, as far as is possible and legal."""
    for s in lanes():
        size = scale(rules, s)
        draw, wrong = clamp_decision(rules.ppb_draw[s], 0.0, rules.ppb[s], size)
        counts.ppb_draw[s] += active[s] * wrong
        most = min(books.payable[s], rules.ppb[s] - draw)
        relief, wrong = clamp_decision(rules.ppb_for_guarantees[s], 0.0, most, size)
        counts.ppb_for_guarantees[s] += active[s] * wrong
        most = max(margin(rules, books, s), 0.0)
        given_up, wrong = clamp_decision(rules.margin_given_up[s], 0.0, most, size)
        counts.margin_given_up[s] += active[s] * wrong

        # A132-16: only this year's money can go into the PPB, or a vintage could be kept for ever.
        released = rules.ppb_expiring[s] + draw
        earned = books.due[s] + given_up
        most = max(earned - rules.guaranteed_interest[s], 0.0)
        transfer, wrong = clamp_decision(rules.ppb_transfer[s], 0.0, most, size)
        counts.ppb_transfer[s] += active[s] * wrong
        transfer = transfer if transfer > TOLERANCE * abs(rules.available[s]) else 0.0  # No dust.
        credited = released + relief
        if rules.reserves[s] == 0.0:  # There is nobody to credit, so it all waits.
            transfer, credited = earned + released, 0.0

        books.drawn[s] = draw + relief
        books.budget[s] = earned + released - transfer
        books.ppb_change[s] = transfer - released - relief
        line.opening_ppb_paid[s] = min(credited, books.opening_ppb[s])
        books.opening_ppb[s] -= line.opening_ppb_paid[s]
        line.paid_by_income[s] -= transfer + relief
        line.paid_by_ppb[s] = released + relief
        line.paid_by_margin[s] = given_up
        line.ppb_transfer[s] = transfer
        line.guarantee_cost[s] = books.uncovered[s] - relief
    turn_vintages(ppb, rules.ppb, books.drawn, line.ppb_transfer)
