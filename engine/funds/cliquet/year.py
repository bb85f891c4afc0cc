"""The year of a cliquet contract. Everything happens at its end, in this order."""

from __future__ import annotations

from engine.components.assets import orders, portfolio
from engine.components.assets.positions import positions_in
from engine.components.ledger import Ledger
from engine.funds.cliquet import contract
from engine.funds.cliquet.state import Basis, State
from engine.funds.cliquet.vocabulary import CREDITING, RESERVING
from engine.scenarios.paths import Paths
from rulelang.backends.frame import Frame, end_year, run_stage
from rulelang.backends.jit import kernel
from rulelang.backends.layout import ACTIVE_ROW


@kernel("the cliquet projector")
def project(
    basis: Basis, state: State, paths: Paths, frame: Frame, ledger: Ledger, first: int, last: int
) -> None:
    for block in range(len(state.books)):
        rules, books = frame.fund[block], state.books[block]
        held, positions = state.portfolios.holdings[block], positions_in(state.portfolios, block)
        counts, is_open = ledger.corrections[block], frame.own[block, ACTIVE_ROW]

        for year in range(first, last + 1):
            line, years_left = ledger.lines[block, year - 1], int(basis.term) - year

            # The fund earns its return.
            portfolio.earn(held, positions, basis.assets, paths, block, year, line)
            orders.show_allocation(rules, held, basis.assets)
            contract.show_return(rules, books, held, line)
            contract.show_terms(rules, basis, years_left, paths.prices[year, years_left, block])

            # The rules declare a rate; the account earns it, and the benefit is valued again.
            run_stage(frame, block, CREDITING, year)
            contract.credit(rules, books, line, counts, is_open)
            contract.revalue(rules, basis, line)

            # The rules set the reserve, and say how to invest.
            run_stage(frame, block, RESERVING, year)
            end_year(frame, block, year)
            orders.take_orders(rules, held, positions, counts, is_open)
            contract.record_solvency(rules, line, counts, is_open)

            # The fund trades or, at maturity, pays what it can.
            if years_left:
                portfolio.rebalance(held, positions, paths.prices, block, year)
                contract.book_trades(books, held)
            else:
                contract.settle(books, held, line, is_open)
