"""A cliquet contract's file: one single premium, and the assets that back it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from attrs import evolve, field, frozen

from engine.components.assets.holdings import Assets, AssetSettings, read_assets
from engine.components.assets.year_end import assets_a_year_on
from engine.files.settings import Rate, setting
from engine.funds.cliquet.accounts import ACCOUNTS
from engine.protocol.book import Analysis, Book, Liabilities, Supplement
from engine.protocol.components import Components
from engine.protocol.projector import Projector
from engine.protocol.settings.fund import FundSettings
from engine.protocol.year_end import YearEnd, first_lane
from engine.scenarios.curves import Curve
from rulelang.arrays import Flags
from rulelang.diagnostics import Log, refusal

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.valuation.workers import Workers

_ROUNDING = 1e-6


@frozen
class Contract:
    premium: float = setting(above=0)
    """The account at issue. Assets beyond it are the solvency loading."""
    fair_value_volatility: Rate | None = setting(None, low=0, high=0.9)
    solvency_loading: Rate | None = setting(None, above=-1)
    """Of a contract in force: what was paid at issue beyond the premium, as a share of it."""


@frozen
class Provisions:
    account: float | None = setting(None, low=0)
    """Of a contract in force: the premium with all the interest credited so far."""


@frozen(kw_only=True)
class CliquetSettings(FundSettings):
    contract: Contract
    assets: AssetSettings
    provisions: Provisions = field(factory=Provisions)


@frozen(eq=False)
class CliquetBook(Book):
    """A contract that was issued `elapsed_years` ago, and matures at the horizon."""

    Settings = CliquetSettings
    accounts = ACCOUNTS

    premium: float
    account: float
    """Interest once credited is guaranteed, so none of it counts as a discretionary benefit."""
    at_issue: bool
    assets: Assets
    loading: float
    """As a share of the premium. It is invested alike, so the share holds under any shock."""
    volatility: float
    """Of the fund, as the closed form takes it."""

    @classmethod
    def read(cls, settings: CliquetSettings, curve: Curve, log: Log) -> CliquetBook:
        _check_in_force_keys(settings, log)
        premium, stated = settings.contract.premium, settings.contract.fair_value_volatility
        assets, volatility = log.gather(
            lambda: read_assets(settings.assets, settings.valuation_date, curve, log).pooled(),
            lambda: _equity_volatility(settings) if stated is None else stated,
        )
        log.raise_errors()
        worth = assets.market_value(curve)
        if stated is None:
            volatility *= assets.equities.market_value / worth
        account, loading = settings.provisions.account, settings.contract.solvency_loading
        if account is not None and loading is not None:
            return cls(premium, account, False, assets, loading, volatility)
        if worth < premium * (1 - _ROUNDING):
            log.warn(
                f"the assets, worth {worth:,.2f}, are less than the premium of {premium:,.2f}",
                settings.origin.place("assets"),
                "they should hold the premium and any solvency loading, which is now negative",
            )
        return cls(premium, premium, True, assets, worth / premium - 1, volatility)

    @property
    def policy_names(self) -> Sequence[str]:
        return ["contract"]

    @property
    def indices(self) -> Sequence[str]:
        return self.assets.indices

    @property
    def opening_liabilities(self) -> Liabilities:
        return Liabilities({"policy account": self.account}, at_market_value=True, rest="reserve")

    def projector(self, curve: Curve, years: int) -> Projector:
        from engine.funds.cliquet.projector import CliquetProjector

        return CliquetProjector(self, curve, years)

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        from engine.funds.cliquet.supplement import supplement

        return supplement(self, valuation, workers)

    @property
    def refusals(self) -> Mapping[Analysis, str]:
        return {"compress": "a `cliquet` fund has no policy table, so there is nothing to compress"}

    @property
    def components(self) -> Components:
        return Components(assets=(self.assets,))

    def with_components(self, components: Components) -> Self:
        return evolve(self, assets=components.assets[0])

    @property
    def new_model_points(self) -> Flags:
        return np.array([self.at_issue])

    def at_year_end(self, end: YearEnd) -> dict[str, Any]:
        """What is retained needs no key: it is the book value of the assets less the account."""
        books, held = first_lane(end.state.books), first_lane(end.state.portfolios.holdings)
        keys = assets_a_year_on(self.assets, held, end.bond_market) | {
            "provisions.account": books["account"],
            "contract.solvency_loading": f"{100 * self.loading:z.15g}%",  # It may be over 100%.
        }
        if end.settings.contract.fair_value_volatility is None:
            default = _equity_volatility(end.settings) * held["equity_market"] / books["invested"]
            if not math.isclose(default, self.volatility):  # The rules have changed the mix.
                keys["contract.fair_value_volatility"] = self.volatility
        return keys


def _check_in_force_keys(settings: CliquetSettings, log: Log) -> None:
    """A contract in force needs both. At issue, both follow from the premium and the assets."""
    place = settings.origin.place
    for table, key, value, meaning in (
        ("provisions", "account", settings.provisions.account, "the premium with its interest"),
        (
            "contract",
            "solvency_loading",
            settings.contract.solvency_loading,
            "what was paid at issue beyond the premium, as a share of it",
        ),
    ):
        if settings.elapsed_years and value is None:
            message = f"a contract in force needs `{table}.{key}`"
            log.error(message, place("elapsed_years"), f"that is {meaning}")
        elif not settings.elapsed_years and value is not None:
            note = "give the years since its issue as `elapsed_years`, or leave this key out"
            log.error(f"`{table}.{key}` is for a contract in force", place(table, key), note)


def _equity_volatility(settings: CliquetSettings) -> float:
    """That of a year's log return, jumps included."""
    diffusion, jumps = settings.scenarios.equity_volatility, settings.scenarios.jumps
    if diffusion is None:
        raise refusal(
            "the fair value of the benefit needs the fund's volatility",
            settings.origin.place("contract"),
            "give `contract.fair_value_volatility` or, if the scenarios are generated, "
            "`scenarios.equity_volatility`",
        )
    from_jumps = jumps.intensity * (jumps.mean**2 + jumps.volatility**2) if jumps else 0.0
    return math.sqrt(diffusion**2 + from_jumps)
