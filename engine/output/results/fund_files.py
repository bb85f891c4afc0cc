"""A fund written out as one flat folder, as `roll` and `compress` leave it.

A file that the fund needs is copied, byte for byte, if its name is free. Any other is named by its
path from the folder, as is a very large one, or a scenario file, which may be one of a set.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from engine.files.csv_writer import csv_bytes
from engine.files.mortality.source import MortalityTable
from engine.files.settings import is_key
from engine.files.source import TableSource
from engine.files.toml_writer import toml_text
from engine.files.writer import is_free, write_files
from engine.output.results.folder import replaceable
from engine.valuation.fund import Fund
from rulelang.analysis.files import SUFFIX, Disk, library_folder, library_names
from rulelang.diagnostics import Place, Source, join_names, refusal
from rulelang.text import MEGABYTE, read_bytes
from rulelang.vocabulary import RATE

FUND_FILE = "fund.toml"
_POLICIES_FILE, _MARKET_FILE, _RULES_FILE = "policies.csv", "market_fund.toml", "own.rules"
_LARGEST_COPY = 20 * MEGABYTE
_FIGURE = re.compile(r"\s*[-+]?[.,]?\d[\d\s.,]*([eE][-+]?\d+)?\s*(%|bp)?\s*")
_MADE_BY = "Made by"
_EARLIER_HEADING = re.compile(rf"\A# {_MADE_BY} `rulelang .*\n(#.*\n)*\n")


def require_room(folder: Path, fund: Fund) -> None:
    """Storing would refuse as much, but only after the long part."""
    old = replaceable(folder, fund.files)
    if taken := [n for n in (FUND_FILE, _POLICIES_FILE) if not (n in old or is_free(folder / n))]:
        raise refusal(
            f"this folder already has {join_names(taken)}", Place(str(folder)), "choose another"
        )


def write_fund(fund: Fund, folder: Path, heading: str) -> Path:
    """Into an empty folder: all the files or none. Gives the fund file."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise refusal("this is not an empty folder", Place(str(folder)), "choose another")
    contents = FundFiles(fund, folder, heading).contents
    write_files({folder / name: data for name, data in contents.items()})  # The fund file is last.
    return folder / FUND_FILE


class FundFiles:
    """The contents of a fund's folder.

    `heading` says what made it, after the words "Made by". `taken` are the folder's other files.
    """

    def __init__(self, fund: Fund, folder: Path, heading: str, taken: Iterable[str] = ()) -> None:
        self.contents: dict[str, bytes] = {}
        self.outside: list[str] = []
        """The files that the fund reads where they are."""
        self._folder = folder.resolve()
        self._scenarios = getattr(fund.settings.scenarios.file, "file", None)
        self._taken = {name.casefold() for name in (*taken, FUND_FILE, _MARKET_FILE)}
        self._prefix = ""
        self.contents[FUND_FILE] = self._fund(fund, heading)

    def _fund(self, fund: Fund, heading: str) -> bytes:
        raw = fund.settings.origin.without("market_fund", "params").values
        if "policies" in raw:  # First, so that they have the plain name.
            self._portable(raw["policies"], fund.settings.policies, "policies")  # type: ignore[attr-defined]
        keys = self._portable(raw, fund.settings, "") | {"rules": self._rules(fund)}
        if params := _params(fund):
            keys["params"] = params
        if fund.market:
            self._prefix = "market_"
            self.contents[_MARKET_FILE] = self._fund(fund.market, heading)
            keys["market_fund"] = _MARKET_FILE
        original = _EARLIER_HEADING.sub("", fund.settings.origin.text)
        lines = [f"{_MADE_BY} {heading}", "Other comments are those of the file that it came from."]
        comments = "".join(f"# {line}\n" for line in "\n".join(lines).splitlines())
        return f"{comments}\n{toml_text(keys, original).strip()}\n".encode()

    def _portable(self, raw: Any, read: Any, key: str) -> Any:
        """A setting as it was written, with any file that it names as the folder must name it."""
        if attrs.has(type(raw)):
            raw = attrs.asdict(raw, recurse=False, filter=lambda field, _: is_key(field))
        if isinstance(read, Path):
            return self._file(read)
        if isinstance(read, TableSource):
            keys = (
                {k: v for k, v in raw.items() if v is not None} if isinstance(raw, Mapping) else {}
            )
            if isinstance(read, MortalityTable) and "improvement" in keys:
                keys["improvement"] = self._portable(
                    keys["improvement"], read.improvement, "improvement"
                )
            if read.file:
                return keys | {"file": self._file(read.file)} if keys else self._file(read.file)
            if keys.pop("frame", read.frame) is None:  # One of pymort's, by its number.
                return keys
            return keys | {"file": self._frame(read.frame, key), "decimal": read.decimal or "."}
        if not isinstance(raw, Mapping):
            return raw.tolist() if hasattr(raw, "tolist") else raw
        inner = attrs.asdict(read, recurse=False) if attrs.has(type(read)) else read
        given = {str(k): v for k, v in raw.items() if v is not None}
        return {k: self._portable(v, inner[k], k) for k, v in given.items()}

    def _frame(self, frame: pd.DataFrame, key: str) -> str:
        if any(frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        data = csv_bytes(
            frame,
            [name for name, cells in frame.items() if _holds_only_figures(cells)],
            float_format=lambda figure: repr(float(figure)).removesuffix(".0"),
        )
        stem = "curve" if key == "points" else "".join(c if c.isalnum() else "_" for c in key)
        name = f"{self._prefix}{stem}.csv"
        while not self._copied({name: data}):
            name = f"other_{name}"
        return name

    def _file(self, path: Path) -> str:
        wanted = path != self._scenarios and path.stat().st_size <= _LARGEST_COPY
        if wanted and self._copied({path.name: read_bytes(path, limit=_LARGEST_COPY)}):
            return path.name
        return self._way_to(path)

    def _rules(self, fund: Fund) -> str:
        """Own files are copied together or not at all, since they name each other."""
        texts = {_whereabouts(each): each.text for each in fund.program.sources}
        library = {library_folder() / f"{name}{SUFFIX}": name for name in library_names()}
        if (main := list(texts)[-1]) in library:
            return library[main]
        own = {path: text for path, text in texts.items() if path not in library}
        names = {path: path.name if Disk().exists(path) else _RULES_FILE for path in own}
        beside = all(path.parent == main.parent and '"..' not in own[path] for path in own)
        if beside and self._copied({names[path]: own[path].encode() for path in own}):
            return names[main]
        if not Disk().exists(main):
            message = "these rules are in no file, and build on files that cannot go with them"
            raise refusal(message, Place(str(main)), "save them in a file, and name that")
        return self._way_to(main)

    def _copied(self, files: Mapping[str, bytes]) -> bool:
        new = {name: data for name, data in files.items() if self.contents.get(name) != data}
        names = {name.casefold() for name in new}
        if names & self._taken:
            return False
        self._taken |= names
        self.contents |= new
        return True

    def _way_to(self, path: Path) -> str:
        whole = path.parent.resolve() / path.name
        try:
            way = Path(os.path.relpath(whole, self._folder)).as_posix()
        except ValueError:  # on another drive
            way = whole.as_posix()
        if way not in self.outside:
            self.outside.append(way)
        return way


def _holds_only_figures(cells: pd.Series) -> bool:
    """A frame from Python may give its rates as texts."""
    texts = (cell for cell in cells if isinstance(cell, str) and cell)
    return cells.dtype.kind not in "OU" or all(map(_FIGURE.fullmatch, texts))


def _whereabouts(source: Source) -> Path:
    """A file of the library goes by its name there, which one of the user's may also have."""
    path, disk = library_folder() / source.name, Disk()
    return path if disk.exists(path) and disk.read(path) == source.text else Path(source.name)


def _params(fund: Fund) -> dict[str, Any]:
    """Those that are not as the rules' own text gives them, or that the fund file sets so."""
    written, params = fund.settings.origin.values.get("params", {}), {}
    for name, param in fund.program.params.items():
        if param.value == fund.settings.params.get(name):
            params[name] = written[name]
        elif param.value != param.default:  # A rate gets its sign, or it could look lost.
            per_cent = f"{Decimal(repr(param.value)).scaleb(2):f}%"
            params[name] = per_cent if param.type == RATE else param.value
    return params
