"""Opens a scenario file in any layout, and looks over its first scenarios."""

from __future__ import annotations

import numpy as np

from engine.files.source import TableSource
from engine.scenarios.curves import Linear
from engine.scenarios.imported import Grid, ImportedScenarios, Store
from engine.scenarios.layouts.parquet import open_parquet
from engine.scenarios.layouts.prophet import read_prophet
from engine.scenarios.layouts.rows import read_rows
from engine.scenarios.layouts.simbel import read_simbel
from engine.scenarios.paths import INDICES, MOST_YEARS
from engine.scenarios.sampling import estimate
from engine.scenarios.settings import ScenarioSettings, refuse_unused
from rulelang.diagnostics import Log, Place

_READERS = {
    "rulelang": read_rows,
    "moodys": read_rows,
    "prophet": read_prophet,
    "simbel": read_simbel,
}
_SAMPLE = 128
_LEAP = 0.4
"""A continuous yearly rate, of inflation or forward, beyond which a file has a slip."""


def read_scenarios(source: TableSource, settings: ScenarioSettings, log: Log) -> ImportedScenarios:
    layout = settings.layout or ("simbel" if source.file and source.file.is_dir() else "rulelang")
    if layout in ("rulelang", "simbel") and settings.time_unit != "years":
        refuse_unused(settings, ["time_unit"], f"with the layout `{layout}`, which is yearly", log)
    ours = open_parquet(source, settings) if layout == "rulelang" else None
    store: Store = ours or _READERS[layout](source, settings, log)
    sample = store.read(0, min(store.count, _SAMPLE))
    paired = settings.antithetic
    if paired is None:
        paired = ours.paired if ours else _mirrored(sample)
    scenarios = ImportedScenarios(
        Place(source.name),
        store,
        Linear(sample.maturities, -np.log(sample.prices[0, :, 0]) / sample.maturities),
        count=settings.count or store.count,
        years=min(len(sample.deflator) - 1, MOST_YEARS),
        paired=paired,
        missing=frozenset(INDICES) - sample.indices.keys() - set(settings.stand_ins),
        as_cash=settings.as_cash,
        inflation=settings.inflation,
    )
    _look_over(scenarios, sample, log)
    _warn_of_leaps(sample, scenarios.place, log)
    return scenarios


def _mirrored(sample: Grid) -> bool:
    """Whether neighbours move in opposite ways, in logarithms about each year's mean.

    A wrong yes would do no harm: independent scenarios taken in pairs still give honest errors.
    """
    whole = sample.count // 2 * 2
    logs = np.log([sample.prices[:, 0], sample.deflator, *sample.indices.values()])[..., :whole]
    if whole < 4:
        return False
    logs -= logs.mean(axis=-1, keepdims=True)
    return bool(np.sum((logs[..., ::2] + logs[..., 1::2]) ** 2) < 0.1 * np.sum(logs**2) - 1e-12)


def _look_over(scenarios: ImportedScenarios, sample: Grid, log: Log) -> None:
    longest = sample.maturities[-1]
    if longest < scenarios.years:
        message = f"the file's curves end at {longest:g} years, before its last year"
        note = "longer prices and the certainty equivalent keep the last forward rate"
        log.warn(message, scenarios.place, note)
    if scenarios.years:
        mean, error = estimate(sample.deflator[1], paired=False)
        price = scenarios.curve.discount(1)
        if abs(mean - price) > 0.002 + 6 * np.nan_to_num(error):
            message = (
                f"the mean deflator after a year is {mean:.4f}, but the curve gives {price:.4f}"
            )
            note = "check `time_unit`, `rates_in_percent` and the names under `variables`"
            log.warn(message, scenarios.place, note)


def _warn_of_leaps(sample: Grid, place: Place, log: Log) -> None:
    """A slip of units in one column or year, which no martingale test may happen to meet."""
    steps = np.maximum(np.diff(sample.maturities, prepend=0), 1)[:, np.newaxis]
    forwards = np.diff(np.log(sample.prices), axis=1, prepend=0) / steps
    for year, term, scenario in np.argwhere(np.abs(forwards) > _LEAP)[:1]:
        where = f"in scenario {scenario + 1}, year {year}"
        log.warn(f"{where}, prices leap at the term {sample.maturities[term]:g}", place)
    if (index := sample.indices.get("price_index")) is not None:
        for year, scenario in np.argwhere(np.abs(np.diff(np.log(index), axis=0)) > _LEAP)[:1]:
            rise = index[year + 1, scenario] / index[year, scenario] - 1
            log.warn(f"in scenario {scenario + 1}, year {year + 1}, inflation is {rise:.0%}", place)
