"""What the kernel of the cliquet contract is given, and what it carries from year to year."""

from __future__ import annotations

from typing import NamedTuple

from engine.components.assets.holdings import Opening
from engine.components.assets.positions import Portfolios
from rulelang.arrays import Records
from rulelang.backends.layout import lanes_record

BOOKS = lanes_record(
    [
        "account",
        "guaranteed",  # What today's account would grow to at the guaranteed rate alone.
        "retained",  # The loading, and book profits since. Nothing is paid out before maturity.
        "invested",  # The market value of the assets at the start of the year.
    ]
)


class Basis(NamedTuple):
    """The same in every scenario."""

    assets: Opening
    premium: float
    term: float
    volatility: float


class State(NamedTuple):
    books: Records
    """[block]"""
    portfolios: Portfolios
