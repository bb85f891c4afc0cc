"""A fund's policy table as its model understood it, and a fund with another one.

Figures come from the book, so the user's headers, codes, units and filters have all been applied.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
from attrs import evolve

from engine.analyses.compress.recipes import Recipe
from engine.files.settings import structure
from engine.files.tables import Column, read_table
from engine.valuation.fund import Fund
from engine.components import decrements
from rulelang.diagnostics import Log, refusal


def policy_table(fund: Fund, recipe: Recipe) -> pd.DataFrame:
    """Without `id`, and without the columns that are blank throughout."""
    policies: Any = fund.book.policies  # type: ignore[attr-defined]
    columns = {
        "segment": policies["segment"],
        **_labels(fund, recipe),
        "age": policies.decrements.age,
        "seniority": policies.decrements.seniority,
        "count": policies["count"],
        **policies.columns,
    }
    return pd.DataFrame(columns).drop(columns=list(recipe.derived)).dropna(axis=1, how="all")


def with_policies(fund: Fund, table: pd.DataFrame) -> Fund:
    """The model reads its book again, since only it knows what follows from each policy."""
    log, section = Log(), fund.settings.origin.override({"policies": table}, "the model points")
    settings = structure(type(fund.settings), section, log)
    book = type(fund.book).read(settings, fund.scenarios.curve, log)
    return evolve(fund, settings=settings, book=book, notes=tuple(log))


def _labels(fund: Fund, recipe: Recipe) -> dict[str, Any]:
    """The text columns that matter, of which the book keeps only the consequences."""
    settings: Any = fund.settings
    reserving = getattr(settings, "reserving", settings.decrements)
    choices = {
        "mortality_table": (settings.decrements.mortality, reserving.mortality),
        "lapse_table": (settings.decrements.lapses,),
    }
    chosen = [name for name, each in choices.items() if any(isinstance(x, Mapping) for x in each)]
    if not (wanted := [recipe.contract, *chosen] if recipe.contract else chosen):
        return {}
    source, known = settings.policies, {column.name: column for column in decrements.COLUMNS}
    # The reader refuses a setting for a column that it is not asked for.
    mentioned = (*source.columns, *source.constants, *source.codes, *source.percent, *source.scale)
    names = dict.fromkeys([*wanted, *mentioned, *known])
    table = read_table(source, [known.get(n) or Column(n, "text", None) for n in names], Log())
    if len(table) != len(fund.book.policy_names):
        raise refusal("this table has changed since the fund was read", table.place())
    return {name: table[name] for name in wanted}
