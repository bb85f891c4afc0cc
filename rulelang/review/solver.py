"""Questions to z3, within a budget of work.

Work is counted in z3's own steps, so that a verdict is the same on a busy machine. For that reason
the strategies are named here: z3's default ones switch by the clock.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import z3

Formula: TypeAlias = Any
Model: TypeAlias = Any

TIMEOUT = 10.0
"""The seconds of work allowed by default."""

_STEPS_A_SECOND = 1_500_000
_STEPS_A_QUESTION = 5_000
"""For what it takes to pose one."""
_BACKSTOP = 20
"""The clock stops a question at this many times its nominal length, as some steps have no bound."""
_LEAST_BACKSTOP = 3.0
_MOST_TIMEOUTS = 3
_GRACE = 2.0


class Answer(NamedTuple):
    verdict: Literal["possible", "impossible", "unknown"]
    model: Model = None


def _search(context: Any, complete: bool) -> Any:
    """z3's general search. If not `complete`, it gives up on products that take real algebra."""
    core = z3.With(z3.Tactic("smt", context), **{"arith.nl.nra": complete})
    return z3.Then("simplify", "propagate-values", "solve-eqs", core, ctx=context)


_STRATEGIES: Sequence[tuple[Callable[[Any], Any], float]] = (
    (partial(_search, complete=False), 0.3),
    (partial(z3.Tactic, "qfnra-nlsat"), 0.5),
    (partial(_search, complete=True), 0.2),
)
"""Each with its share of a question's work."""


class Budget:
    """The work that z3 does in about so many seconds. One question gets at most a quarter."""

    def __init__(self, seconds: float) -> None:
        self._left = self._whole = seconds * _STEPS_A_SECOND
        self._context = z3.Context()  # A fresh one owes nothing to earlier questions.
        self.timeouts = 0
        """The questions that the clock cut short, with which another run might get further."""

    @property
    def spent(self) -> bool:
        return self._left <= 0 or self.timeouts >= _MOST_TIMEOUTS

    def ask(self, formulas: Sequence[Formula], share: float = 1.0) -> Answer:
        """Whether they can all hold."""
        if self.spent:
            return Answer("unknown")
        question = z3.And(*formulas, True).translate(self._context)
        allowed = min(self._whole / 4 * share, self._left)
        self._left -= _STEPS_A_QUESTION
        for strategy, part in _STRATEGIES:
            solver = strategy(self._context).solver()
            steps = min(max(int(allowed * part), _STEPS_A_QUESTION), 2**31)
            solver.set(rlimit=steps, ctrl_c=False)
            solver.add(question)
            before = _steps(solver)
            result = _check(solver, max(_BACKSTOP * steps / _STEPS_A_SECOND, _LEAST_BACKSTOP))
            if result is None:
                self._left -= steps
                self._context, self.timeouts = z3.Context(), self.timeouts + 1
                break
            self._left -= _steps(solver) - before
            if result == z3.sat:
                return Answer("possible", solver.model().translate(z3.main_ctx()))
            if result == z3.unsat:
                return Answer("impossible")
        return Answer("unknown")


def _check(solver: Any, seconds: float) -> Any:
    """None if the time runs out. z3 works in a thread of its own, so this one can hear Ctrl-C."""
    results, done, end = [z3.unknown], threading.Event(), time.monotonic() + seconds

    def work() -> None:
        with suppress(z3.Z3Exception):  # The strategy does not apply, or it was interrupted.
            results[0] = solver.check()
        done.set()

    threading.Thread(target=work, daemon=True).start()
    try:
        while not done.wait(0.05):
            if time.monotonic() > end:
                return None
    finally:
        if not done.is_set():
            solver.ctx.interrupt()
            done.wait(_GRACE)
    return results[0]


def _steps(solver: Any) -> int:
    """Those taken so far in its context."""
    statistics = solver.statistics()
    known = "rlimit count" in statistics.keys()  # noqa: SIM118, as it is no dict
    return int(statistics.get_key_value("rlimit count")) if known else 0


def holds_in(model: Model, formula: Formula) -> bool:
    return bool(z3.is_true(model.eval(formula, model_completion=True)))


def figure_in(model: Model, formula: Formula) -> float:
    figure = model.eval(formula, model_completion=True)
    if z3.is_algebraic_value(figure):
        figure = figure.approx(20)
    try:
        return float(figure.as_fraction())
    except (AttributeError, OverflowError):
        return float("nan")


def all_of(*conditions: Formula) -> Formula:
    """Their conjunction, which is Python's `True` if each is."""
    kept = [each for each in conditions if each is not True]
    return True if not kept else kept[0] if len(kept) == 1 else z3.And(*kept)
