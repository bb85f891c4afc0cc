"""The year of a French euro fund. Everything happens at its end, in this order."""

from __future__ import annotations

from engine.components.assets import orders, portfolio
from engine.components.assets.positions import positions_in
from engine.components.ledger import Ledger, any_open, count_corrected
from engine.components.savings import movements
from engine.components.vintages import split_vintages
from engine.funds.fr_euro import (
    clauses,
    closing,
    crediting,
    funding,
    income,
    legal_minimum,
    sales,
    segments,
    units,
)
from engine.funds.fr_euro.state import Basis, Extras, State
from engine.funds.fr_euro.vocabulary import CREDITED, INCOME, SHARING
from engine.scenarios.paths import Paths
from rulelang.backends.frame import Frame, end_year, run_stage
from rulelang.backends.jit import kernel, lanes
from rulelang.backends.layout import ACTIVE_ROW


@kernel("the French projector, which takes a while")
def project(
    basis: Basis,
    extras: Extras | None,
    state: State,
    paths: Paths,
    frame: Frame,
    ledger: Ledger,
    first: int,
    last: int,
) -> None:
    """With None for `extras`, their code is not even compiled."""
    contracts, levy = basis.contracts, basis.social_levies
    horizon, by_segment = len(contracts.yearly), len(state.deflated) > 0
    for block in range(len(state.books)):
        rules, policies = frame.fund[block], frame.policy[block]
        books, vintages = state.books[block], state.ppb[block]
        points, tariffs = state.points[block], state.tariffs[block]
        held, positions = state.portfolios.holdings[block], positions_in(state.portfolios, block)
        groups, flows = state.segments[block], state.flows[block]
        counts, is_open = ledger.corrections[block], frame.own[block, ACTIVE_ROW]

        for year in range(first, last + 1):
            if not any_open(is_open):
                break
            line, prices = ledger.lines[block, year - 1], paths.price_index[year, block]
            fixed, yearly = frame.fixed[year - 1], contracts.yearly[year - 1]
            if by_segment:
                segments.open_year(groups, flows)

            # The assets earn, and the accounts say what the income is.
            portfolio.earn(held, positions, basis.assets, paths, block, year, line)
            orders.show_allocation(rules, held, basis.assets)
            movements.total_contracts(rules, books, tariffs, contracts, prices)
            if extras is not None and extras.units:
                units.earn(rules, books, basis, paths, block, year, line)
                units.share_expenses(
                    rules, books, policies, points, fixed, yearly, flows, basis, prices, line
                )
            split_vintages(vintages, rules.ppb, rules.ppb_expiring)
            income.book_income(rules, books, held, positions, basis)

            # The rules say which income the contracts mean, and the contracts split it.
            run_stage(frame, block, INCOME, year)
            clauses.split_income(rules, books, tariffs, basis, counts, is_open)
            if extras is not None and extras.legal_minimum:
                legal_minimum.show_minimum(rules, books, points, yearly, basis)

            # The rules set a target and find the money; the fund credits what that buys.
            run_stage(frame, block, SHARING, year)
            funding.realise_gains(
                rules, books, held, positions, tariffs, basis, line, counts, is_open
            )
            funding.set_budget(rules, books, vintages, line, counts, is_open)
            if extras is not None and extras.bonuses:
                crediting.credit_points(rules, books, policies, fixed, yearly, tariffs, levy)
            else:
                crediting.credit_tariffs(rules, books, tariffs, basis)
                movements.show_served_rates(policies, fixed, yearly, tariffs)
            crediting.record_rates(rules, books, tariffs, line)
            if by_segment:
                segments.record_costs(tariffs, groups, flows, basis, prices)

            # The rules say how policyholders react, and how to invest.
            run_stage(frame, block, CREDITED, year)
            end_year(frame, block, year)
            orders.take_orders(rules, held, positions, counts, is_open)

            # Policies leave and pay premiums; those left switch; new ones are sold.
            if extras is not None and extras.leaver_rates:
                crediting.withhold_from_leavers(books, policies, fixed, yearly, flows, basis, line)
                count_corrected(books.corrected, counts.leaver_rate, is_open)
            if extras is not None and extras.bonuses:
                crediting.add_interest(policies, fixed, levy)
            if extras is not None and extras.units:
                units.move(rules, books, policies, points, fixed, yearly, flows, basis, year, line)
            movements.move_policies(
                policies, points, fixed, yearly, tariffs, books, contracts, levy
            )
            if extras is not None and extras.switches:
                units.switch(books, policies, points, fixed, yearly, tariffs, flows, basis, line)
                count_corrected(books.corrected, counts.switch_rate, is_open)
            if extras is not None and extras.sales:
                sales.sell(books, policies, points, yearly, tariffs, flows, basis, year, line)
            if extras is not None and extras.units:
                units.total(books, policies, yearly, groups, basis)
            movements.record_movements(rules, books, tariffs, contracts, line, counts, is_open)

            # The accounts are closed, and everyone is paid.
            crediting.book_withheld(books, vintages, line)
            legal_minimum.meet_minimum(rules, books, vintages, basis, line, counts, is_open)
            closing.pay(rules, books, held, basis, line)
            closing.record_balances(books, held, vintages, line, is_open)

            # The fund is settled at the horizon, or once no policy is left. Otherwise it trades.
            if year == horizon:
                movements.total_guaranteed(books, points)
            selling = sales.is_to_come(basis, year)
            for s in lanes():
                if is_open[s] and (year == horizon or not (books.policies[s] or selling)):
                    closing.settle(rules, books, vintages, basis, line, s)
                    portfolio.hand_over(held, positions, s)
                    is_open[s] = 0.0
            if by_segment:
                segments.record_movements(tariffs, groups, flows, basis)
                if year == horizon:
                    segments.deduct_guarantees(points, yearly, flows, basis)
                segments.share_fund_items(rules, books, held, groups, flows, line, is_open)
                deflator = paths.deflator[year, block]
                segments.discount(groups, flows, state.deflated[year - 1], deflator, line.open)
            closing.trade(
                rules, books, held, positions, basis, paths.prices, block, year, counts, is_open
            )
