"""What the studies of rules share: the runs, their count, and all that they had to say."""

from __future__ import annotations

import math
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from attrs import evolve, frozen

from engine.analyses.run.valuation import Valuation
from engine.analyses.run.variants import Runner, difference
from engine.analyses.studies.axes import VARY, ParamSet, describe_params
from engine.analyses.studies.figures import Figure
from engine.output.reported import Reported, header_of
from engine.valuation.context import RunContext
from engine.valuation.fund import Fund
from rulelang.diagnostics import Diagnostic, InputError, diagnostic, format_count, refusal
from rulelang.signs import Typed

MOST_RUNS = 100_000

Variant = tuple[str, Fund | InputError]
"""With the words that follow "with" in a message. The study's own fund needs none."""


@frozen(eq=False, repr=False)
class Result(Reported):
    fund: Fund
    figure: Figure
    runs: int
    diagnostics: tuple[Diagnostic, ...]
    """Warnings, and as errors the runs that failed or broke a requirement."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.fund.name!r}: {format_count(self.runs, 'run')}>"

    def to_dict(self) -> dict[str, Any]:
        """What the command's `--json` prints."""
        return {**header_of(self.fund), "figure": self.figure.name, "runs": self.runs}


class Study:
    """The runs of one study. `figures` are all that is read of them; the first is its subject."""

    def __init__(self, fund: Fund, figures: Sequence[Figure], context: RunContext) -> None:
        self.fund, self.figure = fund, figures[0]
        averaged = dict.fromkeys(each.name for each in figures if each.yearly)
        self._context, self._runner = context, Runner(context, averaged)
        self._first: dict[object, tuple[Diagnostic, str]] = {}
        self._values: set[float] = set()
        """Of the subject: two at most, which is enough to tell that it moves."""
        self._times: Counter[object] = Counter()

    @property
    def done(self) -> int:
        """The runs made so far."""
        return self._context.done

    def expect(self, runs: int) -> None:
        """Say how many runs there will be, or at most."""
        if runs > MOST_RUNS:
            message = f"this study would take {runs:,} runs, and the most is {MOST_RUNS:,}"
            raise refusal(message, None, "move fewer params, or give each fewer values")
        self._context.expect(runs)

    def try_sets(self, sets: Iterable[ParamSet]) -> Iterator[Valuation | None]:
        """None for a set that has no value, with the reason noted. An empty set must have one."""
        return self.try_each(map(self.variant, sets))

    def value_sets(self, sets: Iterable[ParamSet]) -> Iterator[Valuation]:
        return self.value_each(map(self.variant, sets))

    def variant(self, values: ParamSet, of: Fund | None = None) -> Variant:
        fund = of or self.fund
        meant = {name: Typed(value) for name, value in values.items()}  # Their axes were checked.
        try:
            return describe_params(values, fund.program), fund.with_params(meant, VARY)
        except InputError as error:
            return describe_params(values, fund.program), error

    def try_each(self, variants: Iterable[Variant]) -> Iterator[Valuation | None]:
        for label, attempt in self._attempts(variants):
            if isinstance(attempt, InputError) and not label:
                raise attempt
            self.note(attempt.diagnostics, label)
            yield attempt if isinstance(attempt, Valuation) else None

    def value_each(self, variants: Iterable[Variant]) -> Iterator[Valuation]:
        for label, attempt in self._attempts(variants):
            if isinstance(attempt, InputError):
                raise InputError(_labelled(each, label) for each in attempt.diagnostics)
            self.note(attempt.diagnostics, label)
            yield attempt

    def note(self, diagnostics: Iterable[Diagnostic], label: str = "") -> None:
        """Of those that differ only in their figures, the first is kept and the rest counted."""
        for each in diagnostics:
            wording = re.sub(r"-?[0-9][0-9,.e+-]*", "", each.message)
            plain = each in self.fund.warnings  # No two of these are the same problem.
            kind = each if plain else (each.severity, each.place, wording)
            self._first.setdefault(kind, (each, "" if plain else label))
            self._times[kind] += 1

    def summary(self, fund: Fund | None = None) -> tuple[Fund, Figure, int, tuple[Diagnostic, ...]]:
        """The fields of `Result`."""
        return fund or self.fund, self.figure, self.done, self.diagnostics

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        found = [_labelled(*first, self._times[kind] - 1) for kind, first in self._first.items()]
        if self.done > 1 and len(self._values) == 1 and all(d.severity != "error" for d in found):
            message = f"every run gives the same `{self.figure.name}`"
            note = "what was moved does not reach it; try another `--figure`, or compare two `run`s"
            found.append(diagnostic("warning", message, None, note))
        return tuple(found)

    def _attempts(
        self, variants: Iterable[Variant]
    ) -> Iterator[tuple[str, Valuation | InputError]]:
        labels: deque[str] = deque()

        def funds() -> Iterator[Fund | InputError]:
            for label, fund in variants:
                labels.append(label)
                yield fund

        for attempt in self._runner.attempt_each(funds()):
            if isinstance(attempt, Valuation) and len(self._values) < 2:
                self._values.add(attempt.estimate(self.figure.name)[0])
            yield labels.popleft(), attempt


def measure_figures(
    run: Valuation | None, figures: Iterable[Figure], base: Valuation | None = None
) -> dict[str, float]:
    """Each figure and its `_se`; with a `base`, its `_delta` from that and `_delta_se`."""
    row: dict[str, float] = {}
    for name in (figure.name for figure in figures):
        row[name], row[f"{name}_se"] = run.estimate(name) if run else (math.nan, math.nan)
        if base:
            change = difference(run, base, name) if run else (math.nan, math.nan)
            row[f"{name}_delta"], row[f"{name}_delta_se"] = change
    return row


def _labelled(diagnostic: Diagnostic, label: str, others: int = 0) -> Diagnostic:
    if not label:
        return diagnostic
    note = f"with {label}" + f", and in {format_count(others, 'other run')}" * bool(others)
    return evolve(diagnostic, notes=(*diagnostic.notes, note))
