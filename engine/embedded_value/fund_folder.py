"""Writes a fund as a folder that stands alone: its settings, its tables and its own rule files."""

from __future__ import annotations

import json
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import attrs

from engine.files.formats import source_bytes
from engine.files.source import TableSource
from engine.fund import Fund
from rulelang.analysis.files import SUFFIX, library_names
from rulelang.diagnostics import Place, refusal

FUND_FILE = "fund.toml"
_MARKET = "market"


def write_fund(fund: Fund, folder: Path, heading: str) -> Path:
    """All the files or none. Its rules and params must be those that its settings name."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise refusal("this is not an empty folder", Place(str(folder)), "choose another")
    files = _files(fund, heading)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as name:
        draft = Path(name)
        for relative, content in files.items():
            (draft / relative).parent.mkdir(parents=True, exist_ok=True)
            (draft / relative).write_bytes(content)
        for path in sorted(draft.iterdir(), key=lambda each: each.name == FUND_FILE):
            path.replace(folder / path.name)
    return folder / FUND_FILE


def _files(fund: Fund, heading: str) -> dict[str, bytes]:
    rules, files = _own_rules(fund)

    def kept(name: str, content: bytes) -> str:
        while files.setdefault(name, content) != content:
            name = f"other_{name}"
        return name

    def portable(raw: Any, read: Any, key: str) -> Any:
        """A setting as written, with any file that it names brought into the folder."""
        if isinstance(read, TableSource) and read.file is None:
            table = read.frame.to_csv(index=bool(read.frame.index.name), lineterminator="\n")
            name = "curve" if key == "points" else key
            return {"file": kept(f"{name}.csv", table.encode()), "decimal": "."}
        if isinstance(read, TableSource) and read.file:
            name = kept(read.file.name, source_bytes(read))
            return {**raw, "file": name} if isinstance(raw, Mapping) else name
        if not isinstance(raw, Mapping):
            return raw
        inner = attrs.asdict(read, recurse=False) if attrs.has(type(read)) else read
        return {k: portable(v, inner[k], k) for k, v in raw.items() if v is not None}

    keys = portable(fund.settings.origin.values, fund.settings, "") | {"rules": rules}
    if fund.market:
        keys["market_fund"] = f"{_MARKET}/{FUND_FILE}"
        files |= {f"{_MARKET}/{k}": v for k, v in _files(fund.market, heading).items()}
    comments = (f"# {line}" for line in heading.splitlines())
    return files | {FUND_FILE: "\n".join([*comments, *_toml(keys), ""]).encode()}


def _own_rules(fund: Fund) -> tuple[str, dict[str, bytes]]:
    """What the key `rules` should say, and the files from outside the library, as they lie."""
    library, sources = library_names(), fund.program.sources
    own = {
        Path(os.path.abspath(each.name)): each.text  # noqa: PTH100 (links are not to be followed)
        for each in sources
        if each.name.removesuffix(SUFFIX) not in library
    }
    if not own:
        return sources[-1].name.removesuffix(SUFFIX), {}
    root = os.path.commonpath([path.parent for path in own])
    files = {path.relative_to(root).as_posix(): text.encode() for path, text in own.items()}
    return list(files)[-1], files


def _toml(keys: Mapping[str, Any]) -> Iterator[str]:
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
