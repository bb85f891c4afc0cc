"""What compression must know of each fund model: how the columns of its policy table add up."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from attrs import field, frozen

from engine.analyses.compress import streams
from engine.analyses.compress.streams import Streams
from engine.valuation.fund import Fund
from rulelang.arrays import Floats
from rulelang.diagnostics import listed, refusal


@frozen
class Recipe:
    streams: Callable[[Any, int], Streams]
    """Of a book, over so many years."""
    kept: tuple[str, ...] = ()
    """The amounts that are kept exactly. A model point has the sum of its policies'."""
    summed: tuple[str, ...] = ()
    """Other amounts of which it has the sum. `count` is always one."""
    tied: tuple[str, ...] = ()
    """Amounts that go with a contract's terms, so are those of its representative, scaled up."""
    reserve: Callable[[Any], Floats] | None = None
    """Of a book that works it out from the `tied` amounts. It is kept exactly too."""
    contract: str | None = None
    """The text column that gives the kind of contract. Different kinds are never merged."""
    kinds: Mapping[str, Callable[[Any], Any]] = field(factory=dict)
    """Nor are policies that differ in one of these, which read the book."""
    derived: tuple[str, ...] = ()
    """Columns that the model adds to those of the table."""
    liability: str | None = None
    """A figure of the model's supplement that is checked like the best estimate."""

    @property
    def sums(self) -> list[str]:
        return ["count", *self.kept, *self.summed]

    def kept_amounts(self, book: Any) -> dict[str, Floats]:
        amounts = {name: np.nan_to_num(book.policies[name]) for name in self.kept}
        return {"reserve": self.reserve(book), **amounts} if self.reserve else amounts


_RECIPES = {
    "fr_euro": Recipe(partial(streams.savings, by_contract=False), ("reserve",), tied=("premium",)),
    "it_segregated": Recipe(
        partial(streams.savings, by_contract=True),
        ("reserve",),
        tied=("premium",),
        kinds={"fondo_utili": lambda book: book.policies["fondo_utili"]},
    ),
    "uk_unitised": Recipe(streams.unitised, ("units", "asset_share"), summed=("premium",)),
    "jp_dividend": Recipe(
        streams.japanese,
        ("excess_interest", "accrued_dividends"),
        tied=("sum_assured", "maturity_benefit", "premium"),
        reserve=streams.japanese_reserve,
        contract="participation",
        # A negative balance is no asset, so it cannot be set against another's.
        kinds={"accrued_dividends": lambda book: book.policies["accrued_dividends"] < 0},
    ),
    "in_with_profit": Recipe(
        streams.indian,
        ("asset_share", "sum_assured", "vested_bonus"),
        tied=("premium", "premiums_paid"),
        contract="bonus_type",
        derived=("simple", "compound", "cash"),
    ),
    "term_assurance": Recipe(
        streams.term_assurance,
        tied=("sum_assured", "premium"),
        reserve=streams.prudential_reserve,
        kinds={"reserve": lambda book: book.reserves[0] > 0},
        liability="fair_value",
    ),
    "annuity": Recipe(
        streams.annuities,
        tied=("annuity",),
        reserve=streams.prudential_reserve,
        liability="fair_value",
    ),
    "unit_linked": Recipe(
        streams.unit_linked,
        ("units", "guaranteed_amount"),
        summed=("premium", "sum_assured"),
        kinds={"guaranteed_amount": lambda book: np.isnan(book.policies["guaranteed_amount"])},
        liability="fair_value",
    ),
}


def recipe_for(fund: Fund) -> Recipe:
    model, place = fund.settings.model, fund.settings.origin.place("model")
    if not hasattr(fund.settings, "policies"):
        raise refusal(
            f"a `{model}` fund has no policy table, so there is nothing to compress", place
        )
    if model not in _RECIPES:
        note = f"the models that can be compressed are {listed(_RECIPES)}"
        raise refusal(f"it is not known how the policies of a `{model}` fund add up", place, note)
    return _RECIPES[model]
