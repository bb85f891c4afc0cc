"""Formulas of figures and params, which have one value for a whole run."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

from rulelang.analysis.terms import Apply, Const, LookupTable, Ref, Term
from rulelang.diagnostics import Label, refusal


def fold(term: Term, param: Callable[[str], float]) -> float:
    if isinstance(term, Const):
        return term.value
    if isinstance(term, Ref):
        return param(term.name)
    assert isinstance(term, Apply) and term.operation.constant
    try:
        value = term.operation.constant(*(fold(part, param) for part in term.parts))
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise refusal("this formula has no finite value", term.span)
    return value


def table_points(
    table: LookupTable, constant: Callable[[Term], float]
) -> tuple[list[float], list[float], list[float]]:
    """A table's keys, its values, and the slope from each key to the next."""
    keys = [constant(key) for key in table.keys]
    values = [constant(value) for value in table.values]
    slopes = [0.0] * len(keys)
    for index, (key, following) in enumerate(pairwise(keys)):
        if following <= key:
            labels = [
                Label(table.keys[index + 1].span, f"{following:g}"),
                Label(table.keys[index].span, f"{key:g}"),
            ]
            raise refusal(f"the keys of table `{table.name}` must increase", labels)
        if table.method == "linear":
            slopes[index] = (values[index + 1] - values[index]) / (following - key)
    if not all(map(math.isfinite, slopes)):
        raise refusal(f"table `{table.name}` is too steep to compute with", table.span)
    return keys, values, slopes
