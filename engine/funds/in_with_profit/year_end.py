"""The Indian fund that the state after one expected year amounts to, as keys of its file."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from engine.components.assets.zero_coupons_year_end import rolled_assets_a_year_on, zero_a_year_on
from engine.funds.in_with_profit.credit_index import without_indexed
from engine.funds.in_with_profit.policies import Policies
from engine.protocol.year_end import YearEnd, first_lane
from rulelang.arrays import Records

if TYPE_CHECKING:
    from engine.funds.in_with_profit.book import IndianBook

_INDEX_BOND = "Credit index"


def fund_a_year_on(book: IndianBook, end: YearEnd) -> dict[str, Any]:
    """The asset shares that leavers did not take with them are in the estate."""
    books, policies = first_lane(end.state.books), _policies(book.policies, end.state.points)
    keys = {
        "policies": policies,
        **_assets(book, end, books),
        "provisions.estate": books["asset_share"] - float(policies["asset_share"].sum()),
        "provisions.own_funds": books["support"],
        "bonus.last": books["bonus_rate"],
    }
    if book.expenses.per_policy:  # It follows prices, and the surrender values do not.
        keys["surrender.expense_per_policy"] = end.settings.surrender_expense
    return keys


def _policies(policies: Policies, points: Records) -> pd.DataFrame:
    return policies.a_year_on(
        points["in_force"][0, :, 0] * (policies["sum_assured"] > 0),
        ["sum_assured", "premium", "premiums_paid", "vested_bonus"],
        premiums_paid=policies["premiums_paid"] + policies.premiums(1)[0],
        vested_bonus=points["vested"][0, :, 0],
        asset_share=points["asset_share"][0, :, 0],
    )


def _assets(book: IndianBook, end: YearEnd, books: dict[str, float]) -> dict[str, Any]:
    """The corporate bonds leave the portfolio's cash, as the zero that the index holds."""
    held, corporate = first_lane(end.state.portfolios.holdings), books["corporate"]
    held["cash"] -= corporate
    others = without_indexed(book.assets, book.on_credit_index)
    keys = rolled_assets_a_year_on(others, held, end.bond_market, books["bonds_rolled"])
    if not corporate:
        return keys | ({"assets.on_credit_index": []} if book.on_credit_index else {})

    name = _INDEX_BOND
    while name in others.bonds.ids:
        name += ", new"
    credit = end.settings.scenarios.credit
    zero = zero_a_year_on(corporate, credit.term, end.curve).assign(id=name, issuer="corporate")
    zero["nominal"] *= math.exp(credit.spread * credit.term)
    bonds = pd.concat([keys["assets.bonds"], zero], ignore_index=True)
    return keys | {"assets.bonds": bonds, "assets.on_credit_index": [name]}
