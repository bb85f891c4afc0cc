"""Scenarios without the rest of a fund, for the `scenarios` commands."""

from __future__ import annotations

from datetime import date
from pathlib import Path

from attrs import evolve, frozen

from engine.files.examples import fund_file
from engine.files.readings import FileDate, readings, warn_of_other_dates
from engine.files.settings import Section, read_settings, setting, structure
from engine.scenarios.opening import open_scenarios
from engine.scenarios.paths import MOST_YEARS, Scenarios
from engine.scenarios.settings import CurveSettings, ScenarioSettings
from rulelang.diagnostics import Diagnostic, Log

_USUAL_YEARS = 50
_KEYS = ("valuation_date", "years", "curve", "scenarios")


@frozen
class _Settings:
    valuation_date: date | None = None
    years: int | None = setting(None, low=1, high=MOST_YEARS)
    curve: CurveSettings | None = None
    scenarios: ScenarioSettings = ScenarioSettings()  # noqa: RUF009 (it is frozen)


@frozen
class ScenarioSet:
    name: str
    scenarios: Scenarios
    count: int
    years: int
    notes: tuple[Diagnostic, ...]
    valuation_date: date | None = None
    """That of the files that they come from, or else the one that the settings give."""


def with_run_options(
    section: Section, count: int | None, years: int | None, seed: int | None
) -> Section:
    options = {
        "scenarios": ("scenarios.count", count),
        "years": ("years", years),
        "seed": ("scenarios.seed", seed),
    }
    for flag, (key, value) in options.items():
        section = section if value is None else section.override({key: value}, f"--{flag}")
    return section


def read_scenario_set(
    reference: str | Path,
    count: int | None = None,
    years: int | None = None,
    seed: int | None = None,
) -> ScenarioSet:
    """From a fund file, a TOML file with just its scenario keys, or a scenario file."""
    path, log = fund_file(reference), Log()
    if path.suffix.lower() == ".toml":
        section = read_settings(path)
        if "model" in section.values:
            section = evolve(
                section, values={k: v for k, v in section.values.items() if k in _KEYS}
            )
    else:
        section = Section({"scenarios": {"file": path}}, str(path))
    settings = structure(_Settings, with_run_options(section, count, years, seed), log)
    with readings() as read:
        scenarios = open_scenarios(settings.curve, settings.scenarios, log)
    if today := settings.valuation_date:
        warn_of_other_dates(read, today, log)
    days = [each.last for each in read if isinstance(each, FileDate) and each.first == each.last]
    horizon = settings.years or (_USUAL_YEARS if scenarios.model else scenarios.years)
    count = settings.scenarios.count or scenarios.count
    return ScenarioSet(
        str(reference), scenarios, count, horizon, tuple(log), days[0] if days else today
    )
