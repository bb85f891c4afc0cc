"""Our own layout in Parquet, read a row group at a time so that it need not fit in memory.

Rows are in order of scenario, then year. The file's metadata has, under `rulelang.scenarios`, a
JSON object with `version`, `scenarios`, `years`, `antithetic` and, if it is known,
`valuation_date`.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from attrs import astuple, evolve, field, frozen

from engine.files.readings import ColumnReading, FileDate, TableReading, record_reading
from engine.files.source import TableSource
from engine.scenarios.imported import Grid
from engine.scenarios.layouts.export import Export
from engine.scenarios.layouts.rows import OURS, row_blocks
from engine.scenarios.layouts.series import Names, ScenarioSeries, assemble, find_names
from engine.scenarios.settings import ScenarioSettings
from rulelang.arrays import Integers
from rulelang.diagnostics import Place, refusal
from rulelang.text import record_streamed

VERSION = 1

_KEY = b"rulelang.scenarios"
_SETTING = "scenarios.file"
_MOST_BYTES_SENT = 10**9
"""A pickle holds the file up to this size. Beyond it, memory would run short on the way."""


@frozen(eq=False)
class ParquetStore:
    path: Path
    count: int
    years: int
    paired: bool
    _names: Names
    _settings: ScenarioSettings
    _stamp: tuple[int, int]
    _footer: Any = field(repr=False)
    """Kept, as parsing it takes longer the larger the file."""
    _starts: Integers = field(repr=False)
    """The first row of each row group, and the number of rows."""
    _content: bytes | None = field(default=None, repr=False)
    """The file itself, in a copy that was sent to another machine."""

    def __reduce__(self) -> tuple[type[ParquetStore], tuple[Any, ...]]:
        sent = self
        if self._content is None and self._stamp[0] <= _MOST_BYTES_SENT:
            with _reading(self.path):
                sent = evolve(self, content=self.path.read_bytes())
                self._require_unchanged()
        return ParquetStore, astuple(sent, recurse=False)

    def read(self, first: int, count: int) -> Grid:
        steps, names = self.years + 1, self._names
        start, stop = first * steps, (first + count) * steps
        low, high = np.searchsorted(self._starts, [start, stop - 1], side="right") - 1
        wanted = ["scenario", "year", *names.every]
        with _reading(self.path):
            if self._content is None:
                self._require_unchanged()
            source = self.path if self._content is None else pa.BufferReader(self._content)
            with pq.ParquetFile(
                source, metadata=self._footer, page_checksum_verification=True
            ) as file:
                table = file.read_row_groups(range(low, high + 1), wanted, use_threads=False)
            table = table.slice(start - self._starts[low], stop - start)
            columns = {name: table[name].to_numpy().astype(np.float64) for name in wanted}
        scenario, year = np.divmod(np.arange(start, stop), steps)
        if (astray := (columns["scenario"] != scenario + 1) | (columns["year"] != year)).any():
            place = Place(str(self.path), start + int(astray.argmax()) + 1, "scenario")
            raise refusal("the rows are not in order of scenario and year", place)

        def series(name: str) -> ScenarioSeries:
            return ScenarioSeries(
                columns[name].reshape(count, steps).T,
                lambda year, index: Place(str(self.path), start + index * steps + year + 1, name),
            )

        return assemble(names, series, self._settings)

    def _require_unchanged(self) -> None:
        place = Place(str(self.path))
        if self._stamp[0] > _MOST_BYTES_SENT and not self.path.exists():
            note = "a file of over 1 GB is not sent to a cluster: workers need it at the same path"
            raise refusal("this scenario file is not there", place, note)
        if _stamp(self.path) != self._stamp:
            raise refusal("this file has changed since it was opened", place)


def open_parquet(source: TableSource, settings: ScenarioSettings) -> ParquetStore | None:
    """None unless the source is a whole file that `write_parquet` made."""
    if source.file is None or source != TableSource(source.file):
        return None
    path, place = source.file.resolve(), Place(source.name)
    try:
        stamp, footer = _stamp(path), pq.read_metadata(path)
        text = (footer.metadata or {})[_KEY]
    except (pa.ArrowException, OSError, KeyError):
        return None
    with _reading(path):
        header = json.loads(text)
        if header["version"] != VERSION:
            message = f"this file has version {header['version']} of the scenario layout"
            raise refusal(message, place, f"this release reads version {VERSION}: upgrade rulelang")
        count, years, paired = int(header["scenarios"]), int(header["years"]), header["antithetic"]
        columns = (
            ColumnReading("scenario", "", "", 1, count),
            ColumnReading("year", "", "", 0, years),
        )
        record_reading(TableReading(_SETTING, source.name, footer.num_rows, columns=columns))
        if day := header.get("valuation_date"):
            day = date.fromisoformat(day)
            record_reading(FileDate(_SETTING, source.name, "its metadata", day, day))
    if footer.num_rows != count * (years + 1) or not footer.num_rows:
        message = (
            f"this file has {footer.num_rows:,} rows, and was written with {count * (years + 1):,}"
        )
        raise refusal(message, place, "to keep a part of a set, convert it with fewer scenarios")
    sizes = [footer.row_group(group).num_rows for group in range(footer.num_row_groups)]
    names = find_names(footer.schema.names, OURS, settings, place)
    starts = np.cumsum([0, *sizes])
    record_streamed(path)
    return ParquetStore(path, count, years, bool(paired), names, settings, stamp, footer, starts)


def write_parquet(export: Export, path: Path) -> None:
    header = {
        "version": VERSION,
        "scenarios": export.count,
        "years": export.years,
        "antithetic": export.scenarios.paired,
        **({"valuation_date": str(export.valuation_date)} if export.valuation_date else {}),
    }
    tables = (pa.table(block, metadata={_KEY: json.dumps(header)}) for block in row_blocks(export))
    first = next(tables)
    options = {"use_dictionary": False, "write_statistics": False, "write_page_checksum": True}
    with pq.ParquetWriter(path, first.schema, **options) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise refusal("this scenario file is damaged or gone", Place(str(path))) from error
