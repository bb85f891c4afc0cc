"""Corporate bonds under a Hull-White spread.

Each year the holder buys a zero-coupon bond of one term, and sells it a year later. Its price
moves with rates and with the spread. The year's defaults are those that the prices imply: they
leave it earning the risk-free rate, risk-neutrally.
"""

from __future__ import annotations

import math

import numpy as np

from engine.scenarios.economy import Loadings, compounded, weighted
from engine.scenarios.hull_white import duration
from engine.scenarios.settings import Credit
from rulelang.arrays import Floats


def reverting(steps: Floats, reversion: float, normals: Floats) -> Floats:
    """[year, scenario]: a factor that starts at 0, with these weights on the normal numbers."""
    factor = np.zeros((len(normals) + 1, normals.shape[2]))
    for year, shock in enumerate(weighted(steps, normals)):
        factor[year + 1] = math.exp(-reversion) * factor[year] + shock
    return factor


def credit_spreads(credit: Credit, loadings: Loadings, normals: Floats) -> Floats:
    factor = reverting(loadings.spread, credit.mean_reversion, normals)
    return credit.spread + factor * (duration(credit.mean_reversion, credit.term) / credit.term)


def deflated_corporate_index(loadings: Loadings, normals: Floats) -> Floats:
    weights = loadings.corporate
    return compounded(weighted(weights, normals) - weights @ weights / 2)
