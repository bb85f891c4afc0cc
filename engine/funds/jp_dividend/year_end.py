"""The Japanese fund that a year of projection leaves, as the keys of a fund file.

Reserves are not among them: the same contracts, a year older, give the same net premiums.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from engine.components.assets.bonds import Bonds
from engine.components.assets.year_end import NO_INVENTORY, remaining_bonds, trade_bonds
from engine.funds.jp_dividend.policies import Policies
from engine.funds.jp_dividend.vocabulary import BOND_TERMS
from engine.protocol.year_end import YearEnd, first_lane
from rulelang.diagnostics import refusal

if TYPE_CHECKING:
    from engine.funds.jp_dividend.book import JapaneseBook


def fund_a_year_on(book: JapaneseBook, end: YearEnd) -> dict[str, Any]:
    books, bonds = first_lane(end.state.books), _bonds(book.assets.bonds, end)
    return {
        "policies": _policies(book.policies, end),
        "assets.bonds": bonds if len(bonds) else None,
        "assets.cash": first_lane(end.state.portfolios.holdings)["cash"],
        **NO_INVENTORY,
        "provisions.own_funds": books["surplus"],
        "provisions.tax_losses": books["tax_losses"],
    }


def _policies(policies: Policies, end: YearEnd) -> pd.DataFrame:
    points = end.state.points
    excess = points["excess"][0, :, 0]
    if (excess < 0).any():
        raise refusal(
            f"a year on, model point `{policies.names[excess.argmin()]}` has negative "
            "`excess_interest`, which a table of policies cannot hold",
            end.settings.origin.place("policies"),
            "it is `interest_sensitive`, and is credited interest on a negative reserve",
        )
    kept = 1 - policies.decrements.partial_lapse_rates(1)[0]
    return policies.a_year_on(
        points["in_force"][0, :, 0],
        ["sum_assured", "maturity_benefit", "premium"],
        # Partial surrenders shrink policies, and leave their number as it is.
        count=policies["count"] / np.where(kept > 0, kept, 1.0),
        # A contract whose last premium was a year ago is paid up.
        premium=policies["premium"] * policies.premium_due(1),
        surrender_charge=policies.surrender_charges(np.ones(1)),
        # Adding 0 keeps a balance that was written off from showing as -0.
        accrued_dividends=end.space.named_frame.policy["accrued_dividends"][0, :, 0] + 0.0,
        excess_interest=excess,
    )


def _bonds(bonds: Bonds, end: YearEnd) -> pd.DataFrame:
    """Face values weigh the purchase yield, and defaults do not lower them."""
    books, rules = first_lane(end.state.books), first_lane(end.space.named_frame.fund)
    bought = {
        term: books["new_cash"] * weight / books["weights"]
        for term in BOND_TERMS
        if (weight := rules[f"bond_weight_{term}"]) > 0
    }
    kept = first_lane(end.state.portfolios.holdings)["share_kept"]
    lines = remaining_bonds(bonds, end.curve, keep_nominal=True)
    return trade_bonds(lines, end.bond_market, kept, bought)
