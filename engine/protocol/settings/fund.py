"""The keys of every fund file."""

from __future__ import annotations

from datetime import date
from pathlib import Path

from attrs import evolve, field, fields, frozen

from engine.files.settings import Rate, Section, setting
from engine.files.source import TableSource
from engine.protocol.settings.mcev import McevSettings
from engine.protocol.settings.scr import ScrSettings
from engine.protocol.settings.stress import Stress
from engine.scenarios.settings import CurveSettings, ScenarioSettings
from rulelang.signs import Typed

LONGEST_HORIZON = 100


FUND_FORMAT = 1


@frozen(kw_only=True)
class FundSettings:
    """The keys of every fund file. A model's subclass adds its own."""

    format: int = setting(FUND_FORMAT, low=1)
    model: str
    name: str = ""
    rules: str
    valuation_date: date
    years: int = setting(low=1, high=LONGEST_HORIZON)
    elapsed_years: int = setting(0, low=0, high=10 * LONGEST_HORIZON)
    """What rules' `year` has counted already: a rolled fund goes on from there."""
    params: dict[str, bool | float | Rate] = field(factory=dict)
    history: TableSource | None = None
    market_fund: Path | None = None
    curve: CurveSettings | None = None
    scenarios: ScenarioSettings = field(factory=ScenarioSettings)
    mcev: McevSettings = field(factory=McevSettings)
    stresses: dict[str, Stress] = field(factory=dict)
    scr: ScrSettings = field(factory=ScrSettings)
    origin: Section = field(factory=Section, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        """Its tables learn the valuation date, so that any model's policies can have dates."""
        for each in fields(type(self)):
            if isinstance(table := getattr(self, each.name), TableSource):
                object.__setattr__(self, each.name, evolve(table, as_at=self.valuation_date))

    @property
    def typed_params(self) -> dict[str, float]:
        """The params, each of which knows whether the file gave it a unit."""
        written = self.origin.values.get("params", {})
        return {
            name: Typed(value, bare=not isinstance(written.get(name), str))
            for name, value in self.params.items()
        }
