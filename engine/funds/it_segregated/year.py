"""The year of an Italian segregated fund. Everything happens at its end, in this order."""

from __future__ import annotations

from engine.components.assets import orders, portfolio
from engine.components.assets.positions import positions_in
from engine.components.ledger import Ledger, any_open
from engine.components.savings import movements
from engine.funds.it_segregated import closing, investments, returns, write_downs
from engine.funds.it_segregated.state import Basis, State
from engine.funds.it_segregated.vocabulary import CREDITED, RETURN, SALES
from engine.scenarios.paths import Paths
from rulelang.backends.frame import Frame, end_year, run_stage
from rulelang.backends.jit import kernel, lanes
from rulelang.backends.layout import ACTIVE_ROW

_NO_LEVY = 0.0


@kernel("the Italian projector, which takes a while")
def project(
    basis: Basis, state: State, paths: Paths, frame: Frame, ledger: Ledger, first: int, last: int
) -> None:
    contracts, prices = basis.contracts, paths.prices
    horizon = len(contracts.yearly)
    for block in range(len(state.books)):
        rules, policies = frame.fund[block], frame.policy[block]
        books, fondo = state.books[block], state.fondo_utili[block]
        points, tariffs = state.points[block], state.tariffs[block]
        held, positions = state.circolanti.holdings[block], positions_in(state.circolanti, block)
        durable, durables = (
            state.immobilizzati.holdings[block],
            positions_in(state.immobilizzati, block),
        )
        lots, corporates = state.lots[block], state.corporates[block]
        counts, is_open = ledger.corrections[block], frame.own[block, ACTIVE_ROW]

        for year in range(first, last + 1):
            if not any_open(is_open):
                break
            line, price_index = ledger.lines[block, year - 1], paths.price_index[year, block]
            fixed, yearly = frame.fixed[year - 1], contracts.yearly[year - 1]

            # The assets earn, and are valued on both sets of books.
            investments.earn(
                rules, held, positions, durable, durables, basis, paths, block, year, line
            )
            write_downs.price_groups(
                state.group_prices[block], positions, basis.legs, prices, block, year
            )
            write_downs.value_bonds(books, lots, basis.legs, state.group_prices[block], year)
            write_downs.value_corporates(books, lots, corporates, positions, year)
            investments.show_assets(rules, books, held, positions, durable, basis)
            movements.total_contracts(rules, books, tariffs, contracts, price_index)
            returns.show_liabilities(rules, books, tariffs, fondo, basis)

            # The rules steer the return by selling.
            run_stage(frame, block, SALES, year)
            investments.realise(rules, books, held, positions, lots, year, counts, is_open)
            returns.measure_return(rules)

            # The rules draw on the fondo utili; the contracts do the rest.
            run_stage(frame, block, RETURN, year)
            returns.draw_fondo_utili(rules, books, fondo, line, counts, is_open)
            returns.credit(rules, books, tariffs, basis, line)
            returns.record_returns(rules, line)
            movements.show_served_rates(policies, fixed, yearly, tariffs)

            # The rules say how policyholders react, and how to invest.
            run_stage(frame, block, CREDITED, year)
            end_year(frame, block, year)
            orders.take_orders(rules, held, positions, counts, is_open)
            movements.move_policies(
                policies, points, fixed, yearly, tariffs, books, contracts, _NO_LEVY
            )
            movements.record_movements(rules, books, tariffs, contracts, line, counts, is_open)

            # The GAAP accounts are closed, and everyone is paid.
            closing.pay(rules, books, held, basis, line)
            closing.record_balances(books, held, durable, fondo, line, is_open)

            # The fund is settled at the horizon, or once no policy is left.
            if year == horizon:
                movements.total_guaranteed(books, points)
            for s in lanes():
                if is_open[s] and (year == horizon or books.policies[s] == 0.0):
                    closing.settle(rules, books, fondo, basis, line, s)
                    portfolio.hand_over(held, positions, s)
                    portfolio.hand_over(durable, durables, s)
                    write_downs.empty_lots(lots, s)
                    is_open[s] = 0.0

            # Otherwise it trades. What that realises counts next year.
            investments.raise_cash(books, held, durable, durables, year, counts, is_open)
            investments.rebalance(books, held, positions, lots, durable, year, counts, is_open)
            investments.class_purchases(rules, held, positions, durable, durables, counts, is_open)
            portfolio.buy_at_par(durable, durables, prices, block, year)
            portfolio.buy_at_par(held, positions, prices, block, year)
            write_downs.record_purchase(lots[year], corporates[year], held, positions, year)
