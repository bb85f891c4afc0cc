"""`.ods`, the format of LibreOffice. Its rows and cells are run-length coded, and are read so."""

from __future__ import annotations

import re
from datetime import date, datetime
from itertools import product
from typing import Any
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from attrs import define, evolve, field

from engine.files.cells import UNCALCULATED
from engine.files.dates import EPOCH_1900
from engine.files.layout import Area
from engine.files.workbooks.grid import Address, Grid, by_column, is_too_sparse, too_sparse

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_FIGURES = ("float", "percentage", "currency")


@define
class _Runs:
    """A sheet, as areas of equal cells."""

    filled: list[tuple[Area, Any]] = field(factory=list)
    merged: list[Area] = field(factory=list)
    hidden: list[range] = field(factory=list)
    units: set[tuple[int, str]] = field(factory=set)
    height: int = 0

    def add(self, row: Element) -> None:
        top, left = self.height + 1, 1
        self.height += _count(row, "rows-repeated")
        for cell in row:
            right = left + _count(cell, "columns-repeated") - 1
            if (value := _value(cell)) != "":
                self.filled.append((Area(top, left, self.height, right), value))
            if cell.get(f"{_OFFICE}value-type") == "float" and isinstance(value, float):
                self.units.add((left, _unit(_shown(cell), value)))
            down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if down * across > 1:
                self.merged.append(Area(top, left, top + down - 1, left + across - 1))
            left = right + 1
        if row.get(f"{_TABLE}visibility", "visible") != "visible":
            self.hidden.append(range(top, self.height + 1))


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self._sheets: dict[str, _Runs] = {}
        self._epoch, runs = EPOCH_1900, _Runs()
        with archive.open("content.xml") as content:
            for _, element in iterparse(content):
                if element.tag == f"{_TABLE}table-row":
                    runs.add(element)
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    self._sheets[element.get(f"{_TABLE}name", "")], runs = runs, _Runs()
                elif element.tag == f"{_TABLE}null-date":
                    stated = element.get(f"{_TABLE}date-value", EPOCH_1900.isoformat())
                    self._epoch = date.fromisoformat(stated[:10])
        self.names = list(self._sheets)

    def grid(self, sheet: str, name: str) -> Grid:
        runs, cells = self._sheets[sheet], dict[Address, Any]()
        size = sum((a.bottom - a.top + 1) * (a.right - a.left + 1) for a, _ in runs.filled)
        if is_too_sparse(size, len(runs.filled)):
            raise too_sparse(name, runs.filled[-1][0][2:])
        for (top, left, bottom, right), value in runs.filled:
            cells |= dict.fromkeys(product(range(top, bottom + 1), range(left, right + 1)), value)
        grid = Grid.of_cells(cells, name)
        ends = (grid.rows.searchsorted([run.start, run.stop]) for run in runs.hidden)
        hidden = frozenset(row for start, stop in ends for row in grid.rows[start:stop].tolist())
        units = by_column(runs.units)
        return evolve(grid, merged=runs.merged, hidden=hidden, epoch=self._epoch, units=units)


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _value(cell: Element) -> Any:
    kind = cell.get(f"{_CALC}value-type") or cell.get(f"{_OFFICE}value-type")
    if kind in _FIGURES:
        stored = cell.get(f"{_OFFICE}value")
        shown = _shown(cell) if f"{_TABLE}formula" in cell.attrib else ""
        if shown.startswith(("#", "Err:")) and not shown.startswith("##"):
            return shown  # OpenOffice stores an error as 0.
        return UNCALCULATED if stored is None else float(stored)
    if kind == "error":
        return _shown(cell) or "#N/A"
    if kind == "date":
        return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"][:19])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "").lower() == "true"
    if kind is None and f"{_TABLE}formula" in cell.attrib and not len(cell):
        return UNCALCULATED
    return cell.get(f"{_OFFICE}string-value") or _shown(cell)


def _unit(shown: str, value: float) -> str:
    """The words after a figure, unless it is shown with fewer digits than it has."""
    is_whole = len(re.findall(r"\d", shown)) >= len(f"{abs(value):.0f}")
    return re.sub(r".*\d", "", shown).strip() if is_whole else ""


def _shown(cell: Element) -> str:
    """Its paragraphs, without those of a comment."""
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    return "\n".join("".join(line.itertext()) for line in cell.iterfind(f"{_TEXT}p"))
