"""All that the rules can see in one year, and what they leave behind."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from attrs import field, frozen

from rulelang.analysis.program import Requirement
from rulelang.analysis.terms import Solve, Term
from rulelang.arrays import Flags, Floats


@frozen
class Environment:
    """What the rules are evaluated against in one year: its inputs, and the past.

    Values broadcast to [scenario], or to [model point, scenario] if they differ by point.
    """

    year: int
    inputs: Mapping[str, Floats]
    past: Mapping[str, Sequence[Floats]]
    """Last year's value first."""
    active: Flags = field(kw_only=True)
    """[scenario]: where the rules are called at all."""
    in_force: Flags = field(kw_only=True)
    """[model point]"""
    scenario_numbers: Sequence[int] = field(default=(), kw_only=True)
    """What messages call the scenarios. Empty if there is just the one."""
    policy_names: Sequence[str] = field(default=(), kw_only=True)


Watcher = Callable[[Environment], None]
"""Is shown each year of a run, some scenarios at a time."""


@frozen
class Step:
    """One term as it was evaluated: the record that explanations and coverage both read."""

    term: Term
    value: Floats
    live: Flags
    """Where the term counted. Elsewhere its value means nothing."""
    parts: tuple[Step, ...]
    """One for each of `term.parts`, then one for the body if it is a call.

    The sides of a `solve` are those at its root.
    """


@frozen
class YearResult:
    """What the interpreter computed in one year."""

    values: dict[str, Floats]
    """The inputs and the definitions."""
    findings: dict[Requirement | Solve, Flags] = field(factory=dict)
    """[scenario]: where a requirement was broken, or a `solve` had no root in its bracket."""
    steps: dict[str | Requirement, Step] = field(factory=dict)
    """Empty unless a trace was asked for."""
