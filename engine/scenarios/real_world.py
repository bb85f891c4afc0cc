"""From risk-neutral to real-world scenarios, by Girsanov's theorem.

A year's normal numbers Z are real-world. Prices follow the risk-neutral model driven by Z + θ,
where θ holds the prices of risk, and the deflator gains the factor exp(-θ·Z - |θ|²/2). Deflated
prices stay martingales exactly, so a value is the same under both measures.
"""

from __future__ import annotations

import numpy as np

from engine.scenarios.economy import (
    DIFFUSIONS,
    NORMAL_OF,
    Loadings,
    compounded,
    weighted,
)
from engine.scenarios.settings import RiskPremiums
from rulelang.arrays import Floats
from rulelang.diagnostics import refusal

_NOTHING = 1e-12


def prices_of_risk(premiums: RiskPremiums, loadings: Loadings) -> Floats:
    """θ. An asset with no stated premium earns only what the risks that it shares earn."""
    prices = np.zeros(DIFFUSIONS)
    prices[NORMAL_OF["rates"]] = -premiums.rate_risk_price  # Bonds gain when rates fall.
    for asset, risk in (("equity", "equity"), ("property", "property"), ("corporate", "credit")):
        key, weights = f"{asset}_premium", getattr(loadings, asset)
        if (premium := getattr(premiums, key)) is None:
            continue
        own, unexplained = weights[NORMAL_OF[risk]], premium - weights @ prices
        if abs(own) > _NOTHING:
            prices[NORMAL_OF[risk]] = unexplained / own
        elif abs(unexplained) > _NOTHING:
            note = "a premium without risk is an arbitrage, which no deflator can price"
            message = f"`{key}` needs the {risk} risk to have a volatility of its own"
            raise refusal(message, premiums.origin.place(key), note)
    return prices


def change_measure(prices: Floats, normals: Floats) -> Floats:
    """Make real-world `normals` risk-neutral, in place. Gives the deflator's extra factor."""
    density = compounded(-weighted(prices, normals) - prices @ prices / 2)
    normals[:, :DIFFUSIONS] += prices[:, np.newaxis]
    return density
