"""What rules see of a portfolio, and the orders that they give it."""

from __future__ import annotations

import numpy as np

from engine.components.assets import pool_lines
from engine.components.assets.holdings import Opening
from engine.components.assets.portfolio import market_value, net_gain, ratio
from engine.components.assets.positions import Positions
from engine.components.ledger import clamp_decision
from engine.components.vocabulary import LONGEST_PURCHASE
from rulelang.arrays import Floats, Record
from rulelang.backends.jit import lanes, part

CORPORATE_CORRECTION = {
    "corporate_shares": "corporate shares were negative or came to over 100%, and were rescaled",
}
CORRECTIONS = {
    "weights": "asset weights were negative or came to over 100%, and were brought within bounds",
    "bond_term": f"`bond_term` was made a whole number from 1 to {LONGEST_PURCHASE}",
    **CORPORATE_CORRECTION,
}


@part
def show_allocation(rules: Record, held: Record, opening: Opening) -> None:
    """Write the inputs of `allocation_inputs`."""
    for s in lanes():
        total = market_value(held, s)
        rules.assets_market_value[s] = total
        rules.current_equity_weight[s] = ratio(held.equity_market[s], total)
        rules.current_property_weight[s] = ratio(held.property_market[s], total)
        rules.current_cash_weight[s] = ratio(held.cash[s], total)
        rules.opening_equity_weight[s] = opening.equity_market / opening.market_value
        rules.opening_property_weight[s] = opening.property_market / opening.market_value
        rules.opening_cash_weight[s] = opening.cash / opening.market_value


@part
def show_gross_gains(rules: Record, held: Record, positions: Positions, assets: Floats) -> None:
    """Write the inputs of `line_inputs`. `assets` is the scale on which rounding is judged."""
    equity, real_estate = rules.gross_equity_gains, rules.gross_property_gains
    for s in lanes():
        equity[s] = net_gain(held.equity_market[s], held.equity_book[s], abs(assets[s]))
        real_estate[s] = net_gain(held.property_market[s], held.property_book[s], abs(assets[s]))
    pool_lines.split_gains(
        positions.equities, held.equity_market, equity, rules.gross_equity_losses
    )
    pool_lines.split_gains(
        positions.real_estate, held.property_market, real_estate, rules.gross_property_losses
    )


@part
def take_orders(
    rules: Record, held: Record, positions: Positions, counts: Record, active: Floats
) -> None:
    """Read the decisions of `allocation_decisions`. The fund neither borrows nor sells short."""
    for s in lanes():
        equity, short_equity = clamp_decision(rules.equity_weight[s], 0.0, np.inf, 1.0)
        real_estate, short_real_estate = clamp_decision(rules.property_weight[s], 0.0, np.inf, 1.0)
        cash, short_cash = clamp_decision(rules.cash_weight[s], 0.0, np.inf, 1.0)
        total = equity + real_estate + cash
        _, borrowed = clamp_decision(total, 0.0, 1.0, 1.0)
        held.equity_weight[s] = equity / max(total, 1.0)
        held.property_weight[s] = real_estate / max(total, 1.0)
        held.cash_weight[s] = cash / max(total, 1.0)
        counts.weights[s] += active[s] * max(short_equity, short_real_estate, short_cash, borrowed)
        term, _ = clamp_decision(np.floor(rules.bond_term[s] + 0.5), 1.0, LONGEST_PURCHASE, 1.0)
        held.term[s] = term
        counts.bond_term[s] += active[s] * (term != rules.bond_term[s])
    take_corporate_orders(rules, held, positions, counts, active)


@part
def take_corporate_orders(
    rules: Record, held: Record, positions: Positions, counts: Record, active: Floats
) -> None:
    """Read the decisions of `credit_decisions`. Without sleeves, rules cannot have taken any."""
    if not len(positions.sleeves):
        return
    by_rating, total = positions.orders, held.corporate_share
    shares = (
        rules.corporate_share_aaa,
        rules.corporate_share_aa,
        rules.corporate_share_a,
        rules.corporate_share_bbb,
        rules.corporate_share_bb,
        rules.corporate_share_b,
        rules.corporate_share_ccc,
    )
    for s in lanes():
        asked = wrong = 0.0
        for step in range(len(shares)):
            by_rating[step].share[s], short = clamp_decision(shares[step][s], 0.0, np.inf, 1.0)
            asked, wrong = asked + by_rating[step].share[s], max(wrong, short)
        total[s], borrowed = clamp_decision(asked, 0.0, 1.0, 1.0)
        counts.corporate_shares[s] += active[s] * max(wrong, borrowed)
        for order in by_rating:
            order.share[s] /= max(asked, 1.0)


@part
def take_sale_order(rules: Record, held: Record) -> None:
    for s in lanes():
        order = rules.sale_order[s]
        held.sale_order[s] = 1.0 if order > 0.0 else (-1.0 if order < 0.0 else 0.0)


@part
def _bounds(net: float, gains: float, losses: float, order: float) -> tuple[float, float]:
    return (-losses, gains) if order else (min(net, 0.0), max(net, 0.0))


@part
def take_gains(rules: Record, held: Record, counts: Record, active: Floats) -> None:
    """Set `held.realised_on_equity` and `realised_on_property` to the gains or losses ordered."""
    take_sale_order(rules, held)
    for s in lanes():
        scale, order = abs(rules.assets_market_value[s]), held.sale_order[s]
        gains, losses = rules.gross_equity_gains[s], rules.gross_equity_losses[s]
        least, most = _bounds(rules.equity_gains[s], gains, losses, order)
        asked = rules.realise_equity_gains[s]
        held.realised_on_equity[s], wrong = clamp_decision(asked, least, most, scale)
        counts.realise_equity_gains[s] += active[s] * wrong

        gains, losses = rules.gross_property_gains[s], rules.gross_property_losses[s]
        least, most = _bounds(rules.property_gains[s], gains, losses, order)
        asked = rules.realise_property_gains[s]
        held.realised_on_property[s], wrong = clamp_decision(asked, least, most, scale)
        counts.realise_property_gains[s] += active[s] * wrong
