"""A column of cells, whatever file it came from, and the names that stand above columns.

A column is a NumPy array: of numbers or dates from a typed source, or else of Python objects, which
are text in a CSV file and of any type in a spreadsheet. An empty cell is "", NaN or NaT.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import datetime, time
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from rulelang.arrays import Flags, Integers

T = TypeVar("T")

Cells: TypeAlias = NDArray[Any]

_PLAIN = str.maketrans(
    {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # Japanese full width
    | dict.fromkeys("\t\n\xa0\u2002\u2003\u2007\u2008\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("−–—‐‑―─", "-")
    | dict.fromkeys("\xad\u200b\u200e\u200f\u202a\u202c\u2060", "")
    | {"’": "'", "￥": "¥"}
)
# What R, pandas, SQL and Excel write for no value. Excel's `#N/A` is an error, not a blank.
_NO_VALUE = frozenset({"", "na", "n/a", "nan", "nat", "<na>", "null", "none"})
# Excel's errors in English, French, German and Italian, and the hashes of a column too narrow.
_ERROR = re.compile(
    r"#(?:n/?[adv]|div/0|val(?:ue|eur|ore)|wert|r[eé]f|rif|bezug|n[ao]me?|num|nombre|zahl|null?o?"
    r"|spill|calc)[!?]?(?: .*)?|###+|err:\d+",
    re.IGNORECASE,
)
UNCALCULATED = "an uncalculated formula"
"""What stands in a cell whose formula has no result."""
_IGNORED_IN_NAMES = re.compile(r"[\s_\u0300-\u036f]|(?<=[a-z])-(?=[a-z])")


def as_text(cell: object) -> str:
    """A cell as its owner sees it: the number 12.0 is `12`."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return str(cell).lower() if isinstance(cell, bool) else str(cell)


def as_texts(cells: Cells) -> Cells:
    with suppress(TypeError):  # Quick, if all are text.
        return np.fromiter(map(str.strip, cells.tolist()), object, len(cells))
    return np.fromiter(map(as_text, cells.tolist()), object, len(cells))


def plain(text: str) -> str:
    """Text in lower case, with the look-alikes of digits, signs and spaces replaced."""
    return (text if text.isascii() else text.translate(_PLAIN)).strip().lower()


def says_nothing(cell: object) -> bool:
    return plain(as_text(cell)) in _NO_VALUE


def is_error(text: str) -> bool:
    """Whether it is what a spreadsheet shows for a formula that failed or never ran."""
    return text == UNCALCULATED or bool(_ERROR.fullmatch(text))


def column_letters(number: int) -> str:
    """As a spreadsheet names its columns: 1 is `A`, and 27 is `AA`."""
    before, last = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def matching_names(wanted: str, names: Iterable[str]) -> list[str]:
    """The name that is spelt just so or, failing that, those that differ only in what
    `normalise_name` drops. `T1_1` finds `t11`, unless there is a `T1_1` or a `t1_1`."""
    every = list(names)
    for fold in (str, str.casefold, normalise_name):
        if found := [name for name in every if fold(name) == fold(wanted)]:
            return found
    return []


def decoded(cell: object, codes: Mapping[str, object]) -> object:
    """What a cell means, if it is one of these codes."""
    found = matching_names(as_text(cell), codes)
    return codes[found[0]] if len({codes[code] for code in found}) == 1 else cell


@lru_cache(maxsize=4096)
def normalise_name(name: str) -> str:
    """What is left of a name without its letter case, accents, spaces and underscores."""
    return _IGNORED_IN_NAMES.sub("", unicodedata.normalize("NFKD", plain(name)))


def filled(cells: Cells) -> Flags:
    if cells.dtype.kind in "fM":
        return np.asarray(~np.isnan(cells))
    if cells.dtype.kind == "O":
        with suppress(TypeError):  # Quick, if all are text.
            return np.fromiter(map(bool, map(str.strip, cells.tolist())), bool, len(cells))
        return np.array([not isinstance(c, str) or bool(c.strip()) for c in cells.tolist()], bool)
    return np.ones(cells.shape, dtype=bool)


def last_filled(is_filled: Flags) -> Integers:
    """For each position, the last that is filled up to it, or else the first of all."""
    return np.maximum.accumulate(np.where(is_filled, np.arange(is_filled.size), 0))


def per_distinct(cells: Cells, read: Callable[[Any], T]) -> tuple[list[T], Integers]:
    """Read each distinct cell once. Gives the results, and each row's position among them."""
    items = cells.tolist()
    distinct = dict.fromkeys(items)
    if cells.dtype.kind == "O" and (0 in distinct or 1 in distinct):  # as keys, True is 1.0
        items = [as_text(item) if isinstance(item, bool) else item for item in items]
        distinct = dict.fromkeys(items)
    if len(distinct) == len(items):
        return list(map(read, items)), np.arange(len(items))
    position = dict(zip(distinct, range(len(distinct)), strict=True))
    rows = np.fromiter(map(position.__getitem__, items), np.int64, len(items))
    return [read(item) for item in position], rows


def each(cells: Cells, read: Callable[[Any], object], dtype: Any) -> Cells:
    results, rows = per_distinct(cells, read)
    return np.array(results, dtype=dtype)[rows]


def quoted(cell: object) -> str:
    text = " ".join(as_text(cell).split())
    return f"`{text if len(text) <= 40 else text[:37] + '...'}`"
