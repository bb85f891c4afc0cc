"""The `[curve]` and `[scenarios]` tables of a fund file. docs/scenarios.md explains each key.

A key that is None was not written. Its default depends on the others, and a key that would be
ignored is refused.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from attrs import field, frozen

from engine.files.settings import Rate, Section, setting
from engine.files.source import TableSource
from engine.scenarios.curves import Compounding
from engine.scenarios.hull_white import MOST_MEAN_REVERSION, MOST_RATE_VOLATILITY
from engine.scenarios.paths import MOST_SCENARIOS
from rulelang.diagnostics import Log

Method = Literal["linear", "cubic_spline", "nelson_siegel", "svensson", "smith_wilson"]
Layout = Literal["rulelang", "moodys", "prophet", "simbel"]
TimeUnit = Literal["years", "quarters", "months"]

LOWEST_RATE, HIGHEST_RATE = -0.1, 0.5
"""Beyond these, a zero rate at the valuation date is taken for a mistake of units."""
LONGEST_TERM = 1000


@frozen
class CurveSettings:
    rates: tuple[Rate, ...] | None = setting(None, low=LOWEST_RATE, high=HIGHEST_RATE)
    terms: tuple[float, ...] | None = setting(None, above=0, high=LONGEST_TERM)
    points: TableSource | None = None
    compounding: Compounding | None = None
    method: Method | None = None

    ufr: Rate | None = setting(None, low=LOWEST_RATE, high=0.2)
    alpha: float | None = setting(None, low=0.001, high=1)
    last_liquid_point: float | None = setting(None, above=0, high=LONGEST_TERM)
    convergence_point: float | None = setting(None, above=0, high=LONGEST_TERM)
    qb: TableSource | None = None

    eiopa: Path | None = None
    eiopa_qb: Path | None = None
    country: str | None = None
    volatility_adjustment: bool | None = None

    origin: Section = field(factory=Section, eq=False, repr=False)
    illiquidity_premium: Rate | None = setting(None, low=0, high=0.03)


@frozen
class Correlations:
    rates_equity: float = setting(0.0, low=-1, high=1)
    rates_property: float = setting(0.0, low=-1, high=1)
    rates_inflation: float = setting(0.0, low=-1, high=1)
    equity_property: float = setting(0.0, low=-1, high=1)
    equity_inflation: float = setting(0.0, low=-1, high=1)
    property_inflation: float = setting(0.0, low=-1, high=1)
    rates_credit: float = setting(0.0, low=-1, high=1)
    equity_credit: float = setting(0.0, low=-1, high=1)
    property_credit: float = setting(0.0, low=-1, high=1)
    inflation_credit: float = setting(0.0, low=-1, high=1)


@frozen
class RiskPremiums:
    """A premium is the logarithm of an asset's expected yearly return over that of cash."""

    equity_premium: Rate | None = setting(None, low=-0.2, high=0.3)
    property_premium: Rate | None = setting(None, low=-0.2, high=0.3)
    corporate_premium: Rate | None = setting(None, low=-0.2, high=0.3)
    rate_risk_price: float = setting(0.0, low=-1, high=1)
    """What a government bond earns over cash, for each unit of its volatility."""
    origin: Section = field(factory=Section, eq=False, repr=False)


@frozen
class Jumps:
    intensity: float = setting(low=0, high=20)
    mean: Rate = setting(low=-0.9, high=0.9)
    volatility: Rate = setting(low=0, high=0.9)


@frozen
class Credit:
    spread: Rate = setting(low=0, high=0.2)
    volatility: Rate = setting(low=0, high=MOST_RATE_VOLATILITY)
    mean_reversion: Rate = setting(low=0, high=MOST_MEAN_REVERSION)
    term: int = setting(10, low=1, high=40)
    ratings: dict[str, Rate] | None = setting(None, low=0, high=0.3)
    """Today's spread of each, at `term`."""
    migration: TableSource | None = None
    origin: Section = field(factory=Section, eq=False, repr=False)


@frozen
class Variables:
    """What a scenario file calls each variable, where that is not the layout's usual name."""

    deflator: str | None = None
    cash: str | None = None
    prices: str | None = None
    rates: str | None = None
    equity: str | None = None
    property: str | None = None
    price_index: str | None = None


@frozen
class ScenarioSettings:
    count: int | None = setting(None, low=1, high=MOST_SCENARIOS)
    antithetic: bool | None = None
    inflation: Rate | None = setting(None, low=-0.1, high=0.3)

    seed: int | None = setting(None, low=0, high=2**63 - 1)
    mean_reversion: Rate | None = setting(None, low=0, high=MOST_MEAN_REVERSION)
    rate_volatility: Rate | None = setting(None, low=0, high=MOST_RATE_VOLATILITY)
    swaptions: TableSource | None = None
    equity_volatility: Rate | None = setting(None, low=0, high=0.9)
    property_volatility: Rate | None = setting(None, low=0, high=0.9)
    inflation_volatility: Rate | None = setting(None, low=0, high=0.1)
    inflation_mean_reversion: Rate | None = setting(None, low=0, high=MOST_MEAN_REVERSION)
    correlations: Correlations | None = None
    real_world: RiskPremiums | None = None
    jumps: Jumps | None = None
    credit: Credit | None = None

    file: TableSource | None = None
    layout: Layout | None = None
    variables: Variables = field(factory=Variables)
    compounding: Compounding | None = None
    rates_in_percent: bool | None = None
    time_unit: TimeUnit | None = None
    as_cash: tuple[Literal["equity", "property"], ...] = ()

    origin: Section = field(factory=Section, eq=False, repr=False)

    @property
    def stand_ins(self) -> tuple[str, ...]:
        """The indices that are not to be read from the file."""
        return self.as_cash if self.inflation is None else (*self.as_cash, "price_index")


def keys_given(settings: CurveSettings | ScenarioSettings, keys: Iterable[str]) -> list[str]:
    blank = type(settings)()
    return [key for key in keys if getattr(settings, key) != getattr(blank, key)]


def refuse_unused(
    settings: CurveSettings | ScenarioSettings, keys: Iterable[str], when: str, log: Log
) -> None:
    for key in keys_given(settings, keys):
        log.error(f"`{settings.origin.name(key)}` has no use {when}", settings.origin.place(key))
