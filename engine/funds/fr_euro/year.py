"""The year of a French euro fund. Everything happens at its end, in this order."""

from __future__ import annotations

from engine.components.assets import portfolio
from engine.components.ledger import Ledger, any_open
from engine.components.savings import movements
from engine.funds.fr_euro import closing, sharing
from engine.funds.fr_euro.state import Basis, State
from engine.funds.fr_euro.vocabulary import CREDITED, SHARING
from engine.scenarios.paths import Paths
from rulelang.backends.frame import Frame, end_year, run_stage
from rulelang.backends.jit import kernel, lanes
from rulelang.backends.layout import ACTIVE_ROW


@kernel("the French projector, which takes a while")
def project(
    basis: Basis, state: State, paths: Paths, frame: Frame, ledger: Ledger, first: int, last: int
) -> None:
    contracts, levy = basis.contracts, basis.social_levies
    horizon = len(contracts.yearly)
    for block in range(len(state.books)):
        rules, policies = frame.fund[block], frame.policy[block]
        books, vintages = state.books[block], state.ppb[block]
        points, tariffs = state.points[block], state.tariffs[block]
        held, ladder = state.portfolios.holdings[block], state.portfolios.ladder[block]
        counts, is_open = ledger.corrections[block], frame.own[block, ACTIVE_ROW]

        for year in range(first, last + 1):
            if not any_open(is_open):
                break
            line = ledger.lines[block, year - 1]
            fixed, yearly = frame.fixed[year - 1], contracts.yearly[year - 1]

            # The assets earn, and the contracts split the income.
            portfolio.earn(held, ladder, basis.assets, paths, block, year, line)
            portfolio.show_allocation(rules, held, basis.assets)
            sharing.show_ppb(rules, vintages)
            price_index = paths.price_index[year, block]
            movements.total_contracts(rules, books, tariffs, contracts, price_index)
            sharing.share_income(rules, books, held)

            # The rules set a target and find the money; the fund credits what that buys.
            run_stage(frame, block, SHARING, year)
            sharing.carry_out(rules, books, held, vintages, line, counts, is_open)
            sharing.find_common_rate(rules, books, tariffs, basis)
            sharing.credit(rules, books, tariffs, basis, line)
            movements.show_served_rates(policies, fixed, yearly, tariffs)

            # The rules say how policyholders react, and how to invest.
            run_stage(frame, block, CREDITED, year)
            end_year(frame, block, year)
            portfolio.take_orders(rules, held, counts, is_open)
            movements.move_policies(
                policies, points, fixed, yearly, tariffs, books, contracts, levy
            )
            movements.record_movements(rules, books, tariffs, contracts, line, counts, is_open)

            # The accounts are closed, and everyone is paid.
            sharing.meet_legal_minimum(rules, books, vintages, basis, line, counts, is_open)
            closing.pay(rules, books, held, basis, line)
            closing.record_balances(books, held, vintages, line, is_open)

            # The fund is settled at the horizon, or once no policy is left. Otherwise it trades.
            if year == horizon:
                movements.total_guaranteed(books, points)
            for s in lanes():
                if is_open[s] and (year == horizon or books.policies[s] == 0.0):
                    closing.settle(rules, books, vintages, basis, line, s)
                    portfolio.hand_over(held, ladder, s)
                    is_open[s] = 0.0
            portfolio.rebalance(held, ladder, paths.prices, block, year)
            closing.book_trades(books, held)
