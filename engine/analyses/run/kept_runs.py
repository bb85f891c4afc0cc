"""A valuation as plain arrays, for a checkpoint, and back."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import asdict

from engine.analyses.run.valuation import Valuation
from engine.valuation.checkpoint import Arrays
from engine.valuation.fund import Fund
from engine.valuation.ranges import range_checks
from engine.valuation.totals import BatchTotals
from rulelang.backends.findings import Finding, FindingSource, finding_sources, span_of

_SIDES = ("scenarios", "certain")


def to_arrays(valuation: Valuation) -> Arrays:
    spans = list(map(span_of, _sources(valuation.fund)))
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
    sources = _sources(fund)
    findings = [
        Finding.of(sources[index], count, scenario or None, year)
        for index, count, scenario, year in fields.pop("findings").tolist()
    ]
    return BatchTotals(**fields, findings=findings)


def _sources(fund: Fund) -> list[FindingSource]:
    return [*finding_sources(fund.program), *range_checks(fund.program)]
