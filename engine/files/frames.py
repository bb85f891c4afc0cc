"""Tables whose columns already have types: pandas frames and Parquet files."""

from __future__ import annotations

import decimal
from datetime import date
from typing import Any

import numpy as np

from engine.files.cells import Cells
from engine.files.layout import Sheet, check_size, header_text
from rulelang.diagnostics import Place, refusal


def read_frame(frame: Any, name: str) -> Sheet:
    """Rows are counted from 1. An index that has a name is a column like any other."""
    check_size(len(frame), len(frame.columns), name)
    levels = [level for level in frame.index.names if level and level not in frame.columns]
    series = [frame.index.get_level_values(level).to_series() for level in levels]
    series += [frame.iloc[:, position] for position in range(frame.shape[1])]
    headers = tuple(map(header_text, [*levels, *frame.columns]))
    return Sheet(name, headers, tuple(map(_cells, series)), np.arange(len(frame)), None, ".")


def read_parquet(data: bytes, name: str) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_size(file.metadata.num_rows, file.metadata.num_columns, name)
        table = file.read()
        table.validate(full=True)  # Text is not decoded until it is used.
        frame = table.to_pandas()
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise refusal("this Parquet file is damaged or cut short", Place(name)) from error
    return read_frame(frame, name)


def _cells(series: Any) -> Cells:
    if series.dtype.kind == "M":
        return np.asarray(series.dt.tz_localize(None).to_numpy(), dtype="datetime64[D]")
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufb":
        return np.asarray(series.to_numpy())
    if series.dtype.type is str and series.dtype.storage == "pyarrow":  # Nothing but text.
        return np.asarray(series.to_numpy(dtype=object, na_value=""))
    cells = np.array(series.astype(object).to_numpy(), dtype=object)
    cells[series.isna().to_numpy()] = ""
    if set(map(type, cells)) <= {str, float, int, bool}:
        return cells
    return np.fromiter(map(_ordinary, cells), dtype=object, count=len(cells))


def _ordinary(cell: object) -> object:
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, decimal.Decimal):
        return float(cell)
    return cell if isinstance(cell, str | int | float | date) else str(cell)
