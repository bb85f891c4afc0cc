"""The table of savings contracts, and their terms year by year."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from attrs import frozen

from engine.components.decrements import DecrementSettings
from engine.components.expenses import Expenses
from engine.components.model_points import ModelPoints, policy_columns, require_policies
from engine.files.columns import Column
from engine.files.lattice import OLDEST
from engine.files.source import TableSource
from engine.files.tables import InputTable, read_table
from rulelang.arrays import Flags, Floats, Integers, Records
from rulelang.backends.workspace import Workspace
from rulelang.diagnostics import Log, format_count, refusal
from rulelang.vocabulary import Vocabulary

# A figure above these bounds is a percentage without its sign.
FIGURES = (
    Column("reserve", low=0),
    Column("term", "whole", None, low=1, high=OLDEST),
    Column("premium", "number", 0.0, low=0),
    Column("premium_term", "whole", None, low=0, high=OLDEST),
    Column("loading", "rate", 0.0, low=0, high=0.2),
    Column("premium_commission", "rate", 0.0, low=0, high=0.2),
    Column("guarantee", "rate", low=-0.05, high=0.1),
    Column("guarantee_term", "whole", None, low=0, high=OLDEST),
    Column("later_guarantee", "rate", 0.0, low=-0.05, high=0.1),
    Column("charge", "rate", low=0, high=0.05),
    Column("commission", "rate", 0.0, low=0, high=0.05),
    Column("sharing", "rate", low=0, high=1),
    Column("served_rate", "rate", None, low=-0.05, high=0.2),
)

_TARIFF = ("guarantee", "charge", "commission", "sharing", "loading", "premium_commission")
_YEARLY = np.dtype(
    [
        *((name, np.float64) for name in ("staying", "maturing", "kept", "premium", "count")),
        *((name, np.int32) for name in ("tariff", "next_tariff")),
    ],
    align=True,
)


class Contracts(NamedTuple):
    """The policies as kernels take them."""

    tariffs: Records
    """The distinct sets of rates, by rising guarantee. Sums run over them, not over policies."""
    yearly: Records
    """[year - 1, model point]: the share `staying` past deaths and maturity, and that `maturing`;
    the share of a reserve `kept` after partial surrenders; and the `premium` and `count` if all
    were still in force."""
    expense_per_policy: float
    expense_on_reserves: float


@frozen(eq=False)
class Policies(ModelPoints):
    @property
    def paying(self) -> Flags:
        """The model points whose premiums have not ended."""
        return (self["premium"] > 0) & ~(self["premium_term"] < 1)

    @property
    def in_force(self) -> Flags:
        """The model points that have money, or will pay some in."""
        return (self["reserve"] > 0) | self.paying

    def unfold(
        self, years: int, expenses: Expenses, vocabulary: Vocabulary, own: Sequence[str] = ()
    ) -> tuple[Contracts, Records]:
        """The contracts, and the inputs that rules read from them.

        `own` names the model's own columns that tell tariffs apart.
        """
        names = (*_TARIFF, *own)
        year = np.arange(1, years + 2)[:, np.newaxis]
        lapsed_guarantee = year > self["guarantee_term"]
        early = np.column_stack([self[name] for name in names])
        late = np.column_stack([self["later_guarantee"], early[:, 1:]])
        late = np.where(lapsed_guarantee[-1][:, np.newaxis], late, early)
        rates, which = _distinct_rows(np.vstack([early, late]))
        tariff = np.where(lapsed_guarantee, *which.reshape(2, -1)[::-1].astype(np.int32))
        tariffs = np.zeros(len(rates), np.dtype([(name, float) for name in names], align=True))
        for name, column in zip(names, rates.T, strict=True):
            tariffs[name] = column

        year = year[:-1]
        yearly = np.zeros((years, len(self.names)), _YEARLY)
        yearly["staying"] = self.staying(years)
        if (maturing := year == self["term"]).any():
            yearly["maturing"] = maturing * (1 - self.decrements.death_rates(years))
        yearly["kept"] = 1 - self.decrements.partial_lapse_rates(years)
        yearly["premium"] = np.where(year > self["premium_term"], 0.0, self["premium"])
        yearly["count"] = self["count"]
        yearly["tariff"], yearly["next_tariff"] = tariff[:-1], tariff[1:]

        fixed = self.fixed_inputs(vocabulary, self.in_force, yearly["staying"])
        fixed["guarantee"], fixed["charge"] = tariffs["guarantee"][tariff[:-1]], self["charge"]
        costs = float(expenses.per_policy), float(expenses.on_reserves)
        return Contracts(tariffs, yearly, *costs), fixed


def _distinct_rows(rows: Floats) -> tuple[Floats, Integers]:
    """In order, with each row's index among them. `np.unique` takes ten times as long."""
    order = np.lexsort(rows.T[::-1])
    is_first = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    return rows[order[is_first]], (is_first.cumsum() - 1)[np.argsort(order)]


def read_savings_table(source: TableSource, own: Sequence[Column], log: Log) -> InputTable:
    """With the columns of `FIGURES`, and the model's `own`, which may replace some."""
    columns = {column.name: column for column in (*FIGURES, *own)}
    table = read_table(source, policy_columns(list(columns.values())), log)
    require_policies(table, (table["reserve"] > 0) | (table["premium"] > 0), log)
    if 0 < (blank := np.isnan(table["served_rate"])).sum() < len(table):
        message = f"`served_rate` is blank in {format_count(int(blank.sum()), 'model point')}"
        note = "so rules get last year's rate of no policy from this table: fill the column in"
        log.warn(message, table.place(int(blank.argmax()), "served_rate"), note)
    return table


def require_reserves(table: InputTable) -> None:
    if not table["reserve"].any():
        raise refusal("no policy has a reserve", table.place(None, "reserve"))


def read_policies(
    source: TableSource, settings: DecrementSettings, today: date, log: Log, own: Sequence[Column]
) -> Policies:
    table = read_savings_table(source, own, log)
    require_reserves(table)
    return Policies.of(table, (*FIGURES, *own), settings, today, log)


def savings_a_year_on(
    policies: Policies, points: Records, space: Workspace, **changed: Floats
) -> pd.DataFrame:
    """The policy table that the first scenario of a state amounts to."""
    shown = space.named_frame.policy
    changed |= {name: shown[name][0, :, 0] for name in ("reserve", "served_rate")}
    return policies.a_year_on(points["in_force"][0, :, 0], ["premium"], **changed)
