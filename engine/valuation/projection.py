"""Runs a fund's rules and its projector together, on one batch of scenarios at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

from engine.components.ledger import Ledger
from engine.protocol.projector import Projector
from engine.scenarios.paths import Paths
from engine.scenarios.shifts import inflate_index
from engine.valuation.credit import spreads_read
from engine.valuation.fund import Fund
from engine.valuation.own_columns import own_values, read_at
from engine.valuation.ranges import with_path_checks
from rulelang.analysis.program import Program
from rulelang.arrays import Floats
from rulelang.backends.compiler import CompiledRules, compile_rules
from rulelang.backends.environment import Environment, Watcher
from rulelang.backends.history import opening_history
from rulelang.backends.layout import LANES, in_blocks
from rulelang.backends.workspace import Workspace
from rulelang.diagnostics import InputError, Place, refusal

Observer = Callable[[Workspace, int, int], None]
"""Is called with a block and a year, once that year's rules have run."""

INDEX_OF = {"equity_return": "equity", "property_return": "property", "inflation": "price_index"}

# Enough work that Python's share of a batch is small, and few enough scenarios to stay in cache.
_POINT_SCENARIOS_A_BATCH = 128_000
_LARGEST_BATCH = 256


@frozen(eq=False)
class Run:
    """A batch of scenarios, at some year of its projection."""

    paths: Paths
    """As the projector sees them, with [block, lane] for [scenario]."""
    space: Workspace
    state: Any
    ledger: Ledger


class Projection:
    """What all batches share. Making one compiles the rules, and finds what they lack.

    From `like`, the projection of another variant of the fund, it takes what would be the same.
    With `detail`, its projector gathers what the model's supplement needs.
    """

    def __init__(
        self,
        fund: Fund,
        also_read: Sequence[str] = (),
        detail: bool = False,
        *,
        like: Projection | None = None,
    ) -> None:
        self.fund = fund = fund.fitted()
        self._also_read, self._detail = tuple(also_read), detail
        program = evolve(fund.program, elapsed_years=fund.settings.elapsed_years)
        self.program = program = program.restricted_to(
            [*program.definitions, *also_read], program.inputs
        )
        indices = [INDEX_OF[name] for name in program.inputs if name in INDEX_OF]
        fund.scenarios.require(fund.count, fund.years, {*fund.indices, *indices})
        self._rate_terms = {
            name: int(program.constant(each.argument))
            for name, each in program.inputs.items()
            if each.family == "zc" and each.argument
        }
        self._spreads, ratings = spreads_read(program), fund.scenarios.curve.pricing.ratings
        self.points = len(fund.book.policy_names)
        self._columns = own_values(program, fund.book)
        self._history = opening_history(
            program, fund.known_history, 1, self.points, columns=self._columns
        )
        self._market: Projection | None = None
        if "market_rate" in program.inputs:
            self._market = self._market_projection(like._market if like else None)
        self.projector: Projector = (
            like.projector
            if like and _same_book(like.fund, fund)
            else fund.book.projector(fund.scenarios.curve, fund.years)
        )
        if detail:
            self.projector = self.projector.in_detail()
        self.checked = with_path_checks(_as_compiled(program, self.projector))
        """The program as it is compiled."""
        self.terms: int = max(
            self.projector.terms,
            *self._rate_terms.values(),
            self._market.terms if self._market else 1,
            ratings.term if ratings else 1,
        )
        self._rules: CompiledRules = (
            like._rules if like and _same_code(like, self) else compile_rules(self.checked)
        )

    def __reduce__(self) -> tuple[type[Projection], tuple[Fund, Sequence[str], bool]]:
        return Projection, (self.fund, self._also_read, self._detail)  # Machine code stays behind.

    def compile(self) -> None:
        """Have the kernels compiled here, where Ctrl-C can stop it, and not in a worker."""
        self.advance(self.start(self.paths(range(1)), 1), 1, 0)

    def batches(self, count: int | None = None) -> Iterator[range]:
        """Ranges of scenario indices. They depend on the fund alone, so sums keep one order."""
        count = self.fund.count if count is None else count
        size = max(min(_POINT_SCENARIOS_A_BATCH // self.points, _LARGEST_BATCH) // LANES, 1) * LANES
        return (range(first, min(first + size, count)) for first in range(0, count, size))

    def paths(self, batch: range) -> Paths:
        return self.fund.scenarios.paths(batch.start, len(batch), self.fund.years, self.terms)

    def certainty_equivalent(self, observer: Observer | None = None) -> Run:
        paths = self.fund.scenarios.certainty_equivalent(self.fund.years, self.terms)
        try:
            return self.project(paths, None, observer)
        except InputError as error:
            note = "in the certainty-equivalent scenario, where all assets earn the forward rates"
            raise InputError(evolve(d, notes=(note, *d.notes)) for d in error.diagnostics) from None

    def project(
        self, paths: Paths, first_number: int | None, observer: Observer | None = None
    ) -> Run:
        """All years. Messages call the first scenario `first_number`."""
        run = self.start(paths, first_number)
        self.advance(run, 1, self.fund.years, observer)
        if run.space.failed.any():  # Go over it again, and stop to ask the interpreter why.
            lane = int(np.argmax(run.space.failed))
            alone = Paths(*(np.ascontiguousarray(each[..., lane : lane + 1]) for each in paths))
            again = self.start(alone, first_number and first_number + lane)
            self.advance(again, 1, self.fund.years, Workspace.raise_failure)
        return run

    def watch(self, batch: range, watcher: Watcher) -> Run:
        """Project some scenarios, and show `watcher` what the rules saw in each year."""

        def observe(space: Workspace, block: int, year: int) -> None:
            space.raise_failure(block, year)
            watcher(space.environment(block, year))

        return self.project(self.paths(batch), batch.start + 1, observe)

    def environments(self, scenario: int | None) -> list[Environment]:
        """What the rules saw in each year of one scenario, from 1, while its fund was open.

        None stands for the certainty equivalent.
        """
        seen: list[Environment] = []
        if scenario is None:
            self.certainty_equivalent(lambda space, *at: seen.append(space.environment(*at)))
        else:
            self.watch(range(scenario - 1, scenario), seen.append)
        return seen

    def start(self, paths: Paths, first_number: int | None) -> Run:
        fund, count = self.fund, paths.deflator.shape[-1]
        space = Workspace(
            self.checked,
            self._rules,
            self._history,
            self.projector.fixed,
            scenarios=count,
            first_number=first_number,
            policy_names=fund.book.policy_names,
            columns=self._columns,
        )
        blocked = Paths(*map(in_blocks, paths))
        feeds = self._feeds(blocked)
        if self._market:
            feeds["market_rate"] = self._market_rates(self._market, paths, first_number)
        space.feed(feeds)
        if fund.expense_inflation:  # Projectors read the price index only to index expenses.
            steeper = inflate_index(blocked.price_index, fund.expense_inflation)
            blocked = blocked._replace(price_index=steeper)
        ledger = fund.book.accounts.blank(space.blocks, fund.years)
        return Run(blocked, space, self.projector.open(space), ledger)

    def advance(self, run: Run, first: int, last: int, observer: Observer | None = None) -> None:
        if observer is None:
            self.projector.advance(run.state, run.paths, run.space, run.ledger, first, last)
            return
        with run.space.watch_years(lambda block, year: observer(run.space, block, year)):
            self.advance(run, first, last)

    def _feeds(self, paths: Paths) -> dict[str, Floats]:
        feeds = {
            name: paths.prices[1:, term] ** (-1 / term) - 1
            for name, term in self._rate_terms.items()
        }
        for name in INDEX_OF.keys() & self.program.inputs.keys():
            index = getattr(paths, INDEX_OF[name])
            feeds[name] = index[1:] / index[:-1] - 1
        if self._spreads:
            spreads = self.fund.scenarios.curve.spreads(paths.prices, paths.factors)
            feeds |= {name: spreads[step][1:] for name, step in self._spreads.items()}
        return feeds

    def _market_projection(self, like: Projection | None) -> Projection:
        fund = self.fund
        if fund.market is None:
            hint = 'name one in the fund file, as in `market_fund = "market.toml"`'
            message = "these rules read `market_rate`, but the fund has no market fund"
            raise refusal(message, read_at(self.program, "market_rate"), hint)
        same = {"scenarios": fund.scenarios, "count": fund.count, "years": fund.years}
        return Projection(evolve(fund.market, **same), like=like)  # type: ignore[arg-type]

    def _market_rates(self, market: Projection, paths: Paths, first_number: int | None) -> Floats:
        lines = market.project(paths, first_number).ledger.lines
        if (lines["open"][:, -1] < lines["open"][:, 0]).any():
            message = "the market fund runs out of policies before the horizon, and serves no rate"
            raise refusal(message, Place(market.fund.settings.origin.file))
        return np.asarray(lines["served_rate"].swapaxes(0, 1))


def _same_book(a: Fund, b: Fund) -> bool:
    return a.book is b.book and a.scenarios is b.scenarios and a.years == b.years


def _as_compiled(program: Program, projector: Projector) -> Program:
    """Without what would cost time and serve nothing. A decision left out stays at 0."""
    zeros = {each.name for each in program.vocabulary.decisions if each.default == "0"}
    unasked = {name for name in program.dormant if program.per_policy(name) or name in zeros}
    program = program.restricted_to([*program.inputs, *program.definitions.keys() - unasked])
    lean = program.vocabulary.lean()
    dropped = {*program.vocabulary.words} - {*lean.words}
    if dropped & {*program.inputs, *program.definitions} or not projector.is_lean(program):
        return program
    return evolve(program, vocabulary=lean)


def _same_code(one: Projection, other: Projection) -> bool:
    """Whether the rules differ at most in the values of their params."""
    if (one._also_read, one.checked.vocabulary) != (other._also_read, other.checked.vocabulary):
        return False
    a, b = one.fund, other.fund
    parts = ("vocabulary", "inputs", "definitions", "requirements", "functions", "tables")
    same = all(getattr(a.program, part) is getattr(b.program, part) for part in parts)
    return same and a.settings.elapsed_years == b.settings.elapsed_years
