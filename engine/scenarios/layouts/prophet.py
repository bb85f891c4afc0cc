"""Prophet's tables: a row for each scenario and `CLASS, MEASURE, OS_TERM`, a column for each time.

A variable's name joins the three, as in `ZCB/PRICE/10`.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import open_table
from engine.scenarios.imported import Grid
from engine.scenarios.layouts.export import Export, append_csv
from engine.scenarios.layouts.rows import BLOCK, SCENARIO
from engine.scenarios.layouts.series import (
    ScenarioSeries,
    assemble,
    figure,
    find_names,
    lay_out,
    number_scenarios,
    years_of,
)
from engine.scenarios.settings import ScenarioSettings, Variables
from rulelang.diagnostics import Log, refusal

_USUAL = Variables(
    deflator="VALN/DEF/0",
    prices="ZCB/PRICE/{term}",
    rates="ZCB/SPOT_RATE/{term}",
    equity="EQUITIES/RET_IDX/0",
    property="REAL_ESTATE/RET_IDX/0",
    price_index="INFLN/INFLN_IDX/0",
)
_KEYS = (
    Column("class", "text"),
    Column("measure", "text"),
    Column("os_term", default=None, low=0, adds_up=False),
)


def read_prophet(source: TableSource, settings: ScenarioSettings, log: Log) -> Grid:
    """A table that has no column of scenarios holds one."""
    opened = open_table(source, [SCENARIO, *_KEYS], log)
    times = {header: time for header in opened.headers if (time := figure(header)) is not None}
    if not times:
        note = "their headers are the time steps, as in 0, 1, 2, or the years, as in 2025, 2026"
        raise refusal("this table has no column of values", opened.place, note)
    years = years_of(np.array(list(times.values())), settings.time_unit, opened.place)
    by_year = {year: header for year, header in zip(years, times, strict=True) if year >= 0}
    if len(by_year) < np.sum(years >= 0):
        raise refusal("two columns are for the same year end", opened.place)
    headers = [by_year[year] for year in sorted(by_year)]
    keys = [SCENARIO, *_KEYS] if opened.has(SCENARIO) else _KEYS
    table = opened.read([*keys, *(Column(header, "any", None) for header in headers)])

    parts = zip(table["class"], table["measure"], np.nan_to_num(table["os_term"]), strict=True)
    labels = [f"{kind}/{measure}/{term:g}" for kind, measure, term in parts]
    names = find_names(list(dict.fromkeys(labels)), _USUAL, settings, opened.place)
    position = {name: index for index, name in enumerate(names.every)}
    own_numbers = table["scenario"] if table.has("scenario") else np.ones(len(table), np.int64)
    numbers, scenarios = number_scenarios(own_numbers, table.place(), log)
    rows = lay_out(
        (np.array([position.get(label, -1) for label in labels]), scenarios),
        (len(position), len(numbers)),
        lambda name, scenario: f"`{names.every[name]}` in scenario {numbers[scenario]}",
        table.place,
    )

    def series(name: str) -> ScenarioSeries:
        own = rows[position[name]]
        values = np.array([table[header][own] for header in headers])
        return ScenarioSeries(values, lambda year, index: table.place(own[index], headers[year]))

    return assemble(names, series, settings)


def write_prophet(export: Export, path: Path) -> None:
    for first, paths in export.blocks(BLOCK):
        named = export.named(paths, _USUAL)
        values = np.stack(list(named.values()), axis=-1)
        labels = np.tile([name.split("/") for name in named], (values.shape[1], 1))
        columns = {"SIMULATION": np.arange(len(labels)) // len(named) + first + 1}
        columns |= dict(zip(("CLASS", "MEASURE", "OS_TERM"), labels.T.tolist(), strict=True))
        append_csv(path, columns | {str(year): each.ravel() for year, each in enumerate(values)})
