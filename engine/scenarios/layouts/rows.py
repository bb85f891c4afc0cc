"""One row for each scenario and time step: our own layout, and that of Moody's exports."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from attrs import asdict, evolve

from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import open_table
from engine.scenarios.imported import Grid
from engine.scenarios.layouts.export import Export, append_csv
from engine.scenarios.layouts.series import (
    ScenarioSeries,
    assemble,
    find_names,
    lay_out,
    number_scenarios,
    years_of,
)
from engine.scenarios.settings import ScenarioSettings, Variables
from rulelang.diagnostics import Log, refusal

BLOCK = 64
OURS = Variables(
    deflator="deflator",
    prices="price_{term}",
    equity="equity",
    property="property",
    price_index="price_index",
)
SCENARIO = Column("scenario", "whole", low=0, aliases=("trial", "simulation", "sim"))

_MOODYS = Variables(
    deflator="*.Deflator",
    cash="*.CashTotalReturnIndex",
    prices="*.NominalZCBP(Govt, {term}, 3)",
    rates="*.NominalSpotRate(Govt, {term}, 3)",
    equity="*.Equity.TotalReturnIndex",
    property="*.Property.TotalReturnIndex",
    price_index="*.InflationIndex",
)
_YEAR = Column("year", low=0, high=2200)
_TIMESTEP = Column("timestep", low=0, high=220012, aliases=("time", "step", "year"))


def read_rows(source: TableSource, settings: ScenarioSettings, log: Log) -> Grid:
    moodys = settings.layout == "moodys"
    time, usual = (_TIMESTEP, _MOODYS) if moodys else (_YEAR, OURS)
    opened = open_table(evolve(source, unread=("*",)), [SCENARIO, time], log)
    if settings.layout is None and not (opened.has(SCENARIO) and opened.has(time)):
        note = 'for another, give `layout = "moodys"`, `"prophet"` or `"simbel"`'
        message = "this table lacks the columns `scenario` and `year` of rulelang's layout"
        named = 'to name them: `file = { file = "...", columns = { scenario = "its header" } }`'
        raise refusal(message, opened.place, note, named)
    names = find_names(opened.headers, usual, settings, opened.place)
    table = opened.read([SCENARIO, time, *(Column(name, "any", None) for name in names.every)])
    unit = settings.time_unit if moodys else "years"
    years = years_of(table[time.name], unit, table.place(None, time.name))
    numbers, scenarios = number_scenarios(table["scenario"], table.place(None, "scenario"), log)
    rows = lay_out(
        (years, scenarios),
        (int(years.max()) + 1, len(numbers)),
        lambda year, scenario: f"year {year} of scenario {numbers[scenario]}",
        table.place,
    )

    def series(name: str) -> ScenarioSeries:
        return ScenarioSeries(
            table[name][rows], lambda year, index: table.place(rows[year, index], name)
        )

    return assemble(names, series, settings)


def row_blocks(
    export: Export, names: Variables = OURS, keys: tuple[str, str] = ("scenario", "year")
) -> Iterator[dict[str, Any]]:
    for first, paths in export.blocks(BLOCK):
        scenario, year = np.indices(paths.deflator.T.shape).reshape(2, -1)
        columns = {name: values.T.ravel() for name, values in export.named(paths, names).items()}
        yield {keys[0]: first + scenario + 1, keys[1]: year} | columns


def write_ours(export: Export, path: Path) -> None:
    for columns in row_blocks(export):
        append_csv(path, columns)


def write_moodys(export: Export, path: Path) -> None:
    names = Variables(**{key: name.replace("*", "ESG") for key, name in asdict(_MOODYS).items()})
    for columns in row_blocks(export, names, ("Trial", "Timestep")):
        append_csv(path, columns)
