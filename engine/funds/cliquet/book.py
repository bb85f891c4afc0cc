"""A cliquet contract's file: one single premium, and the assets that back it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
from attrs import evolve, frozen

from engine.components.assets.holdings import Assets, AssetSettings, read_assets
from engine.files.settings import Rate, setting
from engine.funds.cliquet.accounts import ACCOUNTS
from engine.protocol.book import Analysis, Book, Supplement
from engine.protocol.components import Components
from engine.protocol.projector import Projector
from engine.protocol.settings.fund import FundSettings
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


@frozen(kw_only=True)
class CliquetSettings(FundSettings):
    contract: Contract
    assets: AssetSettings


@frozen(eq=False)
class CliquetBook(Book):
    """The contract is issued at the valuation date, and matures at the horizon."""

    Settings = CliquetSettings
    accounts = ACCOUNTS

    premium: float
    assets: Assets
    loading: float
    """As a share of the premium. It is invested alike, so the share holds under any shock."""
    volatility: float
    """Of the fund, as the closed form takes it."""

    @classmethod
    def read(cls, settings: CliquetSettings, curve: Curve, log: Log) -> CliquetBook:
        premium, stated = settings.contract.premium, settings.contract.fair_value_volatility
        assets, volatility = log.gather(
            lambda: read_assets(settings.assets, settings.valuation_date, curve, log),
            lambda: _equity_volatility(settings) if stated is None else stated,
        )
        worth = assets.market_value(curve)
        if stated is None:
            volatility *= assets.equities.market_value / worth
        if worth < premium * (1 - _ROUNDING):
            log.warn(
                f"the assets, worth {worth:,.2f}, are less than the premium of {premium:,.2f}",
                settings.origin.place("assets"),
                "they should hold the premium and any solvency loading, which is now negative",
            )
        return cls(premium, assets, worth / premium - 1, volatility)

    @property
    def policy_names(self) -> Sequence[str]:
        return ["contract"]

    @property
    def indices(self) -> Sequence[str]:
        return self.assets.indices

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
    def new_business(self) -> Flags:
        return np.ones(1, dtype=bool)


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
