"""The `[scr]` table of a fund file: what the standard formula needs to know of the fund."""

from __future__ import annotations

from attrs import field, frozen

from engine.components.assets.bond_table import SOVEREIGNS
from engine.files.settings import Rate, Section, setting


@frozen
class ScrSettings:
    symmetric_adjustment: Rate | None = setting(None, low=-0.2, high=0.2)
    type_2_equities: Rate = setting(0.0, low=0, high=1)
    """Their share of the equities' market value."""
    exempt_issuers: tuple[str, ...] = SOVEREIGNS
    """The values of the bonds' `issuer` that bear no spread shock."""
    rating: str | None = None
    """Of the bonds that have none."""
    group_by: tuple[str, ...] | None = None
    """The fixed policy inputs that sort model points for life shocks."""
    origin: Section = field(factory=Section, eq=False, repr=False)
