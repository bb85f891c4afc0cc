"""The year of a participating fund. Everything happens at its end, in this order."""

from __future__ import annotations

from engine.components.assets import orders, portfolio
from engine.components.assets.positions import positions_in
from engine.components.ledger import any_open
from engine.components.savings.movements import total_guaranteed
from engine.funds.participating import closing, guarantees, investments, movements
from engine.funds.participating.accounts import LINE, ROWS
from engine.funds.participating.state import Basis, State
from engine.funds.participating.vocabulary import CLOSED, CREDITED, CREDITING, MOVED, OPENING
from engine.scenarios.paths import Paths
from rulelang.arrays import Floats, Records
from rulelang.backends.frame import Frame, end_year, run_stage
from rulelang.backends.jit import kernel, lanes
from rulelang.backends.layout import ACTIVE_ROW


@kernel("the participating projector, which takes a while")
def project(
    basis: Basis,
    state: State,
    paths: Paths,
    frame: Frame,
    lines: Floats,
    corrections: Records,
    first: int,
    last: int,
) -> None:
    """The ledger's `lines` come as [block, year - 1, row, lane]. As records they would have the
    names of the rules' provisions, and each rule set would compile this again."""
    uses, prices = basis.uses, paths.prices
    for block in range(len(state.books)):
        rules, policies = frame.fund[block], frame.policy[block]
        books, points = state.books[block], state.points[block]
        held, positions = state.portfolios.holdings[block], positions_in(state.portfolios, block)
        counts, is_open = corrections[block], frame.own[block, ACTIVE_ROW]

        for year in range(first, last + 1):
            if not any_open(is_open):
                break
            rows, fixed = lines[block, year - 1], basis.fixed[year - 1]
            line = rows[:ROWS].reshape(-1).view(LINE)[0]

            # The assets earn, and the rules say on what terms they want the guarantees valued.
            portfolio.earn(held, positions, basis.assets, paths, block, year, line)
            orders.show_allocation(rules, held, basis.assets)
            investments.book_income(rules, books, held, basis, line)
            orders.show_gross_gains(rules, held, positions, rules.opening_assets)
            price_index = paths.price_index[year, block]
            movements.open_year(rules, books, policies, points, basis, year, price_index)
            if uses.bond_duration:
                investments.show_duration(rules, held, positions, prices, block, year)
            if uses.liability_duration:
                guarantees.show_duration(rules, policies, state, basis, prices, block, year)
            run_stage(frame, block, OPENING, year)
            if uses.guaranteed_value or uses.guaranteed_market_value:
                guarantees.show_values(
                    rules, policies, state, basis, prices, block, year, counts, is_open
                )

            # The rules credit each model point, and realise gains.
            run_stage(frame, block, CREDITING, year)
            investments.realise_gains(rules, books, held, positions, counts, is_open)
            portfolio.sell_bonds(held, positions, year)
            movements.credit(rules, books, policies, fixed, basis, counts, is_open)

            # They say who leaves, and with what.
            run_stage(frame, block, CREDITED, year)
            movements.move_policies(
                rules, books, policies, points, basis, year, line, counts, is_open
            )
            closing.record_movements(rules, books, line)

            # They close their provisions, which gives the profit.
            run_stage(frame, block, MOVED, year)
            closing.book_provisions(state, frame, block, fixed, line, rows[ROWS:])
            closing.pay(rules, books, held, basis, line)

            # They set the dividend and the orders.
            run_stage(frame, block, CLOSED, year)
            end_year(frame, block, year)
            closing.pay_dividend(rules, books, held, line, is_open)
            orders.take_orders(rules, held, positions, counts, is_open)

            # The fund is settled at the horizon, or once no policy is left. Otherwise it trades.
            if year == basis.horizon:
                total_guaranteed(books, points)
            for s in lanes():
                if is_open[s] and (year == basis.horizon or not books.policies[s]):
                    closing.settle(rules, books, basis, line, counts, s)
                    portfolio.hand_over(held, positions, s)
                    is_open[s] = 0.0
            investments.trade(rules, books, held, positions, prices, block, year, counts, is_open)
