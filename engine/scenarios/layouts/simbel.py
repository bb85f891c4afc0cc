"""SimBEL's folder: a file for each index, and one for each year's curves.

Every file has a row for each scenario. The columns are years, or maturities in a file of curves,
and they are known by their headers: the first four maturities are usually under a year. Indices are
levels with income reinvested, inflation is a price level too, and rates are annually compounded.
`noms_liens.csv`, if there is one, says which file is which.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from attrs import evolve, frozen

from engine.files.cells import normalise_name
from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import InputTable, open_table, read_table
from engine.scenarios.imported import Grid
from engine.scenarios.layouts.export import Export, append_csv
from engine.scenarios.layouts.series import Names, ScenarioSeries, assemble, figure, find_names
from engine.scenarios.settings import ScenarioSettings, Variables
from rulelang.diagnostics import Log, Place, format_count, refusal

_USUAL = Variables(
    deflator="Deflateur.csv",
    rates="Courbe_Taux_dans_{year}_an*.csv",
    equity="ActionsGlobales.csv",
    property="Immobilier.csv",
    price_index="Inflation.csv",
)
_LINKS = "noms_liens.csv"
_TYPES = {
    "deflator": "deflateur",
    "equity": "Action",
    "property": "Immo",
    "price_index": "Inflation",
}
_BLOCK = 512


@frozen
class _File:
    table: InputTable
    headers: dict[float, str]


def read_simbel(source: TableSource, settings: ScenarioSettings, log: Log) -> Grid:
    """As many scenarios and years as every file has."""
    folder, place = source.file, Place(source.name)
    if folder is None or not folder.is_dir():
        raise refusal(f"SimBEL's scenarios are a folder, and {source.name} is none", source.place())
    found = sorted(path for depth in ("*", "*/*", "*/*/*") for path in folder.glob(depth))
    paths = {path.name: path for path in found}
    listing = [path.name for path in found if path.is_file()]
    names = find_names(listing, _linked(paths.get(_LINKS), log), settings, place, "{year}")
    files = {}
    for name in names.every:
        with log.collecting():
            files[name] = _read(evolve(source, file=paths[name]), log)
    log.raise_errors()

    horizons = {
        name: _last_year(files[name].headers, paths[name]) for name in names.single.values()
    }
    years = min(_last_year(names.numbered, folder), *horizons.values())
    count = min(len(file.table) for file in files.values())
    if years < max(horizons.values()) or any(len(file.table) > count for file in files.values()):
        shared = f"{format_count(count, 'scenario')} and {format_count(years, 'year')}"
        log.warn(f"these files differ in size, and have {shared} in common", place)
    curves = [files[names.numbered[year]] for year in range(years + 1)]
    for file in curves:
        if file.headers.keys() != curves[0].headers.keys():
            raise refusal("the maturities differ from those of year 0", file.table.place())

    def series(cells: list[tuple[_File, float]]) -> ScenarioSeries:
        columns = [(file.table, file.headers[key]) for file, key in cells]
        values = np.array([table[header][:count] for table, header in columns])
        return ScenarioSeries(
            values, lambda year, index: columns[year][0].place(index, columns[year][1])
        )

    terms = {term: f"{term} years" for term in curves[0].headers}
    read = {name: series([(file, term) for file in curves]) for term, name in terms.items()}
    for name in names.single.values():
        read[name] = series([(files[name], year) for year in range(years + 1)])
    if names.are_rates:
        settings = evolve(settings, compounding=settings.compounding or "annual")
    return assemble(Names(names.single, terms, names.are_rates), read.__getitem__, settings)


def _linked(links: Path | None, log: Log) -> Variables:
    """The files that `noms_liens.csv` names, taking the first index of each type."""
    if links is None:
        return _USUAL
    columns = [Column("Nom", "text"), Column("Type", "text"), Column("num_index", "any", None)]
    table = read_table(TableSource(links), columns, log)
    last_first = np.argsort(table["num_index"], kind="stable")[::-1]
    named = {normalise_name(table["Type"][row]): table["Nom"][row] for row in last_first}
    return evolve(_USUAL, **{key: named.get(normalise_name(kind)) for key, kind in _TYPES.items()})


def _read(source: TableSource, log: Log) -> _File:
    opened = open_table(evolve(source, header_row=source.header_row or 1), [], log)
    headers: dict[float, str] = {}
    for header in filter(None, opened.headers):
        key = figure(header)
        if key is None or key in headers:
            raise refusal(
                f"the header `{header}` is not a year or maturity of its own", opened.place
            )
        headers[key] = header
    table = opened.read([Column(header, "any", None) for header in headers.values()])
    if len(gaps := np.flatnonzero(np.diff(table.rows) > 1)):
        message = "the row after this one is empty, so later scenarios may be out of step"
        raise refusal(message, table.place(int(gaps[0])))
    return _File(table, headers)


def _last_year(years: dict[float, str], path: Path) -> int:
    absent = next(year for year in range(len(years) + 1) if year not in years)
    if absent == 0 or absent < max(years):
        raise refusal(f"there is nothing for year {absent}", Place(str(path)))
    return absent - 1


def write_simbel(export: Export, folder: Path) -> None:
    for part in ("Simulation_Deflateurs", "Simulation_Indices", "Simulation_CourbeDesTaux"):
        (folder / part).mkdir(parents=True)
    for _, paths in export.blocks(_BLOCK):
        for name, values in export.named(paths, _USUAL).items():
            part = "Simulation_Deflateurs" if name == _USUAL.deflator else "Simulation_Indices"
            columns = {str(year): column for year, column in enumerate(values)}
            append_csv(folder / part / name, columns, french=True)
        for year, prices in enumerate(paths.prices):
            rates = {str(term): np.expm1(-np.log(prices[term]) / term) for term in export.terms}
            append_csv(folder / "Simulation_CourbeDesTaux" / _curves(year), rates, french=True)
    links = [
        (key, getattr(_USUAL, key), kind, 1 if key in ("equity", "property") else "")
        for key, kind in _TYPES.items()
        if key not in export.scenarios.missing
    ]
    rows = [("Fichier", "Nom", "Type", "num_index"), *links]
    rows.append(("yield_curve", _curves(0), "yield_curve", ""))
    text = "".join(";".join(map(str, row)) + "\n" for row in rows)
    (folder / _LINKS).write_text(text, encoding="utf-8")


def _curves(year: int) -> str:
    return f"Courbe_Taux_dans_{year}_an.csv"
