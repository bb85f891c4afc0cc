"""Annuities in payment: an amount at each year's end to those still alive."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from attrs import frozen

from engine.components.decrements import DecrementSettings
from engine.components.ledger import Flow
from engine.components.model_points import ModelPoints
from engine.files.columns import Column
from engine.files.lapses import LapseSource
from engine.files.lattice import OLDEST
from engine.files.settings import Rate, setting
from engine.funds.plain import prudential
from engine.funds.plain.accounts import accounts_of
from engine.funds.plain.book import PlainBook
from engine.funds.plain.settings import PlainSettings, Prudential, TraditionalEv
from engine.funds.plain.streams import annuity_streams
from engine.funds.plain.vocabulary import ANNUITY
from engine.funds.plain.year import Contract, Exits, Year, total
from engine.protocol.grouping import Grouping
from engine.protocol.year_end import YearEnd
from rulelang.arrays import Floats


@frozen
class AnnuityDecrements(DecrementSettings):
    lapses: LapseSource = 0.0


@frozen
class AnnuityPrudential(Prudential):
    expense_per_policy: float = setting(0.0, low=0)
    expense_inflation: Rate = setting(0.0, low=-0.1, high=0.3)


@frozen(kw_only=True)
class AnnuitySettings(PlainSettings):
    decrements: AnnuityDecrements
    prudential: AnnuityPrudential
    embedded_value: TraditionalEv


@frozen(eq=False, kw_only=True)
class AnnuityBook(PlainBook):
    Settings = AnnuitySettings
    vocabulary = ANNUITY
    accounts = accounts_of(ANNUITY, Flow("annuities", "Annuities", "policyholders"))
    columns = (
        Column("annuity", low=0),
        Column("escalation", "rate", 0.0, low=0, high=0.15),
        Column("term", "whole", None, low=1, high=OLDEST),
    )
    risks = ("mortality", "expenses")

    @classmethod
    def prudential_reserves(cls, policies: ModelPoints, settings: AnnuitySettings) -> Floats:
        """The value of payments and expenses for life, whatever the horizon."""
        basis = settings.prudential
        year = np.arange(1, OLDEST + 2 - policies.decrements.age.min())[:, np.newaxis]
        deaths = prudential.death_rates(policies.decrements, basis, len(year))
        expenses = basis.expense_per_policy * (1 + basis.expense_inflation) ** year
        outgo = _payments(policies, year) + policies["count"] * expenses
        outgo = np.where(year > policies["term"], 0.0, (1 - deaths) * outgo)
        return prudential.prospective(outgo, deaths, basis.interest)

    def contract(self) -> Contract:
        return _Payments(self.policies)

    @property
    def grouping(self) -> Grouping:
        streams = partial(annuity_streams, self)
        return Grouping(
            streams, tied=("annuity",), reserve=self.reserves[0], liability="fair_value"
        )

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        """The reserving basis has its own inflation, whatever prices did."""
        left, basis = end.state.in_force[0, :, 0], end.settings.prudential
        due = _payments(self.policies, 2)
        keys: dict[str, Any] = {"policies": self.policies.a_year_on(left, ["annuity"], annuity=due)}
        if expense := basis.expense_per_policy:
            keys["prudential.expense_per_policy"] = expense * (1 + basis.expense_inflation)
        return keys


def _payments(policies: ModelPoints, year: Any) -> Floats:
    return np.asarray(policies["annuity"] * (1 + policies["escalation"]) ** (year - 1))


@frozen(eq=False)
class _Payments(Contract):
    policies: ModelPoints

    def show(self, account: Any, year: Year) -> None:
        year.show(reserve=year.reserves, annuity=self._due(year))

    def pay(self, account: Any, year: Year, exits: Exits) -> Floats:
        year.line["annuities"] = paid = total(exits.surviving * self._due(year))
        return paid

    def _due(self, year: Year) -> Floats:
        return _payments(self.policies, year.number)[:, np.newaxis]
