"""Compares a stored summary with a new one, and tells rounding from real differences.

Systems and processors round `exp`, `log` and sums differently in the last bit. A figure's error is
then a small share of what it was computed from, which is not always the figure itself: a change in
PVFP, or a standard error, can be near zero and yet carry the error of the whole balance sheet. So
two figures differ by rounding if they are within `RELATIVE` of each other, or within `NEAR_ZERO` of
their scale. That is the result's largest amount for an amount, and 1 for anything else.

A summary has no units. A name is taken for an amount only on evidence, so a doubt makes the test
stricter. Counts, flags and text have no tolerance.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from engine.analyses.studies.figures import figures_of
from engine.output.report import Report
from engine.output.results.formats import plain
from rulelang.signs import with_percent_sign

RELATIVE, NEAR_ZERO = 1e-9, 1e-12

_SURELY_AN_AMOUNT = 10_000
"""No rate or ratio is so large."""
_OTHER_AMOUNTS = ("surplus", "spread_earned")
"""Those that can be zero, and head no column."""

Pairs = dict[str, tuple[Any, Any]]


def differences(stored: Mapping[str, Any], report: Report) -> tuple[Pairs, list[str]]:
    """The figures that differ by even a bit, as (stored, now), and those within tolerance."""
    before, now = dict(_leaves(stored, "")), dict(_leaves(plain(report.summary), ""))
    pairs = {
        key: (old, now.get(key))
        for key, old in before.items()
        if _spelt_alike(old) != _spelt_alike(now.get(key))
    }
    amounts = _amounts(now, report)
    largest = max(amounts.values(), default=0.0)
    return pairs, [
        key
        for key, (old, new) in pairs.items()
        if _is_rounding(old, new, max(largest, 1.0) if _stem(key) in amounts else 1.0)
    ]


def _is_rounding(old: Any, new: Any, scale: float) -> bool:
    if not (isinstance(old, float) and isinstance(new, float)):
        return False
    return abs(new - old) <= max(RELATIVE * abs(old), NEAR_ZERO * scale)


def _amounts(leaves: Mapping[str, Any], report: Report) -> dict[str, float]:
    """The names that stand for amounts of money, each with the largest that it has."""
    figures = [figure for fund in report.funds for figure in figures_of(fund).values()]
    known = (*_OTHER_AMOUNTS, *(figure.name for figure in figures if figure.unit == "money"))
    sizes = [(name, 0.0) for name in known]
    for table in (each for each in report.tables if not each.appendix):
        sizes += [
            (name, np.abs(column[np.isfinite(column)].to_numpy()).max(initial=0.0))
            for name, column in table.frame.select_dtypes("float").items()
            if table.units.get(name) == "money"
        ]
    named = {_stem(name) for name, _ in sizes}
    sizes += [
        (key, abs(value))
        for key, value in leaves.items()
        if isinstance(value, float) and (_stem(key) in named or abs(value) >= _SURELY_AN_AMOUNT)
    ]
    found: dict[str, float] = {}
    for name, size in sizes:
        found[_stem(name)] = max(found.get(_stem(name), 0.0), size)
    return found


def _stem(key: str) -> str:
    """What `rows.3.pvfp_delta_se` is a figure of: `pvfp`. An item goes by the name of its list."""
    return re.sub(r"(_delta)?(_se)?(\.[0-9]+)*$", "", key).rpartition(".")[2]


def _spelt_alike(value: Any) -> Any:
    """Text is the same whichever way its paths lean, and whichever way it writes per cent."""
    return with_percent_sign(re.sub(r"\\+", "/", value)) if isinstance(value, str) else value


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(each, f"{path}.{key}" if path else str(key))
    else:
        yield path, value
