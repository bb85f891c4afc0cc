"""Settings as TOML text."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any


def toml_lines(keys: Mapping[str, Any]) -> Iterator[str]:
    """A table that names a `file` stays on one line."""
    tables = {k: v for k, v in keys.items() if isinstance(v, Mapping) and "file" not in v}
    yield from _pairs({key: value for key, value in keys.items() if key not in tables})
    for name, table in tables.items():
        yield from ("", f"[{name}]", *_pairs(table))


def _pairs(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        yield f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
