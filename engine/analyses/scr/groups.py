"""Groups of like model points, so that a life shock strikes only those on which it loses."""

from __future__ import annotations

import numpy as np

from engine.valuation.fund import Fund
from rulelang.arrays import Flags, Floats
from rulelang.diagnostics import did_you_mean, join_names, refusal

_USUAL = "guarantee"
_MOST_BANDS = 8
_MOST_GROUPS = 64


def policy_groups(fund: Fund) -> dict[str, Flags]:
    """The model points of each, by the first year's values of the inputs in `[scr] group_by`."""
    settings, points = fund.settings.scr, len(fund.book.policy_names)
    first = fund.book.projector(fund.scenarios.curve, fund.years).fixed[0]
    known = [name for name in first.dtype.names or () if name != "in_force"]
    chosen = settings.group_by
    names = [_USUAL] * (_USUAL in known) if chosen is None else chosen
    place = settings.origin.place("group_by")
    groups = {"": np.ones(points, dtype=bool)}
    for name in (each.removeprefix("policy.") for each in names):
        if name not in known:
            hint = did_you_mean(name, known) or f"this model has {join_names(known)}"
            raise refusal(f"model points cannot be grouped by `{name}`", place, hint)
        groups = {
            f"{label}, {name} {band}".removeprefix(", "): group & members
            for label, group in groups.items()
            for band, members in _bands(first[name]).items()
            if (group & members).any()
        }
    if len(groups) > _MOST_GROUPS:
        message = f"this makes {len(groups)} groups of model points, and the most is {_MOST_GROUPS}"
        raise refusal(message, place)
    return {label or "all": group for label, group in groups.items()}


def _bands(values: Floats) -> dict[str, Flags]:
    """Each value by itself or, if there are many, runs of about as many values each."""
    distinct = np.unique(values)
    runs = np.array_split(distinct, min(len(distinct), _MOST_BANDS))
    return {
        f"{run[0]:.12g}" + f" to {run[-1]:.12g}" * (len(run) > 1): np.isin(values, run)
        for run in runs
    }
