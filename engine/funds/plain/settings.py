"""The keys that the plain products' fund files share. docs/funds/plain.md explains each."""

from __future__ import annotations

from typing import ClassVar, Literal

from attrs import field, frozen

from engine.files.settings import Rate, setting
from engine.protocol.policy_book import PolicySettings

PremiumsDue = Literal["in_advance", "in_arrears"]


@frozen
class Prudential:
    """The basis of the statutory reserve. It allows for no lapse."""

    interest: Rate = setting(low=-0.05, high=0.2)
    mortality_factor: float = setting(low=0, high=10)
    """On the tables of `[decrements]`, in place of its own factor."""


@frozen
class TraditionalEv:
    """The traditional one. A spread is added to each year's forward rate."""

    discount_rate: Rate = setting(low=-0.05, high=0.5)
    asset_spread: Rate = setting(0.0, low=-0.1, high=0.2)
    equity_spread: ClassVar[float] = 0.0


@frozen
class UnitTraditionalEv:
    discount_rate: Rate = setting(low=-0.05, high=0.5)
    equity_spread: Rate = setting(0.0, low=-0.1, high=0.2)
    asset_spread: ClassVar[float] = 0.0


@frozen
class Provisions:
    own_funds: float = setting(0.0, low=0)


@frozen(kw_only=True)
class PlainSettings(PolicySettings):
    provisions: Provisions = field(factory=Provisions)
