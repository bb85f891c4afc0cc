"""Japanese contracts: the policy table, and what it says of each year.

The valuation date is every contract's anniversary, and the premium due on it has been paid.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen

from engine.components.kinds import read_kinds
from engine.components.model_points import ModelPoints, policy_columns, require_seniority
from engine.files.columns import Column
from engine.files.lattice import OLDEST
from engine.files.tables import InputTable
from engine.funds.jp_dividend.vocabulary import PARTICIPATIONS
from rulelang.arrays import Flags, Floats
from rulelang.diagnostics import Log, join_names

DIVIDEND_PERIOD = 5

# A rate above these bounds is a percentage without its sign.
FIGURES = (
    Column("sum_assured", "number", None, low=0),
    Column("maturity_benefit", "number", None, low=0),
    Column("term", "whole", None, low=1, high=OLDEST),
    Column("premium", "number", 0.0, low=0),
    Column("premium_term", "whole", None, low=0, high=OLDEST),
    Column("premium_commission", "rate", 0.0, low=0, high=0.3),
    Column("guarantee", "rate", low=0, high=0.1),
    Column("surrender_charge", "rate", 0.0, low=0, high=1),
    Column("surrender_charge_term", "whole", None, low=0, high=OLDEST),
    Column("accrued_dividends", "number", 0.0),
    Column("excess_interest", "number", 0.0, low=0),
)
COLUMNS = (*policy_columns(FIGURES), Column("participation", "text"))


@frozen(eq=False)
class Policies(ModelPoints):
    """Amounts are totals for a model point, as if all its policies stayed in force."""

    @property
    def maturity_benefit(self) -> Floats:
        given = self["maturity_benefit"]
        return np.where(np.isnan(given), self["sum_assured"], given)

    def premium_due(self, time: int | Floats) -> Flags:
        """Whether a premium falls due so many years after the valuation date."""
        return np.asarray(
            (self["premium"] > 0) & ~(time > self["premium_term"]) & ~(time >= self["term"])
        )

    def surrender_charges(self, year: Floats) -> Floats:
        """At each year's end. A charge with a term runs off in a straight line."""
        term = self["surrender_charge_term"]
        left = np.maximum(1 - year / np.maximum(term, 1), 0.0)
        return self["surrender_charge"] * np.where(np.isnan(term), 1.0, left)


def read_participation(table: InputTable, log: Log) -> dict[str, Flags]:
    """For each of `PARTICIPATIONS`, the model points that have it."""
    kinds, unknown = [*PARTICIPATIONS, "none"], "this is not a kind of participation"
    note = f"the kinds are {join_names(kinds)}; `codes` can translate yours"
    has = read_kinds(table, "participation", kinds, unknown, note, log)
    known = np.any(list(has.values()), axis=0)
    for column, kind in (
        ("accrued_dividends", "five_yearly"),
        ("excess_interest", "interest_sensitive"),
    ):
        stray = known & ~has[kind] & (table[column] != 0)
        table.refuse(stray, column, f"this is only for contracts that are `{kind}`", log)
    return {name: has[name] for name in PARTICIPATIONS}


def check_contracts(table: InputTable, log: Log) -> None:
    insured, endowed = (~np.isnan(table[name]) for name in ("sum_assured", "maturity_benefit"))
    paying = (table["sum_assured"] > 0) | (table["maturity_benefit"] > 0)
    message = "this contract has neither a `sum_assured` nor a `maturity_benefit`"
    table.refuse(~paying, None, message, log)
    endless = np.isnan(table["term"]) & endowed & (~insured | (table["maturity_benefit"] > 0))
    table.refuse(
        endless & paying, None, "this contract has a `maturity_benefit` but no `term`", log
    )
    table.refuse(table["count"] == 0, "count", "this model point has no policies", log)
    unborn = np.floor(table["seniority"]) > np.floor(table["age"])
    table.refuse(unborn, "seniority", "this is more than the age", log)
    require_seniority(table, "net premiums and five-yearly dividends count from issue", log)
