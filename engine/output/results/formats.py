"""How tables and JSON are written."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from enum import StrEnum
from pathlib import PurePath
from typing import Any


class TableFormat(StrEnum):
    csv = "csv"
    csv_fr = "csv-fr"
    """Semicolons and decimal commas, which a French Excel opens with a double click."""
    parquet = "parquet"


def json_text(value: Any) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False)


def plain(value: Any) -> Any:
    """In JSON's own types. It has no NaN: a figure that cannot be estimated is null."""
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, PurePath):
        return value.as_posix()
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
