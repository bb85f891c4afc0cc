"""What the policy tables of all fund models have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import numpy as np
from attrs import frozen

from engine.files.tables import Column, Table
from engine.funds import decrements
from engine.funds.decrements import Decrements, DecrementSettings, read_decrements
from rulelang.arrays import Flags, Floats, Records
from rulelang.backends.layout import shared_records
from rulelang.diagnostics import Log
from rulelang.vocabulary import Vocabulary

_FIGURES = (Column("count", "number", 1.0, low=0), Column("segment", "number", 0.0))


def policy_columns(figures: Sequence[Column]) -> tuple[Column, ...]:
    """A model's own numeric columns, with those that every policy table has."""
    return (Column("id", "text", None, unique=True), *figures, *_FIGURES, *decrements.COLUMNS)


@frozen(eq=False)
class ModelPoints:
    names: list[str]
    columns: dict[str, Floats]
    """A blank is NaN. For a term, it stands for life."""
    decrements: Decrements

    @classmethod
    def of(
        cls,
        table: Table,
        figures: Sequence[Column],
        settings: DecrementSettings,
        valuation_year: int,
        log: Log,
    ) -> Self:
        """`table` was read with `policy_columns(figures)`."""
        names = list(table["id"]) if table.has("id") else [str(n + 1) for n in range(len(table))]
        columns = {each.name: table[each.name].astype(np.float64) for each in (*figures, *_FIGURES)}
        return cls(names, columns, read_decrements(settings, table, valuation_year, log))

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def staying(self, years: int) -> Floats:
        """[year - 1, model point]: the share that neither dies nor reaches its `term`."""
        year = np.arange(1, years + 1)[:, np.newaxis]
        return np.where(year >= self["term"], 0.0, 1 - self.decrements.death_rates(years))

    def fixed_inputs(self, vocabulary: Vocabulary, opening: Flags, staying: Floats) -> Records:
        """`Projector.fixed`, filled with the words of `policy_inputs` and with who is in force.

        `opening` marks the model points in force today. They stay so until none is `staying`.
        """
        years = len(staying)
        fixed = np.zeros(staying.shape, shared_records(vocabulary)["fixed"])
        fixed["in_force"][0] = opening
        fixed["in_force"][1:] = opening & ~np.logical_or.accumulate(staying[:-1] == 0, axis=0)
        fixed["base_lapse"] = self.decrements.lapse_rates(years)
        fixed["age"] = self.decrements.ages(years)
        fixed["seniority"] = self.decrements.seniorities(years)
        fixed["segment"] = self["segment"]
        return fixed
