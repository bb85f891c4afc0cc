"""Risk-based capital: four risks, aggregated with the correlations of the published example."""

from __future__ import annotations

import numpy as np
from attrs import frozen

_CORRELATIONS = np.array(
    [
        # economic, mortality, lapse, operational
        [1.0, 0.3, 0.4, 0.2],
        [0.3, 1.0, 0.2, 0.2],
        [0.4, 0.2, 1.0, 0.2],
        [0.2, 0.2, 0.2, 1.0],
    ]
)


@frozen
class RiskCapital:
    economic: float
    mortality: float
    lapse: float
    insurance: float
    economic_and_insurance: float
    operational: float
    total: float


def risk_capital(
    economic: float, mortality: float, lapse: float, operational_share: float
) -> RiskCapital:
    """Each risk is a rise in the value of liabilities. A fall needs no capital."""
    economic, mortality, lapse = (max(each, 0.0) for each in (economic, mortality, lapse))
    insurance = _aggregate(0.0, mortality, lapse, 0.0)
    both = _aggregate(economic, mortality, lapse, 0.0)
    operational = operational_share * both
    total = _aggregate(economic, mortality, lapse, operational)
    return RiskCapital(economic, mortality, lapse, insurance, both, operational, total)


def _aggregate(*risks: float) -> float:
    return float(np.sqrt(np.array(risks) @ _CORRELATIONS @ risks))
