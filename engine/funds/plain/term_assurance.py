"""Term assurance: level premiums, a sum on death, and nothing on lapse or at the term."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, frozen

from engine.components.lines import DEATHS
from engine.components.model_points import ModelPoints, require_seniority
from engine.files.columns import Column
from engine.files.tables import InputTable
from engine.funds.plain import premiums, prudential
from engine.funds.plain.accounts import LAPSE_RATE, PREMIUMS, accounts_of
from engine.funds.plain.book import PlainBook
from engine.funds.plain.settings import PlainSettings, PremiumsDue, Prudential, TraditionalEv
from engine.funds.plain.streams import term_assurance_streams
from engine.funds.plain.vocabulary import TERM_ASSURANCE
from engine.funds.plain.year import Contract, Exits, Year, ratio, total
from engine.protocol.grouping import Grouping
from engine.protocol.year_end import YearEnd
from rulelang.arrays import Floats
from rulelang.diagnostics import Log


@frozen(kw_only=True)
class TermAssuranceSettings(PlainSettings):
    premiums_due: PremiumsDue
    prudential: Prudential
    embedded_value: TraditionalEv


@frozen(eq=False, kw_only=True)
class TermAssuranceBook(PlainBook):
    Settings = TermAssuranceSettings
    vocabulary = TERM_ASSURANCE
    accounts = accounts_of(TERM_ASSURANCE, DEATHS, *PREMIUMS, LAPSE_RATE)
    columns = (Column("sum_assured", low=0), *premiums.COLUMNS)

    premiums_due: PremiumsDue

    @classmethod
    def check(cls, table: InputTable, log: Log) -> None:
        message = "this policy is older than the life that it covers"
        unborn = np.floor(table["seniority"]) > np.floor(table["age"])
        table.refuse(unborn, "seniority", message, log)
        require_seniority(table, "the net premium is set at issue", log)

    @classmethod
    def prudential_reserves(cls, policies: ModelPoints, settings: TermAssuranceSettings) -> Floats:
        """By the net premium method. That premium is at most the one charged, and no reserve is
        negative."""
        basis, timing, today = settings.prudential, settings.premiums_due, policies.decrements
        past = today.seniority
        issued: Any = today.valuation_year - past  # Each model point keeps its year of birth.
        at_issue, term = (
            evolve(today, age=today.age - past, seniority=0 * past, valuation_year=issued),
            policies["term"],
        )
        year = np.arange(1, (past + term).max() + 1)[:, np.newaxis]
        deaths = prudential.death_rates(at_issue, basis, len(year))

        claims = deaths * (year <= past + term) * policies["sum_assured"]
        paying = (1 - deaths) * premiums.falls_due(year, past + term, timing)
        cover, annuity = (
            prudential.prospective(x, deaths, basis.interest) for x in (claims, paying)
        )
        still_to_pay = ratio(annuity, annuity[0] + (timing == "in_advance"))
        income = np.minimum(cover[0] * still_to_pay, policies["premium"] * annuity)

        from_today = np.minimum(past + np.arange(int(term.max()))[:, np.newaxis], len(year))
        return np.take_along_axis(np.maximum(cover - income, 0.0), from_today, axis=0)

    def contract(self) -> Contract:
        sum_assured = self.policies["sum_assured"][:, np.newaxis]
        return _Cover(sum_assured, premiums.Premiums(self.policies, self.premiums_due))

    @property
    def grouping(self) -> Grouping:
        return Grouping(
            partial(term_assurance_streams, self),
            tied=("sum_assured", "premium"),
            reserve=self.reserves[0],
            kinds={"reserve": self.reserves[0] > 0},
            liability="fair_value",
        )

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        left = end.state.in_force[0, :, 0]
        return {"policies": self.policies.a_year_on(left, ("sum_assured", "premium"))}


@frozen(eq=False)
class _Cover(Contract):
    sum_assured: Floats
    premiums: premiums.Premiums

    def show(self, account: Any, year: Year) -> None:
        year.show(
            reserve=year.reserves, sum_assured=self.sum_assured, premium=self.premiums.due(year)
        )

    def pay(self, account: Any, year: Year, exits: Exits) -> Floats:
        year.line["deaths"] = claims = total(exits.dying * self.sum_assured)
        received = total(self.premiums.collect(year, exits))
        return np.asarray(claims + year.line["commissions"] - received)
