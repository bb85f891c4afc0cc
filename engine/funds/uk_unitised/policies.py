"""Unitised with-profit contracts: the policy table, and its terms year by year."""

from __future__ import annotations

from datetime import date

import numpy as np
import pandas as pd
from attrs import frozen

from engine.components.decrements import DecrementSettings
from engine.components.model_points import (
    ModelPoints,
    policy_columns,
    require_policies,
    require_seniority,
)
from engine.files.columns import Column
from engine.files.lattice import OLDEST
from engine.files.source import TableSource
from engine.files.tables import read_table
from engine.funds.uk_unitised.vocabulary import VOCABULARY
from rulelang.arrays import Records
from rulelang.backends.workspace import Workspace
from rulelang.diagnostics import Log

# A rate above these bounds is a percentage without its sign.
_FIGURES = (
    Column("units", low=0, aliases=("unit_fund",)),
    Column("asset_share", low=0),
    Column("term", "whole", low=1, high=OLDEST),
    Column("premium", "number", 0.0, low=0),
    Column("loading", "rate", 0.0, low=0, high=0.2, aliases=("initial_charge",)),
    Column("fee", "number", 0.0, low=0, aliases=("policy_fee",)),
    Column("premium_commission", "rate", 0.0, low=0, high=0.2),
    Column("guarantee", "rate", 0.0, low=0, high=0.1),
    Column("served_rate", "rate", low=0, high=0.3),
)
_UNCHANGING = ("count", "premium", "loading", "fee", "premium_commission")
_TERMS = np.dtype([(name, float) for name in (*_UNCHANGING, "death", "withdrawal")], align=True)


@frozen(eq=False)
class Policies(ModelPoints):
    def unfold(self, years: int) -> tuple[Records, Records]:
        """By [year - 1, model point]: the terms that kernels read, and the inputs that rules do."""
        terms = np.zeros((years, len(self.names)), _TERMS)
        for name in _UNCHANGING:
            terms[name] = self[name]
        terms["death"] = self.decrements.death_rates(years)
        terms["withdrawal"] = self.decrements.partial_lapse_rates(years)

        fixed = self.fixed_inputs(VOCABULARY, self["count"] > 0, self.staying(years))
        fixed["guarantee"] = self["guarantee"]
        return terms, fixed

    def at_year_end(self, points: Records, space: Workspace) -> pd.DataFrame:
        """The policy table that the first scenario of a state amounts to."""
        lane = {name: points[name][0, :, 0] for name in ("in_force", "units", "asset_share")}
        left = lane.pop("in_force") * (self["count"] > 0)
        served = space.named_frame.policy["served_rate"][0, :, 0]
        return self.a_year_on(left, ["premium"], served_rate=served, **lane)


def read_policies(
    source: TableSource, settings: DecrementSettings, today: date, log: Log
) -> Policies:
    table = read_table(source, policy_columns(_FIGURES), log)
    if not table["asset_share"].any():
        log.error("no policy has an asset share", table.place(None, "asset_share"))
    require_policies(table, table["units"] + table["asset_share"] + table["premium"] > 0, log)
    require_seniority(table, "terminal bonuses build up from issue", log)
    note = "bonuses are rates on the unit fund, so this asset share could never be paid"
    unpayable = (table["units"] == 0) & (table["premium"] == 0) & (table["asset_share"] > 0)
    table.refuse(unpayable, "units", "this model point has no units and no premium", log, note)
    policies = Policies.of(table, _FIGURES, settings, today, log)
    log.raise_errors()
    return policies
