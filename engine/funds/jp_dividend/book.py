"""A Japanese dividend fund's file, and its balance sheet at the valuation date."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve, field, frozen

from engine.components.assets.holdings import Assets, AssetSettings, read_assets
from engine.components.balance import check_balance
from engine.files.settings import Rate, setting
from engine.files.source import TableSource
from engine.files.tables import read_table, reported_to
from engine.funds.jp_dividend.accounts import ACCOUNTS
from engine.funds.jp_dividend.measures import measures
from engine.funds.jp_dividend.policies import (
    COLUMNS,
    FIGURES,
    Policies,
    check_contracts,
    read_participation,
)
from engine.funds.jp_dividend.reserves import (
    Reserves,
    ReservingSettings,
    doubt_premiums,
    net_premium_reserves,
    read_basis,
)
from engine.funds.jp_dividend.streams import japanese_streams, opening_reserves
from engine.funds.jp_dividend.year_end import fund_a_year_on
from engine.funds.jp_dividend.yields import StoredYields, read_yields
from engine.protocol.book import Analysis, Liabilities, Supplement
from engine.protocol.components import Components
from engine.protocol.grouping import Grouping
from engine.protocol.policy_book import PolicyBook, PolicySettings, Provisions
from engine.protocol.projector import Projector
from engine.protocol.year_end import YearEnd
from engine.scenarios.curves import Curve
from rulelang.arrays import Flags
from rulelang.diagnostics import Log, Place, format_count

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.valuation.workers import Workers

_PLAUSIBLE_YIELDS = (-0.02, 0.12)
_SAME_YIELD = 1e-6


@frozen
class Law:
    corporate_tax: Rate = setting(0.28, low=0, high=1)


@frozen(kw_only=True)
class JapaneseSettings(PolicySettings):
    reserving: ReservingSettings
    assets: AssetSettings
    provisions: Provisions = field(factory=Provisions)
    law: Law = field(factory=Law)
    store_yields: bool = False
    """Makes this a first pass: the result of `run` has the table `yields`."""
    yields: TableSource | None = None
    """That table, which makes this a second pass."""


@frozen(eq=False, kw_only=True)
class JapaneseBook(PolicyBook):
    Settings = JapaneseSettings
    accounts = ACCOUNTS

    policies: Policies
    participation: dict[str, Flags]
    reserves: Reserves
    corporate_tax: float
    tax_losses: float
    store_yields: bool
    yields: StoredYields | None

    @classmethod
    def read(cls, settings: JapaneseSettings, curve: Curve, log: Log) -> JapaneseBook:
        provisions, place = settings.provisions, settings.origin.place
        (policies, participation, reserves), assets, yields = log.gather(
            lambda: _read_contracts(settings, log),
            lambda: _read_bonds_and_cash(settings, curve, log),
            lambda: settings.yields and read_yields(settings.yields, log),
        )
        book = cls(
            policies=policies,
            participation=participation,
            reserves=reserves,
            assets=assets,
            expenses=settings.expenses,
            corporate_tax=settings.law.corporate_tax,
            tax_losses=provisions.tax_losses,
            store_yields=settings.store_yields and yields is None,
            yields=yields,
        )
        liabilities = book.liabilities | {"own funds": provisions.own_funds}
        check_balance(assets.book_value, liabilities, place("assets"), log)
        if yields:
            _caution_second_pass(yields, assets, place("yields"), log)
        return book

    @property
    def liabilities(self) -> dict[str, float]:
        policies = self.policies
        amounts = {
            "net-premium reserves": self.reserves.terminal[0],
            "unearned premiums": policies["premium"],
            "excess interest": policies["excess_interest"],
            "accrued dividends": np.maximum(policies["accrued_dividends"], 0.0),
        }
        return {name: float(each.sum()) for name, each in amounts.items()}

    @property
    def opening_liabilities(self) -> Liabilities:
        return Liabilities(self.liabilities)

    def projector(self, curve: Curve, years: int) -> Projector:
        from engine.funds.jp_dividend.projector import JapaneseProjector

        return JapaneseProjector(self, curve, years)

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        return measures(self, valuation, workers)

    @property
    def refusals(self) -> Mapping[Analysis, str]:
        if self.yields is None:
            return {}
        reason = (
            "a liability-only run cannot be {}: its yields belong to other scenarios; "
            "leave out `yields`, so that the assets are projected too"
        )
        return {"nested": reason.format("nested"), "roll": reason.format("rolled forward")}

    @property
    def components(self) -> Components:
        return evolve(super().components, tax_rate=self.corporate_tax)

    @property
    def grouping(self) -> Grouping:
        return Grouping(
            partial(japanese_streams, self),
            kept=("excess_interest", "accrued_dividends"),
            tied=("sum_assured", "maturity_benefit", "premium"),
            reserve=opening_reserves(self),
            contract="participation",
            # A negative balance is no asset, so it cannot be set against another's.
            kinds={"accrued_dividends": self.policies["accrued_dividends"] < 0},
        )

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        return fund_a_year_on(self, end)


def _read_contracts(
    settings: JapaneseSettings, log: Log
) -> tuple[Policies, dict[str, Flags], Reserves]:
    today = settings.valuation_date
    labels = ["participation"]
    if isinstance(settings.reserving.mortality, Mapping):
        labels.append("mortality_table")
    with reported_to(log) as own:
        table = read_table(settings.policies, COLUMNS, own)
        check_contracts(table, own)
        participation, policies, basis = own.gather(
            lambda: read_participation(table, own),
            lambda: Policies.of(table, FIGURES, settings.decrements, today, own, labels),
            lambda: read_basis(settings.reserving, table, today, own),
        )
        own.raise_errors()
        reserves = net_premium_reserves(policies, basis)
        doubt_premiums(reserves, table, own)
        return policies, participation, reserves


def _read_bonds_and_cash(settings: JapaneseSettings, curve: Curve, log: Log) -> Assets:
    place = settings.origin.place
    with reported_to(log) as own:
        assets = read_assets(settings.assets, settings.valuation_date, curve, own)
        for key, pool in (("equities", assets.equities), ("property", assets.real_estate)):
            if pool.market_value or pool.book_value:
                note = "its dividends follow the purchase yield of bonds that are held to maturity"
                own.error("this model holds only bonds and cash", place("assets", key), note)
        yields, (low, high) = assets.bonds.book_yield, _PLAUSIBLE_YIELDS
        if (odd := yields[(yields < low) | (yields > high)]).size:
            own.warn(
                f"the book value of {format_count(odd.size, 'bond')} implies an odd yield "
                f"at purchase, such as {odd[0]:.1%}, which enters the dividends",
                place("assets", "bonds"),
                "a `book_value` includes accrued interest, unless the column `accrued` gives it",
            )
        return assets


def _caution_second_pass(yields: StoredYields, assets: Assets, place: Place, log: Log) -> None:
    note = "the bond weights that the rules decide have no effect, nor do policies on the yields"
    log.warn("this is a liability-only run, on stored yields", place, note)
    bonds, stored = assets.bonds, yields.columns["purchase_yield"][0, 0]
    if len(bonds.nominal):
        ours = np.average(bonds.book_yield, weights=bonds.nominal)
        if abs(ours - stored) > _SAME_YIELD:
            note = f"they start from a purchase yield of {stored:.4%}, and this fund has {ours:.4%}"
            log.warn("these yields were made with other bonds", place, note)
