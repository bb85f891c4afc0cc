"""A valuation as plain arrays, for a checkpoint, and back."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import asdict

from engine.analyses.run.valuation import Valuation
from engine.valuation.checkpoint import Arrays
from engine.valuation.fund import Fund
from engine.valuation.totals import BatchTotals
from rulelang.analysis.program import Requirement
from rulelang.backends.findings import Finding, finding_sources
from rulelang.diagnostics import Span

_SIDES = ("scenarios", "certain")


def to_arrays(valuation: Valuation) -> Arrays:
    spans = list(_finding_reasons(valuation.fund))
    arrays: dict[str, Any] = {"opening": [valuation.assets, valuation.surplus]}
    for name, totals in zip(_SIDES, valuation.tallies, strict=True):
        found = [
            (spans.index(each.span), each.count, each.scenario or 0, each.year)
            for each in totals.findings
        ]
        fields = asdict(totals, recurse=False) | {"findings": np.array(found, np.int64)}
        arrays |= {f"{name}.{field}": value for field, value in fields.items()}
    return arrays


def from_arrays(arrays: Arrays, fund: Fund, averaged: tuple[str, ...]) -> Valuation:
    assets, surplus = arrays["opening"].tolist()
    scenarios, certain = (_totals(arrays, f"{name}.", fund) for name in _SIDES)
    return Valuation(fund, assets, surplus, scenarios, certain, averaged=averaged)


def _totals(arrays: Arrays, prefix: str, fund: Fund) -> BatchTotals:
    fields = {
        key.removeprefix(prefix): each for key, each in arrays.items() if key.startswith(prefix)
    }
    reasons = _finding_reasons(fund)
    spans = list(reasons)
    findings = [
        Finding(spans[index], reasons[spans[index]], count, scenario or None, year)
        for index, count, scenario, year in fields.pop("findings").tolist()
    ]
    return BatchTotals(**fields, findings=findings)


def _finding_reasons(fund: Fund) -> dict[Span, str | None]:
    """Each requirement's reason, and None for each `solve`."""
    return dict(
        (each.condition.span, each.reason) if isinstance(each, Requirement) else (each.span, None)
        for each in finding_sources(fund.program)
    )
