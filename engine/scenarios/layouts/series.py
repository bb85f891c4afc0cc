"""What all layouts share: finding variables by name, and checking what they hold."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date

import numpy as np
from attrs import asdict, frozen

from engine.files.cells import normalise_name
from engine.files.dating import month_of
from engine.files.readings import FileDate, record_reading
from engine.scenarios.curves import continuous
from engine.scenarios.imported import Grid
from engine.scenarios.settings import (
    HIGHEST_RATE,
    LOWEST_RATE,
    ScenarioSettings,
    TimeUnit,
    Variables,
    refuse_unused,
)
from rulelang.arrays import Flags, Floats, Integers
from rulelang.diagnostics import Log, Place, did_you_mean, format_count, join_names, refusal

_FIGURE = r"(\d+(?:[.,]\d+)?)"
_ALTERNATIVES = (("deflator", "cash"), ("prices", "rates"))
_STEPS_A_YEAR = {"years": 1, "quarters": 4, "months": 12}
_MOST_LISTED = 8
_ROUNDING = 1e-5


@frozen(eq=False)
class ScenarioSeries:
    """One variable, or one maturity of the curves, as a file has it."""

    values: Floats
    """[year, scenario]"""
    place: Callable[[int, int], Place]
    """Of a year and a scenario's index."""


@frozen
class Names:
    """What a file calls the variables that will be read."""

    single: dict[str, str]
    numbered: dict[float, str]
    """The curves, by maturity or, in a file for each year, by year."""
    are_rates: bool

    @property
    def every(self) -> list[str]:
        return list(dict.fromkeys([*self.single.values(), *self.numbered.values()]))


def figure(text: str) -> float | None:
    """The time or maturity that a header states."""
    return float(text.replace(",", ".")) if re.fullmatch(_FIGURE, text) else None


def find_names(
    names: Sequence[str],
    usual: Variables,
    settings: ScenarioSettings,
    place: Place,
    number: str = "{term}",
) -> Names:
    """Match a file's names with the user's patterns or, failing those, the layout's."""
    log, at = Log(), settings.origin
    given = {key: pattern for key, pattern in asdict(settings.variables).items() if pattern}
    patterns = {key: pattern for key, pattern in asdict(usual).items() if pattern}
    for pair in _ALTERNATIVES:
        if set(pair) <= set(given):
            log.error(f"give {join_names(pair, 'or')}, not both", at.place("variables", pair[1]))
        if set(pair) & set(given):
            patterns = {key: pattern for key, pattern in patterns.items() if key not in pair}
    for key in settings.stand_ins:
        patterns.pop(key, None)
        if key in given:
            message = f"`{key}` is both read from the file and given a stand-in"
            log.error(message, at.place("variables", key))
    seen = f"it has {join_names(names[:_MOST_LISTED])}{' and more' * (len(names) > _MOST_LISTED)}"
    found: dict[str, dict[float, str]] = {}
    for key, pattern in (patterns | given).items():
        where = at.place("variables", key)
        if any(key == second and first in found for first, second in _ALTERNATIVES):
            continue
        if key in ("prices", "rates") and pattern.count(number) != 1:
            log.error(f"`variables.{key}` needs `{number}` once, where that figure stands", where)
        elif matches := _matching(key, pattern, number, names, place, log):
            found[key] = matches
        elif key in given:
            note = did_you_mean(pattern, names) or seen
            log.error(f"{place.file} has nothing called `{pattern}`", where, note)
    for first, second in _ALTERNATIVES:
        if not {first, second} & {*found, *given}:
            note = f"give the name as `variables.{first}` or `variables.{second}`, or set `layout`"
            log.error(f"the scenario file seems to have no `{first}`", place, note, seen)
    log.raise_errors()
    are_rates = "prices" not in found
    numbered = found.pop("rates" if are_rates else "prices")
    return Names(
        {key: next(iter(each.values())) for key, each in found.items()}, numbered, are_rates
    )


def _matching(
    key: str, pattern: str, number: str, names: Iterable[str], place: Place, log: Log
) -> dict[float, str]:
    expression = re.escape(normalise_name(re.sub(r"\*+", "*", pattern))).replace(r"\*", ".*?")
    compiled = re.compile(expression.replace(re.escape(number), _FIGURE))
    matches: dict[float, str] = {}
    for name in names:
        if match := compiled.fullmatch(normalise_name(name)):
            value = (figure(match[1]) if compiled.groups else 0) or 0.0
            if value in matches:
                message = f"`{key}` could be `{matches[value]}` or `{name}`"
                log.error(message, place, f"say which in `variables.{key}`")
                break
            matches[value] = name
    return matches


def years_of(times: Floats, unit: TimeUnit | None, place: Place) -> Integers:
    """The year end that each time is, or -1 for a time within a year."""
    _record_start(start := times.min(), place)
    if 190001 <= start <= 220012:  # year and month, as in 202512
        times, unit = times // 100 * 12 + times % 100, "months"
    elif 1900 <= start <= 2200 or (unit is None and np.any(times % 1)):
        unit = "years"
    if unit is None and times.max() > 0:
        message = f"the time steps run to {times.max():g}, which could be years or months"
        raise refusal(message, place, 'give `time_unit = "years"`, `"quarters"` or `"months"`')
    if 0 < start < 1900:
        note = "the valuation date is step 0, which gives the curve and the base of each index"
        raise refusal(f"the scenarios start at step {start:g}, not 0", place, note)
    elapsed = (times - times.min()) / _STEPS_A_YEAR[unit or "years"]
    years = np.where(np.abs(elapsed - elapsed.round()) < 1e-3, elapsed.round(), -1).astype(np.int64)
    present = np.unique(years[years >= 0])
    if len(gaps := np.flatnonzero(present != np.arange(len(present)))):
        raise refusal(f"the scenarios have no step at the end of year {gaps[0]}", place)
    return years


def _record_start(start: float, place: Place) -> None:
    """The first step dates the file, if it is a year, or a year and a month."""
    year, month = divmod(int(start), 100) if start > 2200 else (int(start), 0)
    if 1900 <= year <= 2200 and month <= 12:
        last = month_of(date(year, month or 12, 1))[1]
        where = "its first time step"
        record_reading(
            FileDate("scenarios.file", place.file, where, date(year, month or 1, 1), last)
        )


def number_scenarios(numbers: Integers, place: Place, log: Log) -> tuple[Integers, Integers]:
    """The scenarios' own numbers in order, and the index among them of each row."""
    distinct, indices = np.unique(numbers, return_inverse=True)
    if distinct[0] == 0 and len(distinct) > 1:
        note = "if it is the certainty equivalent, take it out of the file"
        log.warn("scenario 0 counts like any other, and results call it 1", place, note)
    if len(gaps := np.flatnonzero(np.diff(distinct) > 1)):
        log.warn(f"the scenarios' numbers skip {distinct[gaps[0]] + 1}", place)
    return distinct, indices


def lay_out(
    keys: tuple[Integers, Integers],
    shape: tuple[int, int],
    describe: Callable[[int, int], str],
    place: Callable[[int | None], Place],
) -> Integers:
    """The one row that holds each pair of keys. Rows whose first key is -1 are left out."""
    rows = np.flatnonzero(keys[0] >= 0)
    cells = keys[0][rows] * shape[1] + keys[1][rows]
    order = np.argsort(cells, kind="stable")
    rows, cells = rows[order], cells[order]
    if len(twice := np.flatnonzero(np.diff(cells) == 0)):
        what = describe(*divmod(int(cells[twice[0]]), shape[1]))
        message = f"{what} is given twice, here and in row {place(int(rows[twice[0]])).line}"
        note = "if the file holds several economies or runs, keep one with the table's `where`"
        raise refusal(message, place(int(rows[twice[0] + 1])), note)
    if absent := shape[0] * shape[1] - len(cells):
        first = int(np.argmax(np.append(cells != np.arange(len(cells)), True)))
        note = f"{format_count(absent, 'row')} in all would be needed: was the file cut short?"
        raise refusal(
            f"there is no row for {describe(*divmod(first, shape[1]))}", place(None), note
        )
    return rows.reshape(shape)


def assemble(
    names: Names, load: Callable[[str], ScenarioSeries], settings: ScenarioSettings
) -> Grid:
    """Turn rates into prices and scale each index to start at 1, or say what is wrong."""
    log, are_rates = Log(), names.are_rates
    single = {key: load(name) for key, name in names.single.items()}
    curves = {term: load(name) for term, name in sorted(names.numbered.items()) if term > 0}
    for name, series in single.items():
        note = "it must be a level, such as 1.05 or 105, and not a year's return"
        _check_positive(series, series.values, f"`{name}`", note, log)
    if "deflator" in single:
        off = np.abs(single["deflator"].values[:1] - 1) > _ROUNDING
        _report(single["deflator"], off, "the deflator at the valuation date is not 1", "", log)
    if not are_rates:
        refuse_unused(settings, ("compounding", "rates_in_percent"), "with prices", log)
    elif settings.compounding is None:
        note = 'give `compounding = "annual"` or `compounding = "continuous"`'
        raise refusal("the file's rates need their compounding", settings.origin.place(), note)
    if not curves:
        raise refusal("the file's curves have no maturity after 0", settings.origin.place("file"))
    prices = [_prices(series, term, are_rates, settings, log) for term, series in curves.items()]
    log.raise_errors()
    levels = {name: series.values / series.values[0] for name, series in single.items()}
    deflator = levels.pop("deflator") if "deflator" in levels else 1 / levels.pop("cash")
    return Grid(np.array(list(curves)), np.stack(prices, axis=1), deflator, levels)


def _prices(
    series: ScenarioSeries, maturity: float, are_rates: bool, settings: ScenarioSettings, log: Log
) -> Floats:
    what, prices = f"the {maturity:g}-year {'rate' if are_rates else 'price'}", series.values
    note = "a price is that of 1 paid at maturity; rates go under `variables.rates`"
    with np.errstate(all="ignore"):
        if are_rates:
            note = "if the rates are in per cent, give `rates_in_percent = true`"
            rates = series.values / (100 if settings.rates_in_percent else 1)
            prices = np.exp(-maturity * continuous(rates, settings.compounding or "annual"))
        today = -np.log(prices[:1]) / maturity
        uneven = np.abs(today - today[0, 0]) > _ROUNDING
    _check_positive(series, prices, what, note, log)
    absurd = (today < LOWEST_RATE) | (today > HIGHEST_RATE)
    _report(series, absurd, f"{what} at the valuation date is not plausible", note, log)
    _report(series, uneven, f"{what} at the valuation date differs between scenarios", "", log)
    return prices


def _check_positive(series: ScenarioSeries, values: Floats, what: str, note: str, log: Log) -> None:
    blank = np.isnan(series.values)
    _report(series, blank, f"{what} is missing", "", log)
    impossible = ~blank & ~((values > 0) & (values < np.inf))
    _report(series, impossible, f"{what} is impossible", note, log)


def _report(series: ScenarioSeries, bad: Flags, message: str, note: str, log: Log) -> None:
    if bad.any():
        year, scenario = np.argwhere(bad)[0].tolist()
        value = series.values[year, scenario]
        shown = "" if np.isnan(value) else f": {value:.8g}"
        others = f"the same in {format_count(int(bad.sum()) - 1, 'other cell')}" * int(
            bad.sum() > 1
        )
        log.error(message + shown, series.place(year, scenario), note, others)
