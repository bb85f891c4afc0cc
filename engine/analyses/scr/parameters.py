"""The figures of the standard formula, from a file of the package or of the user's."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, frozen

from engine.files.settings import Rate, Section, read_settings, setting, structure
from engine.scenarios.grades import UNRATED
from rulelang.arrays import Floats, Integers
from rulelang.diagnostics import Log, Place, join_names, refusal

_FOLDER = Path(__file__).parent / "sets"
_IN_FORCE_FROM = {"2016": date.min, "2027": date(2027, 1, 30)}
MARKET_RISKS = ("rates_up", "rates_down", "equity", "property", "spread")
LIFE_RISKS = ("mortality", "longevity", "expense", "lapse", "catastrophe")


def _check_lengths(keys: Sequence[float], *rows: Sequence[float]) -> None:
    if not keys or (np.diff(keys) <= 0).any() or any(len(row) != len(keys) for row in rows):
        raise ValueError("terms and bands must rise, and each list needs one figure for each")


@frozen(kw_only=True)
class RateShocks:
    terms: tuple[float, ...] = setting(above=0)
    up: tuple[Rate, ...] = setting(low=0, high=2)
    down: tuple[Rate, ...] = setting(low=0, high=1)
    up_shift: tuple[Rate, ...] = setting((), low=0, high=0.1)
    down_shift: tuple[Rate, ...] = setting((), low=0, high=0.1)
    least_rise: Rate = setting(low=0, high=0.1)
    unsigned: bool
    floor_terms: tuple[float, ...] = setting(above=0)
    floors: tuple[Rate, ...] = setting(low=-0.1, high=0.1)

    def __attrs_post_init__(self) -> None:
        shifts = filter(None, (self.up_shift, self.down_shift))
        _check_lengths(self.terms, self.up, self.down, *shifts)
        _check_lengths(self.floor_terms, self.floors)

    def risen(self, terms: Floats, rates: Floats) -> Floats:
        size = np.abs(rates) if self.unsigned else rates
        rise = size * self._at(terms, self.up) + self._at(terms, self.up_shift)
        return rates + np.maximum(rise, self.least_rise)

    def fallen(self, terms: Floats, rates: Floats) -> Floats:
        lower = rates * (1 - self._at(terms, self.down)) - self._at(terms, self.down_shift)
        return np.minimum(rates, np.maximum(lower, np.interp(terms, self.floor_terms, self.floors)))

    def _at(self, terms: Floats, figures: Sequence[float]) -> Floats:
        return np.interp(terms, self.terms, figures) if figures else np.zeros(len(terms))


@frozen
class EquityShocks:
    type_1: Rate = setting(low=0, high=0.75)
    type_2: Rate = setting(low=0, high=0.75)
    correlation: float = setting(low=0, high=1)
    largest_adjustment: Rate = setting(low=0, high=0.2)


@frozen
class SpreadShocks:
    bands: tuple[float, ...] = setting(low=0, high=100)
    start: tuple[tuple[Rate, ...], ...] = setting(low=0, high=1)
    slope: tuple[tuple[Rate, ...], ...] = setting(low=0, high=1)

    def __attrs_post_init__(self) -> None:
        _check_lengths(self.bands, *self.start, *self.slope)
        if self.bands[0] or not len(self.start) == len(self.slope) == UNRATED + 1:
            raise ValueError("bands start at 0, and the rows are the steps 0 to 6, then unrated")

    def losses(self, steps: Integers, durations: Floats) -> Floats:
        """As shares of market value. A duration under a year counts as one."""
        years = np.maximum(durations, 1.0)
        band = np.searchsorted(self.bands, years) - 1
        start, slope = (np.array(table)[steps, band] for table in (self.start, self.slope))
        return np.asarray(np.minimum(start + slope * (years - np.take(self.bands, band)), 1.0))


@frozen
class LifeShocks:
    mortality: Rate = setting(low=0, high=1)
    longevity: Rate = setting(low=0, high=1)
    lapse: Rate = setting(low=0, high=1)
    largest_lapse_fall: Rate = setting(low=0, high=1)
    mass_lapse: Rate = setting(low=0, high=1)
    expenses: Rate = setting(low=0, high=1)
    expense_inflation: Rate = setting(low=0, high=0.1)
    catastrophe: Rate = setting(low=0, high=0.1)


@frozen
class MarginTerms:
    cost_of_capital: Rate = setting(low=0, high=1)
    taper: float = setting(1.0, low=0, high=1)
    least_weight: float = setting(0.0, low=0, high=1)


@frozen(kw_only=True)
class Parameters:
    name: str
    title: str
    provisional: bool = False
    rates: RateShocks
    equity: EquityShocks
    property: Rate = setting(low=0, high=0.99)
    spread: SpreadShocks
    life: LifeShocks
    correlations: dict[str, dict[str, float]] = setting(low=-1, high=1)
    market_with_life: float = setting(low=0, high=1)
    risk_margin: MarginTerms

    def __attrs_post_init__(self) -> None:
        for first, row in self.correlations.items():
            for second, value in row.items():
                pair = {first, second}
                if len(pair) < 2 or not (pair <= {*MARKET_RISKS} or pair <= {*LIFE_RISKS}):
                    raise ValueError(
                        f"`correlations.{first}.{second}` must name two of "
                        f"{join_names(MARKET_RISKS)}, or two of {join_names(LIFE_RISKS)}"
                    )
                if self.correlations.get(second, {}).get(first, value) != value:
                    raise ValueError(
                        f"`{first}` and `{second}` have two correlations, one each way"
                    )
        for risks in (LIFE_RISKS, *({*MARKET_RISKS} - {each} for each in MARKET_RISKS[:2])):
            if np.linalg.eigvalsh(self.matrix(sorted(risks)))[0] < -1e-12:
                raise ValueError(f"the correlations of {join_names(sorted(risks))} cannot all hold")

    def matrix(self, risks: Sequence[str]) -> Floats:
        def between(a: str, b: str) -> float:
            given = self.correlations
            return given.get(a, {}).get(b, given.get(b, {}).get(a, float(a == b)))

        return np.array([[between(a, b) for b in risks] for a in risks])


def parameters_for(day: date, asked: str | int | Path | None = None) -> Parameters:
    """Those asked for, or else those in force on that day."""
    in_force = max(name for name, start in _IN_FORCE_FROM.items() if start <= day)
    return read_parameters(str(asked or in_force))


def read_parameters(reference: str) -> Parameters:
    """A set's name, or a TOML file, which may give only what it changes in a set it `extends`."""
    section = _section(reference).override({"name": reference})
    return structure(Parameters, section, Log())


def _section(reference: str) -> Section:
    names = join_names(_IN_FORCE_FROM, "or")
    path = Path(reference)
    if reference in _IN_FORCE_FROM:  # Part of the software, so not among a result's input files.
        text = (_FOLDER / f"{reference}.toml").read_text(encoding="utf-8")
        section = Section(tomllib.loads(text), reference)
    elif path.is_file():
        section = read_settings(path)
    else:
        message = f"there are no parameters `{reference}`"
        raise refusal(message, Place("--parameters"), f"give {names}, or a TOML file")
    if "extends" not in section.values:
        return section
    parent = str(section.values["extends"])
    if parent not in _IN_FORCE_FROM:
        raise refusal(f"`extends` must be {names}", section.place("extends"))
    changes = {"title": path.name, **dict(_leaves(section.without("extends").values))}
    return evolve(section, values=_section(parent).override(changes).values)


def _leaves(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
