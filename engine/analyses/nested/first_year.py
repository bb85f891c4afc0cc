"""The real-world year: its random numbers, and the markets that they leave at its end.

By Girsanov's theorem, a real-world year is the risk-neutral model driven by normal numbers that are
shifted by the prices of risk. A first year is therefore held as its shifted numbers, [number,
scenario]. Followed by unshifted ones they make an inner scenario: real-world up to the first year's
end, and from there risk-neutral given all that happened in it.
"""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum

import numpy as np
import pandas as pd
from attrs import frozen

from engine.scenarios.economy import DIFFUSIONS, NORMAL_OF, loadings
from engine.scenarios.generator import GeneratedScenarios, risk_neutral
from engine.scenarios.normals import draw_normals
from engine.scenarios.real_world import prices_of_risk
from engine.scenarios.settings import RiskPremiums
from engine.valuation.fund import Fund
from rulelang.arrays import Floats
from rulelang.diagnostics import refusal

ASSUMED_PREMIUMS = {"equity": 0.04, "property": 0.02}
RATE_TERM = 10
RISKS = {
    "ten_year_rate": "Ten-year rate",
    "equity_return": "Equity return",
    "property_return": "Property return",
    "inflation": "Inflation",
    "credit_spread": "Credit spread",
}
"""They fix all the other markets at the year's end, and so the state of the fund."""

_AT_ONCE = 20_000
_NOTHING = 1e-12


class Sample(IntEnum):
    """Each has random numbers of its own, so a proxy has seen none of those that test it."""

    outer = 0
    fitting = 1
    tail = 2
    validation = 3


def draw(
    scenarios: GeneratedScenarios, sample: Sample, indices: range, years: int, *, inner: bool
) -> Floats:
    """[year, number, scenario]. Inner scenarios are antithetic pairs, and outer ones are not."""
    seed = np.random.SeedSequence([scenarios.seed, sample, inner]).generate_state(1, np.uint64)[0]
    normals = np.empty((years, scenarios.normals_a_year, len(indices)))
    draw_normals(int(seed) >> 1, indices.start, inner, normals)
    return normals


@frozen(eq=False)
class FirstYear:
    scenarios: GeneratedScenarios
    """Risk-neutral."""
    prices_of_risk: Floats
    volatility_factor: float
    assumed: bool
    """Whether the premiums are ours, for want of any in the fund file."""

    @classmethod
    def of(cls, fund: Fund, volatility_factor: float) -> FirstYear:
        scenarios, place = fund.scenarios, fund.settings.scenarios.origin.place
        neutral = risk_neutral(scenarios)
        if not (
            isinstance(scenarios, GeneratedScenarios) and isinstance(neutral, GeneratedScenarios)
        ):
            raise refusal(
                "a nested run needs generated scenarios, and this fund's come from a file",
                place("file"),
                "each first year is followed by new scenarios that start from its markets",
                "give a `[curve]` and the generator's volatilities in place of the file",
            )
        weights, stated = loadings(scenarios.economy), scenarios.economy.premiums
        equity, real_estate = (
            premium if abs(getattr(weights, asset)[NORMAL_OF[asset]]) > _NOTHING else None
            for asset, premium in ASSUMED_PREMIUMS.items()
        )
        prices = prices_of_risk(stated or RiskPremiums(equity, real_estate), weights)
        return cls(neutral, prices, volatility_factor, stated is None)

    @property
    def discount(self) -> float:
        return float(self.scenarios.curve.discount(1))

    @property
    def premiums(self) -> Mapping[str, float]:
        """What each asset earns, whether that is stated or follows from the risks it shares."""
        economy, prices = self.scenarios.economy, self.prices_of_risk
        assets = ["equity", "property", *(["corporate"] if economy.credit else [])]
        earned = {f"{name}_premium": getattr(loadings(economy), name) @ prices for name in assets}
        earned["rate_risk_price"] = -prices[NORMAL_OF["rates"]]
        return {name: round(float(value), 12) + 0.0 for name, value in earned.items()}

    def draw(self, sample: Sample, count: int, wider: float = 1.0) -> Floats:
        normals = draw(self.scenarios, sample, range(count), 1, inner=False)[0] * wider
        normals[:DIFFUSIONS] *= self.volatility_factor
        normals[:DIFFUSIONS] += self.prices_of_risk[:, np.newaxis]
        return np.asarray(normals)


def markets(scenarios: GeneratedScenarios, first_years: Floats) -> pd.DataFrame:
    """By scenario: `RISKS` and, with the credit spread if there is one, `corporate_return`."""

    def of(normals: Floats) -> pd.DataFrame:
        paths = scenarios.driven_by(normals[np.newaxis].copy(), RATE_TERM)
        columns = {
            "ten_year_rate": paths.prices[1, RATE_TERM] ** (-1 / RATE_TERM) - 1,
            "equity_return": paths.equity[1] - 1,
            "property_return": paths.property[1] - 1,
            "inflation": paths.price_index[1] - 1,
        }
        if scenarios.has_credit:
            columns["credit_spread"] = paths.credit_spread[1]
            columns["corporate_return"] = paths.corporate[1] - 1
        return pd.DataFrame(columns)

    starts = range(0, first_years.shape[1], _AT_ONCE)
    return pd.concat([of(first_years[:, k : k + _AT_ONCE]) for k in starts], ignore_index=True)


def moving(frame: pd.DataFrame) -> list[str]:
    """The `RISKS` that differ between the scenarios of some `markets`."""
    return [name for name in RISKS if name in frame and frame[name].std() > _NOTHING]


def describe_first_year(scenarios: GeneratedScenarios, first_year: Floats) -> str:
    """A note for a message about one of its inner scenarios."""
    row = markets(scenarios, first_year[:, np.newaxis]).iloc[0]
    ends = ", ".join(f"{RISKS[name].lower()} {row[name]:.2%}" for name in RISKS if name in row)
    return f"in an inner scenario, after a first year that ends with {ends}"
