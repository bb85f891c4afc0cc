"""Unit-linked policies, with a guarantee at maturity and a least sum on death.

The units are the policyholders' own assets, and the whole prudential reserve. The insurer takes
the charges, and pays expenses and whatever a guarantee adds to the units.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from attrs import evolve, frozen

from engine.components.ledger import Flow, Series
from engine.components.lines import DEATHS, SURRENDERS
from engine.components.model_points import ModelPoints
from engine.files.columns import Column
from engine.files.settings import Rate, setting
from engine.files.tables import InputTable
from engine.funds.plain import premiums
from engine.funds.plain.accounts import LAPSE_RATE, PREMIUMS, accounts_of
from engine.funds.plain.book import PlainBook
from engine.funds.plain.settings import PlainSettings, PremiumsDue, UnitTraditionalEv
from engine.funds.plain.streams import unit_linked_streams
from engine.funds.plain.vocabulary import UNIT_LINKED
from engine.funds.plain.year import Contract, Exits, Year, ratio, total
from engine.protocol.book import Supplement
from engine.protocol.estimates import with_errors
from engine.protocol.grouping import Grouping
from engine.protocol.year_end import YearEnd
from rulelang.arrays import Floats
from rulelang.diagnostics import Log

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.valuation.workers import Workers

_ROUNDING = 1e-12


@frozen(kw_only=True)
class UnitLinkedSettings(PlainSettings):
    premiums_due: PremiumsDue
    equity_weight: Rate = setting(low=0, high=1)
    embedded_value: UnitTraditionalEv


@frozen(eq=False, kw_only=True)
class UnitLinkedBook(PlainBook):
    Settings = UnitLinkedSettings
    vocabulary = UNIT_LINKED
    accounts = accounts_of(
        UNIT_LINKED,
        DEATHS,
        SURRENDERS,
        Flow("maturities", "Units at maturity", "policyholders"),
        Flow("top_ups", "Maturity guarantee", "policyholders"),
        *PREMIUMS,
        Series("charges", "Charges", headline=True),
        LAPSE_RATE,
    )
    columns = (
        Column("units", low=0, aliases=("unit_fund",)),
        *premiums.COLUMNS,
        Column("sum_assured", "number", 0.0, low=0),
        Column("guaranteed_amount", "number", None, low=0),
        Column("guarantee", "rate", 0.0, low=0, high=0.1),
        Column("current_equity_weight", "rate", None, low=0, high=1),
    )

    premiums_due: PremiumsDue
    equity_weight: float

    @classmethod
    def check(cls, table: InputTable, log: Log) -> None:
        table.refuse(
            np.isnan(table["guaranteed_amount"]) & (table["guarantee"] > 0),
            "guarantee",
            "this rate needs a `guaranteed_amount` to apply to",
            log,
            "that is the premiums paid so far, with interest at this rate",
        )

    @classmethod
    def unit_funds(cls, policies: ModelPoints, settings: UnitLinkedSettings) -> tuple[float, float]:
        units, weight = float(policies["units"].sum()), settings.equity_weight
        beyond = float(np.nansum(policies["units"] * (policies["current_equity_weight"] - weight)))
        return max(units * weight + beyond, 0.0), units * (1 - weight) - beyond

    @property
    def indices(self) -> Sequence[str]:
        return ["equity", *super().indices]

    def contract(self) -> Contract:
        """A shock to equities has moved their market value, and the price of units with it."""
        policies, equities = self.policies, self.assets.equities
        paying, own = (
            premiums.Premiums(policies, self.premiums_due),
            policies["current_equity_weight"],
        )
        if np.isnan(own).all():  # One unit fund, with one price.
            units = float(policies["units"].sum())
            worth = units + equities.market_value - equities.book_value
            weight = equities.market_value / worth if worth else self.equity_weight
            return _Units(policies, paying, worth / units if units else 1.0, weight, weight)

        # The last row is the mix of the key `equity_weight`.
        mixes = np.nan_to_num(np.append(own, np.nan), nan=self.equity_weight)[:, np.newaxis]
        held = mixes * (equities.market_value / equities.book_value if equities.book_value else 1.0)
        prices = held + (1 - mixes)
        weights = ratio(held, prices)
        return _Units(policies, paying, prices[:-1], weights[:-1], weights[-1].item())

    @property
    def grouping(self) -> Grouping:
        return Grouping(
            partial(unit_linked_streams, self),
            kept=("units", "guaranteed_amount"),
            summed=("premium", "sum_assured"),
            kinds={"guaranteed_amount": np.isnan(self.policies["guaranteed_amount"])},
            liability="fair_value",
        )

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        """The key `equity_weight` stays, so rules that read the opening mix go on as they were."""
        left = end.state.in_force[0, :, 0]
        units, guaranteed, weight = (each[0, :, 0] for each in end.state.account)
        unguaranteed = np.isnan(self.policies["guaranteed_amount"])
        usual = abs(weight - self.equity_weight) < _ROUNDING
        policies = self.policies.a_year_on(
            left,
            ("units", "guaranteed_amount", "premium", "sum_assured"),
            units=units,
            guaranteed_amount=np.where(unguaranteed, np.nan, guaranteed),
            current_equity_weight=np.where(usual, np.nan, weight),
        )
        return {"policies": policies}

    @property
    def market_linked_columns(self) -> tuple[str, ...]:
        return ("units",)

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        shared = super().supplement(valuation, workers)
        own = with_errors({"guarantee_value": valuation.estimate("top_ups")})
        return evolve(shared, figures={**own, **shared.figures})


class Account(NamedTuple):
    units: Floats
    guaranteed: Floats
    equity_weight: Floats


@frozen(eq=False)
class _Units(Contract):
    policies: ModelPoints
    premiums: premiums.Premiums
    price: Floats | float
    equity_weight: Floats | float
    """Both are for all model points, or for each."""
    opening_equity_weight: float

    def open(self, shape: tuple[int, int, int]) -> Account:
        units, guaranteed = self._column("units"), np.nan_to_num(self._column("guaranteed_amount"))
        opening = (units * self.price, guaranteed, self.equity_weight)
        return Account(*(np.full(shape, each) for each in opening))

    def units(self, account: Account) -> Floats:
        return account.units

    def show(self, account: Account, year: Year) -> None:
        units, guaranteed, weight = account
        equity_growth = year.rise(year.paths.equity)
        year.hold(year.in_force * units * weight, equity_growth)
        year.hold(year.in_force * units * (1 - weight), year.cash_growth)
        units *= weight * equity_growth + (1 - weight) * year.cash_growth
        guaranteed *= 1 + self._column("guarantee")

        year.rules.fund["opening_equity_weight"] = self.opening_equity_weight
        year.show(units=units, guaranteed_amount=guaranteed, premium=self.premiums.due(year))
        year.show(sum_assured=self._column("sum_assured"))

    def pay(self, account: Account, year: Year, exits: Exits) -> Floats:
        (units, guaranteed, weight), line = account, year.line

        # All bear the management charge, and those who leave take what is left.
        managed = units * year.decided("management_charge")
        units -= managed
        death_strain = total(exits.dying * np.maximum(self._column("sum_assured") - units, 0.0))
        line["deaths"] = total(exits.dying * units) + death_strain
        line["surrenders"] = total(exits.lapsing * units)

        # The others buy units, and pay their fee as far as their units go.
        self.premiums.collect(year, exits)
        premium = self.premiums.due(year)
        unallocated = premium * year.decided("premium_charge")
        units += premium - unallocated
        fees = np.minimum(self._column("count") * year.decided("policy_fee"), units)
        units -= fees
        guaranteed += np.where(np.isnan(self._column("guaranteed_amount")), 0.0, premium)
        weight[:] = year.decided("equity_weight")

        maturing = exits.surviving * (self._column("term") == year.number)
        line["maturities"] = total(maturing * units)
        line["top_ups"] = total(maturing * np.maximum(guaranteed - units, 0.0))
        line["charges"] = total(year.in_force * managed + exits.surviving * (unallocated + fees))
        return np.asarray(death_strain + line["top_ups"] + line["commissions"] - line["charges"])

    def _column(self, name: str) -> Floats:
        return self.policies[name][:, np.newaxis]
