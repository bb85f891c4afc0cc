"""What the kernel of the Japanese fund is given, and what it carries from year to year."""

from __future__ import annotations

from typing import NamedTuple

from engine.components.assets.holdings import Opening
from engine.components.assets.positions import Portfolios
from rulelang.arrays import Records
from rulelang.backends.layout import lanes_record

BOOKS = lanes_record(
    [
        *("surplus", "tax_losses"),
        "reserves",  # The sum of the rules' `policy.reserve`.
        # The rest are this year's workings.
        *("opening_book", "opening_market", "face", "face_yield", "cash_rate", "inflation"),
        *("per_policy", "guaranteed_interest", "interest", "terminal", "surrendered"),
        *("allotted", "affordable", "accrued_before", "realised", "new_cash", "weights"),
        *("in_force", "vested"),
        *("rates_corrected", "lapses_corrected", "dividends_corrected"),
    ]
)
POINT = lanes_record(
    [
        "in_force",  # The share of its opening amounts.
        "remaining",  # The share of this year's that is still there at the year's end.
        "excess",  # Interest credited beyond the guarantee, with the interest on it.
    ]
)
FACE = lanes_record(
    [
        "value",
        "yearly_yield",  # That times the yield at purchase, or the part of it that is fixed.
        *("floating", "indexed"),  # What earns the year's rate, and its inflation, on top.
    ]
)


class Basis(NamedTuple):
    """The same in every scenario."""

    schedule: Records
    """[year - 1, model point]"""
    assets: Opening
    expense_per_policy: float
    expense_on_reserves: float
    corporate_tax: float
    liability_only: bool


class State(NamedTuple):
    books: Records
    """[block]"""
    points: Records
    """[block, model point]. Reserves and accrued dividends are in the frame, for rules to read."""
    portfolios: Portfolios
    faces: Records
    """[block, year]: of the bonds that mature then."""
    stored: Records
    """[block, year - 1]: the yields of the first pass. It has no years in a full projection."""
