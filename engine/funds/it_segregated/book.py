"""An Italian segregated fund's file, and its balance sheet at the valuation date."""

from __future__ import annotations

from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from attrs import evolve, field, frozen

from engine.components.assets.holdings import (
    Assets,
    AssetSettings,
    read_holdings,
    require_assets,
)
from engine.components.assets.pools import Pool
from engine.components.balance import check_balance
from engine.components.run_off import YIELD
from engine.components.savings.policies import Policies, read_policies
from engine.components.savings.streams import savings_streams
from engine.components.vintages import by_years_left, read_vintages
from engine.files.columns import Column
from engine.files.settings import Rate, Section, setting
from engine.files.source import TableSource
from engine.funds.it_segregated.accounts import ACCOUNTS
from engine.funds.it_segregated.balance_sheet import balance_sheet, opening_write_downs
from engine.funds.it_segregated.year_end import fund_a_year_on
from engine.protocol.book import Liabilities, Subfund, Supplement
from engine.protocol.components import Components
from engine.protocol.grouping import Grouping
from engine.protocol.policy_book import PolicyBook, PolicySettings, Provisions
from engine.protocol.projector import Projector
from engine.protocol.year_end import YearEnd
from engine.scenarios.curves import Curve
from rulelang.arrays import Flags, Floats
from rulelang.backends.history import Known
from rulelang.diagnostics import Log, refusal

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.valuation.workers import Workers

_OWN_COLUMNS = (Column("fondo_utili", "flag", False),)
_WRITE_DOWNS = "write-downs of assets"


@frozen
class ItalianAssets(AssetSettings):
    """The keys of every fund describe the circolanti."""

    immobilizzati: TableSource | None = None


@frozen
class ItalianProvisions(Provisions):
    fondo_utili: tuple[float, ...] | TableSource = setting((), low=0)
    """By vintage, newest first."""
    carried_gains: float = 0.0
    """Realised by trades at the valuation date, and part of the first year's return."""
    carried_write_downs: float = setting(0.0, low=0)
    """Booked on what those trades sold, and reversed in the first year's GAAP profit."""


@frozen
class Returns:
    lag_months: float = setting(0.0, low=0, high=12)
    """From the end of the observation period to the revaluation."""
    last: Rate | None = setting(None, low=-0.2, high=0.2)
    last_with_fondo_utili: Rate | None = setting(None, low=-0.2, high=0.2)
    origin: Section = field(factory=Section, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.last is None and (self.lag_months or self.last_with_fondo_utili is not None):
            hint = 'give the return of the year just ended, as in `last = "3%"`'
            raise refusal("`[returns]` needs the key `last`", self.origin.place(), hint)

    @property
    def known(self) -> dict[str, float]:
        """Last year's returns, by the names that rules use."""
        if self.last is None:
            return {}
        second = self.last if self.last_with_fondo_utili is None else self.last_with_fondo_utili
        return {"fund_return": self.last, "fondo_utili_return": second}


@frozen
class Law:
    corporate_tax: Rate = setting(0.3082, low=0, high=1)


@frozen(kw_only=True)
class ItalianSettings(PolicySettings):
    assets: ItalianAssets
    provisions: ItalianProvisions = field(factory=ItalianProvisions)
    returns: Returns = field(factory=Returns)
    law: Law = field(factory=Law)


@frozen(eq=False, kw_only=True)
class ItalianBook(PolicyBook):
    Settings = ItalianSettings
    accounts = ACCOUNTS

    policies: Policies
    immobilizzati: Assets
    """The other `assets` are the circolanti."""
    write_downs: float
    """As booked at the valuation date. A stress leaves them, and shows in the first year's."""
    fondo_utili: Floats
    carried_gains: float
    carried_write_downs: float
    tax_losses: float
    returns: Returns
    law: Law

    @classmethod
    def read(cls, settings: ItalianSettings, curve: Curve, log: Log) -> ItalianBook:
        provisions, held, today = settings.provisions, settings.assets, settings.valuation_date
        place, fondo_place = settings.origin.place, ("provisions", "fondo_utili")
        policies, (assets, immobilizzati), fondo_utili = log.gather(
            lambda: read_policies(settings.policies, settings.decrements, today, log, _OWN_COLUMNS),
            lambda: _read_categories(held, today, curve, log),
            lambda: read_vintages(
                "fondo utili",
                provisions.fondo_utili,
                today,
                place(*fondo_place),
                log,
            ),
        )
        # The oldest vintage is released in the first year, whoever is left.
        if fondo_utili[:-1].any() and not policies["reserve"] @ policies["fondo_utili"]:
            message = "there is a fondo utili, but no policy with a reserve has a right to it"
            hint = "mark those that do with `true` in the policies' column `fondo_utili`"
            raise refusal(message, place(*fondo_place), hint)
        book = cls(
            policies=policies,
            assets=assets,
            immobilizzati=immobilizzati,
            write_downs=opening_write_downs(assets, curve),
            fondo_utili=fondo_utili,
            carried_gains=provisions.carried_gains,
            carried_write_downs=provisions.carried_write_downs,
            tax_losses=provisions.tax_losses,
            returns=settings.returns,
            expenses=settings.expenses,
            law=settings.law,
        )
        liabilities = book.liabilities | {"own funds": provisions.own_funds}
        liabilities[_WRITE_DOWNS] = book.write_downs
        check_balance(book.gaap_value + book.write_downs, liabilities, place("assets"), log)
        return book

    @property
    def gaap_value(self) -> float:
        return self.assets.book_value + self.immobilizzati.book_value - self.write_downs

    @property
    def liabilities(self) -> dict[str, float]:
        return {
            "reserves": float(self.policies["reserve"].sum()),
            "fondo utili": float(self.fondo_utili.sum()),
            "gains carried": self.carried_gains,
            "write-downs carried": self.carried_write_downs,
        }

    @property
    def history(self) -> Known:
        returns = {name: {0: np.array(rate)} for name, rate in self.returns.known.items()}
        return {**self.policies.served_history(self.policies["reserve"]), **returns}

    @property
    def opening_liabilities(self) -> Liabilities:
        others = {name: x for name, x in self.liabilities.items() if name != "fondo utili"}
        others[_WRITE_DOWNS] = self.write_downs
        return Liabilities(others | by_years_left("fondo utili", self.fondo_utili))

    def projector(self, curve: Curve, years: int) -> Projector:
        from engine.funds.it_segregated.projector import ItalianProjector

        return ItalianProjector(self, curve, years)

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        table = balance_sheet(self.assets, self.immobilizzati, valuation.fund.scenarios.curve)
        return Supplement({"write_downs": self.write_downs}, (table,))

    @property
    def components(self) -> Components:
        categories = (self.assets, self.immobilizzati)
        return evolve(super().components, assets=categories, tax_rate=self.law.corporate_tax)

    def with_components(self, components: Components) -> Self:
        return evolve(super().with_components(components), immobilizzati=components.assets[1])

    @property
    def grouping(self) -> Grouping:
        return Grouping(
            partial(
                savings_streams,
                self.policies,
                self.expenses,
                clause=_clause,
                yields=(YIELD / 2, YIELD, 2 * YIELD),
            ),
            kept=("reserve",),
            tied=("premium",),
            kinds={"fondo_utili": self.policies["fondo_utili"]},
        )

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        return fund_a_year_on(self, end)

    @property
    def economic_keys(self) -> tuple[str, ...]:
        return ("returns.last", "returns.last_with_fondo_utili") if self.returns.known else ()

    def without_policies(self, leaving: Flags, settings: Any, curve: Curve) -> Subfund | None:
        """The fondo utili stays, unless all the contracts that have a right to it leave."""
        entitled = self.policies["reserve"] * self.policies["fondo_utili"] > 0
        if entitled.any() and leaving[entitled].all():
            settings = evolve(settings, provisions=evolve(settings.provisions, fondo_utili=()))
        return super().without_policies(leaving, settings, curve)


def _read_categories(
    settings: ItalianAssets, today: date, curve: Curve, log: Log
) -> tuple[Assets, Assets]:
    """The circolanti and the immobilizzati. Either may be empty, but not both."""
    reader = settings.bond_reader(today, curve)
    circolanti, bonds = log.gather(
        lambda: read_holdings(settings, today, curve, log),
        lambda: reader.read(settings.immobilizzati, log),
    )
    immobilizzati = Assets(bonds, Pool(0.0, 0.0), Pool(0.0, 0.0), 0.0, settings.expenses)
    require_assets(circolanti.market_value(curve) + immobilizzati.market_value(curve), settings)
    return circolanti, immobilizzati


def _clause(earned: float, sharing: Floats, charge: Floats) -> Floats:
    return np.minimum(sharing * earned, earned - charge)
