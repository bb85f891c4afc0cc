import _thread
import signal
import threading

import pytest
import z3

from rulelang.review import solver
from rulelang.review.solver import Budget


def pigeons(holes):
    """One more than there are holes: impossible, and z3 needs exponential work to see that."""
    sits = [[z3.Bool(f"{p} in {h}") for h in range(holes)] for p in range(holes + 1)]
    apart = (
        z3.Not(z3.And(a[h], b[h]))
        for h in range(holes)
        for k, a in enumerate(sits)
        for b in sits[:k]
    )
    return [*map(z3.Or, sits), *apart]


def answers(seconds):
    budget = Budget(seconds)
    return [budget.ask(pigeons(holes)).verdict for holes in range(3, 12)], budget.timeouts


def test_work_and_not_the_clock_decides_how_far_a_budget_goes(monkeypatch):
    verdicts, timeouts = answers(0.2)
    assert (verdicts[0], verdicts[-1], timeouts) == ("impossible", "unknown", 0)
    assert answers(1)[0].count("impossible") > verdicts.count("impossible")
    monkeypatch.setattr(solver.time, "monotonic", lambda: 0.0)
    assert answers(0.2)[0] == verdicts


def test_the_clock_is_a_backstop(monkeypatch):
    monkeypatch.setattr(solver, "_BACKSTOP", 0)
    monkeypatch.setattr(solver, "_LEAST_BACKSTOP", 0)
    budget = Budget(1e6)
    assert (budget.ask(pigeons(20)).verdict, budget.timeouts) == ("unknown", 1)


def test_ctrl_c_stops_a_question_and_z3_with_it():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    question, before = pigeons(20), set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.5, _thread.interrupt_main).start()
        Budget(1e6).ask(question)
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
        assert not thread.is_alive()
