"""The year of a Japanese dividend fund. Everything happens at its end, in this order."""

from __future__ import annotations

from engine.components.assets.positions import positions_in
from engine.components.ledger import Ledger, any_open
from engine.funds.jp_dividend import bonds, closing, dividends, movements, second_pass
from engine.funds.jp_dividend.state import Basis, State
from engine.funds.jp_dividend.vocabulary import CREDITING, DIVIDENDS
from engine.scenarios.paths import Paths
from rulelang.backends.frame import Frame, end_year, run_stage
from rulelang.backends.jit import kernel, lanes
from rulelang.backends.layout import ACTIVE_ROW


@kernel("the Japanese projector, which takes a while")
def project(
    basis: Basis, state: State, paths: Paths, frame: Frame, ledger: Ledger, first: int, last: int
) -> None:
    horizon, prices = len(basis.schedule), paths.prices
    for block in range(len(state.books)):
        rules, policies = frame.fund[block], frame.policy[block]
        books, points, stored = state.books[block], state.points[block], state.stored[block]
        held, positions = state.portfolios.holdings[block], positions_in(state.portfolios, block)
        faces = state.faces[block]
        counts, is_open = ledger.corrections[block], frame.own[block, ACTIVE_ROW]

        for year in range(first, last + 1):
            if not any_open(is_open):
                break
            line = ledger.lines[block, year - 1]
            fixed, schedule = frame.fixed[year - 1], basis.schedule[year - 1]

            # The assets earn: bond by bond, or as they did in the first pass.
            if basis.liability_only:
                yields, rate = stored[year - 1], basis.assets.expenses
                second_pass.earn(
                    books, held, yields, rate, paths, block, year, line, counts, is_open
                )
            else:
                bonds.earn(books, held, positions, faces, basis.assets, paths, block, year, line)
            movements.open_year(rules, books, basis, paths.price_index[year, block], line)

            # The rules credit interest and say who lapses. That settles the year's profit.
            run_stage(frame, block, CREDITING, year)
            movements.move_policies(policies, points, fixed, schedule, books, basis, line)
            movements.show_profit(rules, books, held, line, counts, is_open)

            # The rules allot dividends out of it, and say how to invest.
            run_stage(frame, block, DIVIDENDS, year)
            end_year(frame, block, year)
            dividends.cap_dividends(rules, policies, points, fixed, books, counts, is_open)
            dividends.allot_dividends(policies, points, fixed, schedule, books, line)
            movements.renew_policies(policies, points, fixed, schedule, books, line)

            # Everyone is paid. Bonds are sold if cash is short, and bought if some is left.
            closing.pay(held, line)
            if basis.liability_only:
                second_pass.realise(books, held, stored[year - 1])
            else:
                bonds.sell(books, held, positions, faces, prices, year)
                bonds.buy(
                    rules, books, held, positions, faces, prices, block, year, counts, is_open
                )
            closing.distribute(books, line, basis.corporate_tax)
            closing.record_balances(rules, books, held, line, is_open)

            # The fund is settled at the horizon, or once no policy is left.
            for s in lanes():
                if is_open[s] and (year == horizon or books.in_force[s] == 0.0):
                    closing.settle(books, line, s, basis.corporate_tax)
                    is_open[s] = 0.0
