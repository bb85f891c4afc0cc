"""Findings: broken requirements, roots not found and ranges left. None of them stops a run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from rulelang.analysis import terms
from rulelang.analysis.program import Program, Requirement
from rulelang.analysis.ranges import RangeCheck
from rulelang.arrays import Floats
from rulelang.diagnostics import Diagnostic, Span, diagnostic, format_count

FindingSource = Requirement | terms.Solve


def finding_sources(program: Program) -> list[FindingSource]:
    solves = [term for term in terms.walk(*program.formulas) if isinstance(term, terms.Solve)]
    return [*program.requirements, *solves]


def span_of(source: FindingSource) -> Span:
    return source.condition.span if isinstance(source, Requirement) else source.span


@frozen
class Finding:
    """A requirement that was broken, or a `solve` that had no root in its bracket.

    It says how often that happened, and the first year in the first scenario that has it.
    """

    span: Span
    requirement: str | None
    """The reason of the broken requirement, or None for a `solve` without a root."""
    count: int
    """Of scenario-years."""
    scenario: int | None
    year: int
    excursion: str = ""
    """Set if it is neither, but an input that left its range: which, and what range."""
    is_read: bool = True
    """Whether the rules read that input. If not, `span` is no place in them."""

    @classmethod
    def of(cls, source: FindingSource, count: int, scenario: int | None, year: int) -> Finding:
        """The finding of a requirement, a `solve` or a range check."""
        if isinstance(source, RangeCheck):
            return cls(source.span, None, count, scenario, year, source.reason, source.is_read)
        reason = source.reason if isinstance(source, Requirement) else None
        return cls(span_of(source), reason, count, scenario, year)

    def __add__(self, later: Finding) -> Finding:
        return evolve(self, count=self.count + later.count)

    @property
    def diagnostic(self) -> Diagnostic:
        """The finding as a message: an error for a requirement, and otherwise a warning."""
        where = f"year {self.year}"
        total = format_count(self.count, "year")
        if self.scenario is not None:
            where, total = (
                f"scenario {self.scenario}, {where}",
                format_count(self.count, "scenario-year"),
            )
        if self.requirement is not None:
            message = f'the requirement "{self.requirement}" is broken in {where}'
            return diagnostic("error", message, self.span, f"it is broken in {total} in all")
        if self.excursion:
            note = "what `diff` and `prove` say of these rules holds only within that range"
            message = f"{self.excursion} in {where}"
            place = self.span if self.is_read else None
            return diagnostic("warning", message, place, f"it is so in {total} in all", note)
        message = f"`solve` has no root in its bracket in {where}"
        return diagnostic(
            "warning", message, self.span, f"it gave the better end in {total} in all"
        )

    def to_json(self) -> dict[str, object]:
        """The finding as a dict, as `--json` prints it."""
        return {
            "name": self.requirement,
            "file": self.span.source.name,
            "line": self.span.line,
            "count": self.count,
            "scenario": self.scenario,
            "year": self.year,
        }


def findings_as_json(findings: Sequence[Finding]) -> dict[str, list[dict[str, object]]]:
    listed = [each for each in findings if not each.excursion]
    return {
        "breaches": [each.to_json() for each in listed if each.requirement is not None],
        "solve_misses": [each.to_json() for each in listed if each.requirement is None],
    }


def collect_findings(
    sources: list[FindingSource], counts: Floats, first_years: Floats, first_number: int | None
) -> list[Finding]:
    """Sum up arrays of [source, scenario], whose first scenario goes by `first_number`."""
    found = []
    for source, count, first_year in zip(sources, counts, first_years, strict=True):
        if count.any():
            index = int(np.flatnonzero(count)[0])
            scenario = None if first_number is None else first_number + index
            found.append(Finding.of(source, int(count.sum()), scenario, int(first_year[index])))
    return found
