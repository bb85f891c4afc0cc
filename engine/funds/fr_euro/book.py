"""A French euro fund's file, and its balance sheet at the valuation date."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from engine.components.assets.holdings import AssetSettings, read_amount, read_assets
from engine.components.assets.year_end import assets_a_year_on
from engine.components.balance import check_balance
from engine.components.savings.policies import Policies, read_policies, savings_a_year_on
from engine.components.savings.streams import savings_streams
from engine.components.vintages import by_years_left, read_vintages
from engine.files.settings import Rate, setting
from engine.files.source import TableSource
from engine.funds.fr_euro.accounts import ACCOUNTS
from engine.protocol.book import Liabilities
from engine.protocol.components import Components
from engine.protocol.grouping import Grouping
from engine.protocol.policy_book import PolicyBook, PolicySettings, Provisions
from engine.protocol.projector import Projector
from engine.protocol.year_end import YearEnd, first_lane
from engine.scenarios.curves import Curve
from rulelang.arrays import Floats
from rulelang.backends.history import Known
from rulelang.diagnostics import Log


@frozen
class FrenchProvisions(Provisions):
    ppb: tuple[float, ...] | TableSource = setting((), low=0)
    """By vintage, newest first."""
    capitalisation_reserve: float | TableSource = setting(0.0, low=0)
    pre: float | TableSource = setting(0.0, low=0)
    carried_gains: float = 0.0
    """Realised by trades at the valuation date, and part of the first year's income."""
    sharing_debit: float = setting(0.0, low=0)


@frozen
class Law:
    social_levies: Rate = setting(0.172, low=0, high=1)
    corporate_tax: Rate = setting(0.2583, low=0, high=1)
    financial_sharing: Rate = setting(0.85, low=0, high=1)
    technical_sharing: Rate = setting(0.9, low=0, high=1)


@frozen(kw_only=True)
class FrenchSettings(PolicySettings):
    assets: AssetSettings
    provisions: FrenchProvisions = field(factory=FrenchProvisions)
    law: Law = field(factory=Law)


@frozen(eq=False, kw_only=True)
class FrenchBook(PolicyBook):
    Settings = FrenchSettings
    accounts = ACCOUNTS

    policies: Policies
    ppb: Floats
    capitalisation_reserve: float
    pre: float
    carried_gains: float
    sharing_debit: float
    tax_losses: float
    law: Law

    @classmethod
    def read(cls, settings: FrenchSettings, curve: Curve, log: Log) -> FrenchBook:
        provisions, today = settings.provisions, settings.valuation_date
        place = settings.origin.place
        policies, assets, ppb, capitalisation_reserve, pre = log.gather(
            lambda: read_policies(settings.policies, settings.decrements, today, log),
            lambda: read_assets(settings.assets, today, curve, log),
            lambda: read_vintages("PPB", provisions.ppb, today, place("provisions", "ppb"), log),
            lambda: read_amount(provisions.capitalisation_reserve, log, low=0),
            lambda: read_amount(provisions.pre, log, low=0),
        )
        book = cls(
            policies=policies,
            assets=assets,
            expenses=settings.expenses,
            ppb=ppb,
            capitalisation_reserve=capitalisation_reserve,
            pre=pre,
            carried_gains=provisions.carried_gains,
            sharing_debit=provisions.sharing_debit,
            tax_losses=provisions.tax_losses,
            law=settings.law,
        )
        liabilities = book.liabilities | {"own funds": provisions.own_funds}
        check_balance(book.assets.book_value, liabilities, place("assets"), log)
        return book

    @property
    def liabilities(self) -> dict[str, float]:
        return {
            "reserves": float(self.policies["reserve"].sum()),
            "PPB": float(self.ppb.sum()),
            "capitalisation reserve": self.capitalisation_reserve,
            "PRE": self.pre,
            "gains carried": self.carried_gains,
        }

    @property
    def history(self) -> Known:
        return self.policies.served_history(self.policies["reserve"])

    @property
    def opening_liabilities(self) -> Liabilities:
        others = {name: amount for name, amount in self.liabilities.items() if name != "PPB"}
        return Liabilities(others | by_years_left("PPB", self.ppb))

    def projector(self, curve: Curve, years: int) -> Projector:
        from engine.funds.fr_euro.projector import FrenchProjector

        return FrenchProjector(self, curve, years)

    @property
    def components(self) -> Components:
        return evolve(super().components, tax_rate=self.law.corporate_tax)

    @property
    def grouping(self) -> Grouping:
        streams = partial(savings_streams, self.policies, self.expenses, by_contract=False)
        return Grouping(streams, kept=("reserve",), tied=("premium",))

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        books, held = first_lane(end.state.books), first_lane(end.state.portfolios.holdings)
        provisions = (
            "capitalisation_reserve",
            "pre",
            "carried_gains",
            "sharing_debit",
            "tax_losses",
        )
        return {
            "policies": savings_a_year_on(self.policies, end.state.points, end.space),
            **assets_a_year_on(self.assets, held, end.bond_market),
            "provisions.ppb": np.maximum(end.state.ppb["amount"][0, :, 0], 0.0).tolist(),
            "provisions.own_funds": books["surplus"],
            **{f"provisions.{name}": books[name] for name in provisions},
        }
