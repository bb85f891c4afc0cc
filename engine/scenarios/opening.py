"""From the `[curve]` and `[scenarios]` tables of a fund file to a set of scenarios."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from attrs import asdict

from engine.files.source import TableSource
from engine.scenarios.curves import Curve
from engine.scenarios.economy import RISKS, Economy, Inflation
from engine.scenarios.generator import GeneratedScenarios
from engine.scenarios.hull_white import HullWhite
from engine.scenarios.opening_curve import open_curve
from engine.scenarios.paths import Scenarios
from engine.scenarios.ratings import Ratings, read_ratings
from engine.scenarios.settings import (
    Correlations,
    CurveSettings,
    ScenarioSettings,
    refuse_unused,
)
from rulelang.arrays import Floats
from rulelang.diagnostics import InputError, Log, join_names, refusal

if TYPE_CHECKING:
    from engine.scenarios.calibration import Calibration

DEFAULT_COUNT = 1000
DEFAULT_SEED = 1

_ILLUSTRATIVE = {
    "mean_reversion": 0.05,
    "rate_volatility": 0.007,
    "equity_volatility": 0.18,
    "property_volatility": 0.1,
    "inflation": 0.02,
}
_INFLATION_MEAN_REVERSION = 0.3
_MODEL_KEYS = (
    "mean_reversion",
    "rate_volatility",
    "swaptions",
    "equity_volatility",
    "property_volatility",
    "inflation_volatility",
    "inflation_mean_reversion",
    "correlations",
    "real_world",
    "jumps",
    "credit",
)
_FILE_KEYS = ("layout", "variables", "compounding", "rates_in_percent", "time_unit", "as_cash")


def open_scenarios(curve: CurveSettings | None, settings: ScenarioSettings, log: Log) -> Scenarios:
    """Generated scenarios, or those of a file. Their `count` is the number to use by default.

    Warnings go to `log`. So do errors, which are then raised together.
    """
    own, scenarios = Log(), None
    with own.collecting():
        if settings.file:
            scenarios = _imported(settings.file, curve, settings, own)
        else:
            scenarios = _generated(curve, settings, own)
    log.add(own)
    if own.failed or scenarios is None:
        raise InputError(log)
    return scenarios


def _imported(
    source: TableSource, curve: CurveSettings | None, settings: ScenarioSettings, log: Log
) -> Scenarios:
    from engine.scenarios.layouts.reading import read_scenarios

    refuse_unused(settings, _MODEL_KEYS, "with a scenario `file`", log)
    if curve is not None:
        log.warn("the curve is the scenario file's, so `[curve]` is ignored", curve.origin.place())
    if settings.seed is not None:
        log.warn("the seed has no effect on a scenario file", settings.origin.place("seed"))
    return read_scenarios(source, settings, log)


def _generated(curve: CurveSettings | None, settings: ScenarioSettings, log: Log) -> Scenarios:
    at = settings.origin
    refuse_unused(settings, _FILE_KEYS, "without a scenario `file`", log)
    correlations = _correlations(settings, log)
    if curve is None:
        raise refusal("scenarios need a `[curve]` to start from, or a `file`", at.place())
    today = open_curve(curve, log)
    calibration = _calibrated(today, settings, log)
    given = {key: getattr(settings, key) for key in _ILLUSTRATIVE}
    if calibration:
        given["mean_reversion"] = calibration.model.mean_reversion
        given["rate_volatility"] = calibration.model.volatility
    if assumed := {key: _ILLUSTRATIVE[key] for key, value in given.items() if value is None}:
        figures = join_names(f'{key} = "{value * 100:g}%"' for key, value in assumed.items())
        note = "state your own under `[scenarios]`"
        log.warn(f"the scenarios use the illustrative {figures}", at.place(), note)
    given |= assumed
    reversion, premium = settings.inflation_mean_reversion, curve.illiquidity_premium or 0.0
    economy = Economy(
        HullWhite(today, given["mean_reversion"], given["rate_volatility"]),
        given["equity_volatility"],
        given["property_volatility"],
        Inflation(
            given["inflation"],
            settings.inflation_volatility or 0.0,
            _INFLATION_MEAN_REVERSION if reversion is None else reversion,
        ),
        correlations,
        settings.real_world,
        settings.jumps,
        settings.credit,
        read_ratings(settings.credit, premium, log) if settings.credit else None,
        premium,
    )
    seed = DEFAULT_SEED if settings.seed is None else settings.seed
    paired = settings.antithetic is not False
    count = settings.count or DEFAULT_COUNT
    scenarios = GeneratedScenarios(economy, seed, paired, count, calibration)
    if ratings := economy.ratings:
        _warn_of_thin_spreads(ratings, scenarios.pricing.chain.losses, log)
    return scenarios


def _warn_of_thin_spreads(ratings: Ratings, losses: Floats, log: Log) -> None:
    if names := [name for name, loss in zip(ratings.names, losses, strict=True) if loss < -1e-9]:
        log.warn(
            f"the spread of {join_names(names)} is fitted only by a negative rate of default",
            ratings.place,
            "it is less than downgrades and any illiquidity premium take of it",
        )


def _calibrated(curve: Curve, settings: ScenarioSettings, log: Log) -> Calibration | None:
    if settings.swaptions is None:
        return None
    from engine.scenarios.calibration import calibrate_to_table

    refuse_unused(settings, ["rate_volatility"], "with `swaptions`, which decide it", log)
    return calibrate_to_table(curve, settings.swaptions, settings.mean_reversion, log)


def _correlations(settings: ScenarioSettings, log: Log) -> Floats:
    matrix = np.eye(len(RISKS))
    for pair, correlation in asdict(settings.correlations or Correlations()).items():
        one, other = map(RISKS.index, pair.split("_"))
        matrix[one, other] = matrix[other, one] = correlation
    least = np.linalg.eigvalsh(matrix)[0]
    if least < -1e-12:
        log.error(
            "these correlations cannot all hold at once",
            settings.origin.place("correlations"),
            f"their matrix is not positive semi-definite: it has the eigenvalue {least:.3g}",
            "two risks that both move closely with a third must move together too; "
            "a correlation that is not written is 0",
        )
    return matrix
