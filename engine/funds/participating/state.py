"""What the kernels of a participating fund are given, and what they carry from year to year."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.components.assets.holdings import Opening
from engine.components.assets.positions import Portfolios
from engine.components.savings.policies import Contracts
from engine.funds.participating.vocabulary import CLASSES
from rulelang.analysis.program import Program
from rulelang.arrays import Floats, Records
from rulelang.backends.layout import lanes_record

BOOKS = lanes_record(
    [
        *("own_funds", "tax_losses", *(f"carried_{kind}_gains" for kind in CLASSES)),
        *("policies", "assets", "market_value"),  # As last year left them.
        # The rest are this year's workings.
        *("for_policyholders", "for_shareholders"),  # Their provisions.
        *("guaranteed_paid", "guaranteed", "surrendered", "taxable", "bonds_kept", "valued_years"),
        *("weighted", "value", "lapses_corrected", "bonuses_corrected", "adjustments_corrected"),
    ]
)
BOOKING = np.dtype(
    [(name, np.int64) for name in ("per_policy", "for_policyholders", "closing", "leaving")],
    align=True,
)
"""Of one provision. The last two are the rows in which the rules leave those parts."""


class Uses(NamedTuple):
    """The further work that the rules need, by what they read or decide."""

    policy_count: bool = False
    policy_premium: bool = False
    guaranteed_value: bool = False
    guaranteed_market_value: bool = False
    bond_duration: bool = False
    liability_duration: bool = False
    cash_bonus: bool = False
    leavers: bool = False

    @classmethod
    def of(cls, rules: Program) -> Uses:
        used = {*map(rules.vocabulary.host_name, rules.inputs), *rules.taken}
        return cls(
            policy_count="policy.count" in used,
            policy_premium="policy.premium" in used,
            guaranteed_value="policy.guaranteed_value" in used,
            guaranteed_market_value="policy.guaranteed_market_value" in used,
            bond_duration="bond_duration" in used,
            liability_duration="liability_duration" in used,
            cash_bonus="cash_bonus" in used,
            leavers=bool(used & {"policy.exit_rate", "terminal_bonus", "surrender_adjustment"}),
        )


class Basis(NamedTuple):
    """The same in every scenario."""

    contracts: Contracts
    fixed: Records
    """[year - 1, model point]. With the contracts, it passes the horizon if rules look ahead."""
    sums_assured: Floats
    cover_prices: Floats
    """[year - 1, model point]"""
    assets: Opening
    uses: Uses
    horizon: int
    at_market_value: bool
    corporate_tax: float
    social_levies: float
    tax_loss_allowance: float
    tax_loss_share: float


class State(NamedTuple):
    books: Records
    """[block]"""
    points: Records
    """[block, model point]"""
    portfolios: Portfolios
    bookings: Records
    """[provision]"""
    provisions: Floats
    """[block, provision, lane]: their balances."""
    discount: Floats
    """[term, lane]: room for the factors of one block."""
