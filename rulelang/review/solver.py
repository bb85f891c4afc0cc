"""Questions to z3, within a budget of work.

Work is counted in z3's own steps, so that a verdict is the same on a busy machine. For that reason
the strategies are named here: z3's default ones switch by the clock.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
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
"""The clock stops the work at this many times its nominal length, as some steps have no bound."""
_GRACE = 2.0


class Answer(NamedTuple):
    verdict: Literal["possible", "impossible", "unknown"]
    model: Model = None


def _general(context: Any) -> Any:
    return z3.Then("simplify", "propagate-values", "solve-eqs", "smt", ctx=context).solver()


def _polynomial(context: Any) -> Any:
    return z3.Tactic("qfnra-nlsat", context).solver()


_STRATEGIES: Sequence[tuple[Callable[[Any], Any], float]] = (
    (_general, 0.05),
    (_polynomial, 0.25),
    (_general, 0.7),
)
"""Each with its share of a question's work."""


class Budget:
    """The work that z3 does in about so many seconds. One question gets at most a quarter."""

    def __init__(self, seconds: float) -> None:
        self._left = self._whole = seconds * _STEPS_A_SECOND
        self._end = time.monotonic() + _BACKSTOP * max(seconds, 1.0)
        self.timed_out = False
        """Whether the clock cut a question short, so that another run might get further."""

    @property
    def spent(self) -> bool:
        return self._left <= 0 or self.timed_out

    def ask(self, formulas: Sequence[Formula], share: float = 1.0) -> Answer:
        """Whether they can all hold."""
        context = z3.Context()  # A fresh one owes nothing to earlier questions.
        question = z3.And(*formulas, True).translate(context)
        allowed = min(self._whole / 4 * share, self._left)
        self._left -= _STEPS_A_QUESTION
        for strategy, part in _STRATEGIES:
            if self.spent:
                break
            solver = strategy(context)
            solver.set(rlimit=min(max(int(allowed * part), 2_000), 2**31), ctrl_c=False)
            solver.add(question)
            before = _steps(solver)
            result = self._check(solver)
            self._left -= 0 if self.timed_out else _steps(solver) - before
            if result == z3.sat:
                return Answer("possible", solver.model().translate(z3.main_ctx()))
            if result == z3.unsat:
                return Answer("impossible")
        return Answer("unknown")

    def _check(self, solver: Any) -> Any:
        """z3 works in a thread of its own, which leaves this one free to hear Ctrl-C."""
        results, done = [], threading.Event()

        def work() -> None:
            try:
                results.append(solver.check())
            except z3.Z3Exception:
                pass  # The strategy does not apply, or it was interrupted.
            finally:
                done.set()

        threading.Thread(target=work, daemon=True).start()
        try:
            while not done.wait(0.05) and not self.timed_out:
                self.timed_out = time.monotonic() > self._end
        finally:
            if not done.is_set():
                solver.ctx.interrupt()
                done.wait(_GRACE)
        return results[0] if results and not self.timed_out else z3.unknown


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
