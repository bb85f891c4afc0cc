"""The year of an Indian with-profit fund. Everything happens at its end, in this order."""

from __future__ import annotations

from engine.components.assets import portfolio
from engine.components.assets.positions import positions_in
from engine.components.ledger import Ledger, any_open
from engine.funds.in_with_profit import bonus, closing, investment, movements, supportable
from engine.funds.in_with_profit.state import Basis, State
from engine.funds.in_with_profit.vocabulary import BASIS, DECLARED, VALUED
from engine.scenarios.paths import Paths
from rulelang.backends.frame import Frame, end_year, run_stage
from rulelang.backends.jit import kernel, lanes
from rulelang.backends.layout import ACTIVE_ROW


@kernel("the Indian projector, which takes a while")
def project(
    basis: Basis, state: State, paths: Paths, frame: Frame, ledger: Ledger, first: int, last: int
) -> None:
    for block in range(len(state.books)):
        rules, policies = frame.fund[block], frame.policy[block]
        books, points = state.books[block], state.points[block]
        held, positions = state.portfolios.holdings[block], positions_in(state.portfolios, block)
        counts, is_open = ledger.corrections[block], frame.own[block, ACTIVE_ROW]

        for year in range(first, last + 1):
            if not any_open(is_open):
                break
            line, fixed = ledger.lines[block, year - 1], frame.fixed[year - 1]
            outlook = state.outlook[block, : len(basis.yearly) - year + 1]

            # The assets earn, and the asset share with them.
            portfolio.earn(held, positions, basis.assets, paths, block, year, line)
            investment.earn_on_corporates(books, held, basis, paths, block, year, line)
            investment.credit_return(rules, books, held, basis, paths, block, year)

            # The rules say what to expect; the fund finds the bonus that it could then afford.
            run_stage(frame, block, BASIS, year)
            supportable.take_basis(rules, books, counts, is_open)
            supportable.look_ahead(books, outlook, basis, paths, block, year)
            supportable.value_policies(books, points, outlook, fixed, basis, year)
            supportable.solve(rules, books, outlook)

            # The rules declare a bonus. It vests, and the reserves are set.
            run_stage(frame, block, VALUED, year)
            bonus.declare(rules, books, basis, line, counts, is_open)
            bonus.vest(rules, policies, books, points, outlook, fixed, basis, line, year)

            # The rules set terminal bonuses, and say how policyholders react and how to invest.
            run_stage(frame, block, DECLARED, year)
            end_year(frame, block, year)
            spreads, prices = paths.credit_spread[year, block], outlook[0].prices
            investment.take_orders(rules, books, held, positions, spreads, counts, is_open)
            horizon = year == len(frame.fixed)
            movements.move_policies(
                policies, books, points, fixed, prices, basis, line, year, horizon
            )

            # Everyone is paid. The fund closes if no policy is left, and otherwise trades.
            closing.distribute(books, basis, line)
            closing.cover_reserves(books, line)
            closing.pay(books, held, line)
            closing.record(books, basis, line, counts, is_open)
            for s in lanes():
                is_open[s] = is_open[s] if line.sum_assured[s] != 0.0 else 0.0
            investment.trade(books, held, positions, paths.prices, block, year)
