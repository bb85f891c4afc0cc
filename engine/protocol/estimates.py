"""Estimates with their standard errors, as the keys and tables of a model's supplement."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import pandas as pd

from engine.protocol.tables import Table

Estimate = tuple[float, float]
"""A figure and its standard error."""


def with_errors(estimates: Mapping[str, Estimate | None]) -> dict[str, float | None]:
    """Each `name`, followed by `name_se`."""
    figures: dict[str, float | None] = {}
    for name, estimate in estimates.items():
        figures[name], figures[f"{name}_se"] = estimate or (None, None)
    return figures


def amounts_table(
    name: str, title: str, rows: Iterable[tuple[str, float, float | None]], note: str = ""
) -> Table:
    frame = pd.DataFrame(rows, columns=["item", "value", "standard_error"])
    return Table(name, title, frame, {"value": "money", "standard_error": "money"}, note)
