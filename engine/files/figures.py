"""Numbers as people write them: `1 234,56`, `1,234.56`, `2,5 %`, `(120)`, `25bp`, `1 200 €`.

Each cell is read twice, with a decimal point and with a decimal comma. A cell that can be read
only one way shows which mark its column uses. One that reads both ways with different values,
such as `1,234`, shows nothing, and waits for its caller to settle the mark.
"""

from __future__ import annotations

import math
import re

import numpy as np
from attrs import frozen

from engine.files.cells import Cells, as_text, per_distinct, plain, says_nothing
from engine.files.source import Decimal
from rulelang.arrays import Flags, Floats

YES = frozenset(
    {"true", "t", "yes", "y", "vrai", "oui", "o", "vero", "s", "si", "sì", "wahr", "ja"}
)
NO = frozenset({"false", "f", "no", "n", "faux", "non", "falso", "falsch", "nein"})

_LONGEST = 64
_CURRENCY = r"(?:[€$£¥₹円\\]|eur|usd|gbp|jpy|chf|inr)"  # Shift-JIS has ¥ where ASCII has \.
_FIGURE = re.compile(
    rf"(?P<sign>[-+▲△]?) *(?:{_CURRENCY} *(?P<inner_sign>-?))?"
    r"(?P<digits>[0-9.,]|[0-9.,][0-9., ']*[0-9.,])(?:e(?P<exponent>[-+]?[0-9]{1,3}))?"
    rf" *(?:(?P<unit>%|‰|bps?|[km]€|[kmt]eur|(?:千|万|百万|億)円)|{_CURRENCY})?(?P<last_sign>[-+]?)"
)
_DIGITS = re.compile(r"[-+\d\s.,'/:年月日歳]+")
_DASH = re.compile(rf"(?:{_CURRENCY} *)?-(?: *{_CURRENCY})?")
_NO_CENTS = re.compile(rf"(?<=\d)([.,])--?(?= *{_CURRENCY}?$)")
_EXPONENTS: dict[str | None, int] = {
    None: 0,
    "%": -2,
    "‰": -3,
    "bp": -4,
    "bps": -4,
    "万円": 4,
    "億円": 8,
    **dict.fromkeys(("k€", "keur", "teur", "千円"), 3),
    **dict.fromkeys(("m€", "meur", "百万円"), 6),
}
_GROUPED = r"[1-9][0-9]{0,2}(?P<gap>[%s' ])[0-9]{3}(?:(?P=gap)[0-9]{3})*"
_LAKHS = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
_WITH_POINT = re.compile(rf"({_GROUPED % ','}|{_LAKHS}|[0-9]*)(?:\.(?P<fraction>[0-9]*))?")
_WITH_COMMA = re.compile(rf"({_GROUPED % '.'}|[0-9]*)(?:,(?P<fraction>[0-9]*))?")
_NO_GAPS = str.maketrans("", "", ".,' ")
_NO_DIGITS = str.maketrans("", "", "0123456789eE+- \n")
_MARKS: tuple[Decimal, ...] = (".", ",")
_SPACED = re.compile(r"(?:(?:-?(?:[1-9]\d{0,2}(?: \d{3})++|\d++)(?:[.,]\d++)?)?\n)*+")
# A line whose mark cannot be a thousands separator.
_TELLING = re.compile(r"^(?! *[-+]?[1-9]\d{0,2}[.,]\d{3} *$).*[.,]", re.MULTILINE)


@frozen
class Figures:
    """A column read under each decimal mark, with NaN where a cell cannot be read so."""

    readings: dict[Decimal, Floats]
    blank: Flags
    has_unit: Flags
    """The cell says `%`, `bp` or `k€` itself."""
    shown: dict[Decimal, int]
    """For each mark, how many cells can be read with it alone."""

    @property
    def unreadable(self) -> Flags:
        return np.isnan(self.readings["."]) & np.isnan(self.readings[","]) & ~self.blank

    @property
    def ambiguous(self) -> Flags:
        point, comma = self.readings["."], self.readings[","]
        if point is comma:
            return np.zeros(len(point), dtype=bool)
        return np.asarray(np.abs(point - comma) > 0)


def read_figures(cells: Cells, decimal: Decimal | None = None, *, flags: bool = False) -> Figures:
    """Read a column. With `flags`, true and false are 1 and 0."""
    if cells.dtype.kind in ("iufb" if flags else "iuf"):
        return _settled(cells.astype(np.float64), {})
    types = set(map(type, cells.tolist()))
    if types == {str} and (figures := _simple(cells.tolist(), decimal)):
        return figures
    if types == {float}:
        return _settled(cells.astype(np.float64), {})
    results, rows = per_distinct(cells, lambda cell: _read_cell(cell, flags))
    point, comma, blank, has_unit = np.array(results, dtype=np.float64).reshape(-1, 4)[rows].T
    point[np.isinf(point)], comma[np.isinf(comma)] = np.nan, np.nan
    alone = (~np.isnan(point) & np.isnan(comma), ~np.isnan(comma) & np.isnan(point))
    shown = {mark: int(only.sum()) for mark, only in zip(_MARKS, alone, strict=True) if only.any()}
    return Figures({".": point, ",": comma}, blank > 0, has_unit > 0, shown)


def looks_like_figure(text: str) -> bool:
    """Whether it is a number, or digits in some other form such as a date's, and not words."""
    text = plain(text[:_LONGEST])
    is_number = _FIGURE.fullmatch(text.strip("()")) or _DIGITS.fullmatch(text)
    return bool(is_number) and any(map(str.isdigit, text))


def is_dash(cell: object) -> bool:
    """Whether it is how Excel's accounting format shows 0, and how people mark a gap."""
    return isinstance(cell, str) and bool(_DASH.fullmatch(plain(cell)))


def _settled(values: Floats, shown: dict[Decimal, int]) -> Figures:
    blank = np.isnan(values)
    values[np.isinf(values)] = np.nan
    return Figures({".": values, ",": values}, blank, np.zeros(len(values), dtype=bool), shown)


def _simple(lines: list[str], decimal: Decimal | None) -> Figures | None:
    """The fast path: nothing but digits, signs, spaces, and one mark that is not in doubt."""
    text = "\n".join(lines).replace("\xa0", " ").replace("\u202f", " ")
    others = text.translate(_NO_DIGITS)
    shown: dict[Decimal, int] = {mark: others.count(mark) for mark in _MARKS if mark in others}
    if sum(shown.values()) != len(others) or len(shown) > 1:
        return None
    if shown and not (decimal in shown if decimal else _TELLING.search(text)):
        return None
    spaced = " " in text and _SPACED.fullmatch(text + "\n")
    if spaced or "," in shown:
        if text.count("\n") >= len(lines):
            return None
        lines = (text.replace(" ", "") if spaced else text).replace(",", ".").split("\n")
    if "" in lines:
        lines = [line or "nan" for line in lines]
    try:
        return _settled(np.fromiter(map(float, lines), np.float64, len(lines)), shown)
    except ValueError:
        return None


def _read_cell(cell: object, flags: bool) -> tuple[float, float, bool, bool]:
    """The value with a point, the value with a comma, whether blank, whether it has a unit."""
    if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e308:
        return float(cell), float(cell), False, False
    text = _NO_CENTS.sub(r"\g<1>00", plain(as_text(cell)))  # As in the German `100,-`.
    bracketed = text.startswith("(") and text.endswith(")")
    found = len(text) <= _LONGEST and _FIGURE.fullmatch(text[1:-1].strip() if bracketed else text)
    if not found:
        truth = float(text in YES) if flags and (text in YES or text in NO) else math.nan
        return truth, truth, says_nothing(text), False
    sign, inner_sign, digits, exponent, unit, last_sign = found.groups()
    signs = sign + (inner_sign or "") + last_sign + "-" * bracketed
    if len(signs) > 1:
        return math.nan, math.nan, False, False
    # The unit goes into the exponent, so that `2.5%` is the very same float as `0.025`.
    power = int(exponent or 0) + _EXPONENTS[unit]
    sign = "" if signs in ("", "+") else "-"
    point, comma = _WITH_POINT.fullmatch(digits), _WITH_COMMA.fullmatch(digits)
    if exponent:  # nobody groups the digits of 1.234e5
        point, comma = (None if each and each["gap"] else each for each in (point, comma))
    return _value(sign, point, power), _value(sign, comma, power), False, bool(unit)


def _value(sign: str, digits: re.Match[str] | None, power: int) -> float:
    if not digits or not (digits[1] or digits["fraction"]):
        return math.nan
    return float(f"{sign}{digits[1].translate(_NO_GAPS)}.{digits['fraction'] or 0}e{power}")
