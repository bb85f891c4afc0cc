"""The reversionary bonus, and the shareholders' share of its cost."""

from __future__ import annotations

import numpy as np

from engine.components.assets.portfolio import ratio
from engine.components.ledger import ROUNDING, clamp_decision
from engine.funds.uk_unitised.state import Basis
from rulelang.arrays import Floats, Record, Records
from rulelang.backends.jit import lanes, part


@part
def take_share(rules: Record, books: Record, basis: Basis, counts: Record, active: Floats) -> None:
    for s in lanes():
        share, wrong = clamp_decision(rules.shareholder_share[s], 0.0, basis.shareholder_limit, 1.0)
        books.transfer_rate[s] = share / (1.0 - share)
        counts.shareholder_share[s] += active[s] * wrong


@part
def declare(policies: Records, books: Record, fixed: Records, line: Record) -> None:
    """A bonus costs the units that it adds beyond the guarantee. The shareholders' share of that
    is debited to the asset share as far as it goes, and then to the estate."""
    for s in lanes():
        books.bonus[s] = books.bonuses_corrected[s] = 0.0
    for index in range(len(policies)):
        if not fixed[index].in_force:
            continue
        policy, guarantee = policies[index], fixed[index].guarantee
        for s in lanes():
            rate, wrong = clamp_decision(policy.reversionary_bonus[s], guarantee, np.inf, 1.0)
            cost = policy.units[s] * (rate - guarantee)
            transfer = books.transfer_rate[s] * cost
            debit = min(transfer, policy.asset_share[s])
            policy.served_rate[s] = rate
            policy.claim_units[s] = policy.units[s] * (1.0 + rate)
            policy.claim_asset_share[s] = policy.asset_share[s] - debit
            books.estate[s] += debit - transfer
            books.bonus[s] += policy.units[s] * rate
            books.bonuses_corrected[s] += wrong
            line.cost_of_bonus[s] += cost


@part
def show_declaration(
    rules: Record, books: Record, line: Record, counts: Record, active: Floats
) -> None:
    for s in lanes():
        served = ratio(books.bonus[s], rules.units[s])
        assets = rules.fund_assets[s] - books.transfer_rate[s] * line.cost_of_bonus[s]
        rules.free_assets[s] = assets - rules.units[s] - books.bonus[s]
        rules.served_rate[s] = line.served_rate[s] = served
        line.target_rate[s] = rules.target_rate[s]
        line.target_missed[s] = served < rules.target_rate[s] - ROUNDING
        counts.reversionary_bonus[s] += active[s] * (books.bonuses_corrected[s] != 0.0)
