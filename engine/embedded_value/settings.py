"""The `[mcev]` table of a fund file."""

from __future__ import annotations

from attrs import field, frozen

from engine.files.settings import Rate, Section, setting


@frozen
class McevSettings:
    shareholder_assets: float = 0.0
    """The market value, net of tax and debt, of what shareholders hold outside the fund."""
    minimum_capital: Rate = setting(0.04, low=0, high=1)
    """What the regulator asks, as a share of reserves."""
    capital_cover: Rate = setting(1.5, low=1, high=10)
    """Required capital over that minimum."""
    cost_of_capital: Rate = setting(0.06, low=0, high=1)
    origin: Section = field(factory=Section, eq=False, repr=False)
