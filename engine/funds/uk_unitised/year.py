"""The year of a unitised with-profit fund. Everything happens at its end, in this order."""

from __future__ import annotations

from engine.components.assets import orders, portfolio
from engine.components.assets import zero_coupons as rolling
from engine.components.assets.positions import positions_in
from engine.components.ledger import Ledger, any_open
from engine.funds.uk_unitised import asset_shares, bonuses, claims, closing
from engine.funds.uk_unitised.state import Basis, State
from engine.funds.uk_unitised.vocabulary import BONUS, CHARGING, CLAIMS
from engine.scenarios.paths import Paths
from rulelang.backends.frame import Frame, end_year, run_stage
from rulelang.backends.jit import kernel, lanes
from rulelang.backends.layout import ACTIVE_ROW


@kernel("the UK projector, which takes a while")
def project(
    basis: Basis, state: State, paths: Paths, frame: Frame, ledger: Ledger, first: int, last: int
) -> None:
    horizon = len(basis.terms)
    for block in range(len(state.books)):
        rules, policies = frame.fund[block], frame.policy[block]
        books, points = state.books[block], state.points[block]
        held, positions = state.portfolios.holdings[block], positions_in(state.portfolios, block)
        counts, is_open = ledger.corrections[block], frame.own[block, ACTIVE_ROW]

        for year in range(first, last + 1):
            if not any_open(is_open):
                break
            line = ledger.lines[block, year - 1]
            fixed, terms = frame.fixed[year - 1], basis.terms[year - 1]
            prices = paths.price_index[year, block]

            # The assets earn, and so do the asset shares and the estate.
            portfolio.earn(held, positions, basis.assets, paths, block, year, line)
            orders.show_allocation(rules, held, basis.assets)
            asset_shares.show_return(rules, books, held, paths.prices[year - 1, 1, block], line)

            # The rules share out past surplus and set the charges.
            run_stage(frame, block, CHARGING, year)
            asset_shares.distribute_estate(rules, books, line, counts, is_open)
            asset_shares.take_scales(rules, books, counts, is_open)
            asset_shares.take_fees(rules, policies, books, points, fixed, terms)
            asset_shares.pay_expenses(rules, books, held, basis, prices, year, line)

            # They declare the reversionary bonus.
            run_stage(frame, block, BONUS, year)
            bonuses.take_share(rules, books, basis, counts, is_open)
            bonuses.declare(policies, books, fixed, line)
            bonuses.show_declaration(rules, books, line, counts, is_open)

            # They set terminal bonuses and adjusters, and say who lapses and how to invest.
            run_stage(frame, block, CLAIMS, year)
            end_year(frame, block, year)
            orders.take_orders(rules, held, positions, counts, is_open)
            rolling.take_order(rules, books, counts, is_open)
            closing.take_orders(rules, books, counts, is_open)
            claims.open_claims(rules, books, counts, is_open)
            claims.pay_claims(policies, books, points, fixed, terms, line)
            claims.take_premiums(books, points, fixed, terms, line)
            claims.record_claims(rules, books, line, counts, is_open)
            closing.pay(books, held, basis, line, is_open)

            # The fund is settled at the horizon, or once no policy is left. Otherwise it trades.
            for s in lanes():
                if is_open[s] and (year == horizon or books.policies[s] == 0.0):
                    closing.settle(books, points, line, s)
                    portfolio.hand_over(held, positions, s)
                    is_open[s] = 0.0
            rolling.reinvest(books, held, positions, paths.prices, block, year)
