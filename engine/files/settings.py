"""Settings files: TOML, or a dict from Python, checked against attrs classes.

A class is its own schema. `structure` reads the annotations of its fields, and `setting` adds
bounds. Every fault is reported, at the line of its key, before anything is built from it.

    @frozen
    class Scenarios:
        count: int = setting(1000, low=2)
        volatility: Rate = setting(0.01, low=0)
        origin: Section = field(factory=Section, eq=False, repr=False)

    scenarios = structure(Scenarios, read_settings(path).section("scenarios"), log)

A field named `origin` is no key: it receives the section, so that later checks can cite a line.

A class with a static method `expand` also has a short form: `expand(value)` gives the keys that a
lone value stands for, or None if it is no such value. One with `TELLING_KEYS` gives way to the
other members of a union for a table that has none of those keys.
"""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from functools import cache
from pathlib import Path, PurePath
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    TypeAlias,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

import attrs
from attrs import NOTHING, evolve, field, frozen

from engine.files.toml import Keys, parse_toml, plain_spaces
from rulelang.diagnostics import InputError, Log, Place, Source, did_you_mean, join_names, refusal
from rulelang.text import MEGABYTE, read_text

T = TypeVar("T")

Rate: TypeAlias = Annotated[float, "rate"]
"""A fraction, written `0.025`, `"2.5%"`, `"2,5 %"` or `"250bp"`."""

LARGEST_FILE = MEGABYTE
NO_KEY = {"key": False}
"""The metadata of a field that the program fills in, and no file may."""

_RATE = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+))\s*(%|bps?)", re.IGNORECASE)
_LOOKS_LIKE_FIGURE = re.compile(r"[-+−]?[\d\s.,]+(%|bps?)?\s*", re.IGNORECASE)
_SCALARS: dict[Any, tuple[type | tuple[type, ...], str]] = {
    bool: (bool, "true or false"),
    int: (numbers.Real, "a whole number"),
    float: (numbers.Real, "a number"),
    Rate: (numbers.Real, 'a rate such as 0.025 or "2.5%"'),
    str: (str, "text in quotes"),
    date: ((date, str), "a date such as 2025-12-31"),
    Path: ((str, PurePath), "a file name in quotes"),
}


@frozen
class Section:
    """Raw settings, and where each one was written. `Section(values)` wraps a plain dict."""

    values: Mapping[str, Any] = field(factory=dict)
    file: str = "settings"
    folder: Path = Path()
    """What file names are relative to."""
    keys: Keys = ()
    """The way from the top of the file to this section."""
    places: Mapping[Keys, Place] = field(factory=dict, repr=False)
    text: str = field(default="", repr=False)
    """Of the whole file, for a copy to keep its comments."""

    def place(self, *keys: str | int) -> Place:
        """Where a key is written or, failing that, the nearest table around it."""
        way = (*self.keys, *keys)
        while way and way not in self.places:
            way = way[:-1]
        return self.places.get(way, Place(self.file))

    def name(self, *keys: str | int) -> str:
        """A key as messages call it: `scenarios.seed`, or `lapses[1]` for a list's first item."""
        way = (*self.keys, *keys)
        return "".join(f"[{k + 1}]" if isinstance(k, int) else f".{k}" for k in way).lstrip(".")

    def section(self, key: str) -> Section:
        """The table under a key, which is empty if the key is absent."""
        values = self.values.get(key, {})
        if not isinstance(values, Mapping):
            raise refusal(f"`{self.name(key)}` must be a table of settings", self.place(key))
        return evolve(self, values=values, keys=(*self.keys, key))

    def without(self, *keys: str) -> Section:
        return evolve(self, values={k: v for k, v in self.values.items() if k not in keys})

    def override(self, changes: Mapping[str, Any], by: str = "the options") -> Section:
        """A copy with dotted keys such as `scenarios.seed` replaced. Messages blame `by`."""
        values, places = self.values, dict(self.places)
        for dotted, value in changes.items():
            keys = dotted.split(".")
            way = (*self.keys, *keys)
            values = _replaced(values, keys, value)
            places = {k: place for k, place in places.items() if k[: len(way)] != way}
            places[way] = Place(by)
        return evolve(self, values=values, places=places)


def read_settings(path: Path) -> Section:
    source = Source(str(path), read_text(path, limit=LARGEST_FILE))
    values, lines = parse_toml(source)
    places = {keys: Place(source.name, line) for keys, line in lines.items()}
    return Section(values, source.name, path.parent, (), places, plain_spaces(source.text))


def setting(
    default: Any = NOTHING,
    *,
    low: float | None = None,
    high: float | None = None,
    above: float | None = None,
) -> Any:
    """A field whose numbers, also in a list or table, lie in `low..high` and exceed `above`."""
    return field(default=default, metadata={_Bounds: _Bounds(low, high, above)})


def structure(cls: type[T], section: Section, log: Log) -> T:
    """Build `cls` from a section, or raise `InputError` with everything that is wrong in it."""
    try:
        built: T = _record(cls, section.values, section)
    except InputError as error:
        log.add(error.diagnostics)
        raise InputError(log) from None
    return built


@frozen
class _Bounds:
    low: float | None = None
    high: float | None = None
    above: float | None = None

    def broken_by(self, number: float, *, rate: bool) -> str | None:
        def shown(bound: float) -> str:
            return f"{bound * 100:g}%" if rate else f"{bound:,.15g}"

        if self.low is not None and number < self.low:
            return f"at least {shown(self.low)}"
        if self.above is not None and number <= self.above:
            return f"more than {shown(self.above)}"
        if self.high is not None and number > self.high:
            return f"at most {shown(self.high)}"
        return None


def _replaced(values: Any, keys: Sequence[str], value: Any) -> Any:
    if not keys:
        return value
    table = values if isinstance(values, Mapping) else {}
    return {**table, keys[0]: _replaced(table.get(keys[0]), keys[1:], value)}


def _inside(at: Section, key: str | int) -> Section:
    return evolve(at, keys=(*at.keys, key))


@cache
def _annotations(cls: type) -> dict[str, Any]:
    return get_type_hints(cls, include_extras=True)


def is_key(attribute: attrs.Attribute[Any]) -> bool:
    """Whether a file may set this field of a class."""
    return attribute.init and attribute.name != "origin" and attribute.metadata != NO_KEY


def _settable(cls: Any) -> dict[str, Any]:
    return {each.alias: each for each in attrs.fields(cls) if is_key(each)}


def _record(cls: Any, values: Mapping[str, Any], at: Section) -> Any:
    log, known = Log(), _settable(cls)
    given = {"origin": evolve(at, values=values)} if "origin" in attrs.fields_dict(cls) else {}
    for key, value in values.items():
        if key in known:
            kind, bounds = _annotations(cls)[known[key].name], known[key].metadata.get(_Bounds)
            with log.collecting():
                given[key] = _convert(kind, value, _inside(at, key), bounds or _Bounds())
        else:
            note = did_you_mean(str(key), known) or f"the keys here are {join_names(known)}"
            log.error(f"unknown key `{at.name(str(key))}`", at.place(key), note)
    for key, each in known.items():
        if key not in values and each.default is NOTHING:
            note = f"it is {_described(_annotations(cls)[each.name])}"
            log.error(f"the key `{at.name(key)}` is missing", at.place(), note)
    log.raise_errors()
    try:
        return cls(**given)
    except ValueError as error:
        raise refusal(str(error.args[0]), at.place()) from None


def _members(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _convert(declared: Any, value: Any, at: Section, bounds: _Bounds) -> Any:
    if hasattr(value, "tolist"):  # a NumPy array or scalar
        value = value.tolist()
    kind = max(_members(declared), key=lambda member: _fit(member, value))
    if not _fit(kind, value):
        raise _wrong(_described(declared), value, at, _hint(declared, value))
    shape, arguments = get_origin(kind), get_args(kind)
    if attrs.has(kind):
        if isinstance(value, kind):
            return value
        return _record(kind, value if isinstance(value, Mapping) else _expanded(kind, value), at)
    if shape is tuple:
        kinds = arguments[:1] * len(value) if arguments[-1] is ... else arguments
        if len(kinds) != len(value):
            raise _wrong(f"a list of {len(kinds)} items", value, at)
        return tuple(_items(dict(enumerate(value)), kinds, at, bounds).values())
    if shape in (dict, Mapping):
        return _items({str(k): v for k, v in value.items()}, arguments[1:] * len(value), at, bounds)
    if kind in (int, float, Rate):
        return _number(kind, value, at, bounds)
    if kind is date:
        return _date(value, at)
    return _path(value, at) if kind is Path else value


def _items(
    values: Mapping[Any, Any], kinds: Sequence[Any], at: Section, bounds: _Bounds
) -> dict[Any, Any]:
    log, items = Log(), {}
    for (key, value), kind in zip(values.items(), kinds, strict=True):
        with log.collecting():
            items[key] = _convert(kind, value, _inside(at, key), bounds)
    log.raise_errors()
    return items


def _expanded(cls: Any, value: Any) -> Any:
    return cls.expand(value) if hasattr(cls, "expand") else None


def _fit(kind: Any, value: Any) -> float:
    """How well a value's shape suits one member of a union: 0 is not at all."""
    shape = get_origin(kind)
    if kind in (Any, object):
        return 1
    if kind is NoneType:
        return 4 * (value is None)
    if shape is Literal:
        return 4 * any(type(value) is type(word) and value == word for word in get_args(kind))
    if shape is tuple:
        return 2 * isinstance(value, list | tuple)
    if shape in (dict, Mapping):
        return 2 * isinstance(value, Mapping)
    if attrs.has(kind):
        if isinstance(value, Mapping):
            if hasattr(kind, "TELLING_KEYS") and kind.TELLING_KEYS.isdisjoint(value):
                return 1
            return 1 + 2 * _share_known(kind, value)
        return 4 if isinstance(value, kind) else _expanded(kind, value) is not None
    if kind == Rate and isinstance(value, str):
        return 3 * bool(_LOOKS_LIKE_FIGURE.fullmatch(value))
    if isinstance(value, bool):
        return 4 * (kind is bool)
    return 2 * isinstance(value, _SCALARS[kind][0]) + (type(value) is kind)


def _share_known(cls: Any, values: Mapping[str, Any]) -> float:
    """The share of these keys that a class takes. A `Literal` field must match too."""
    kinds = {key: _annotations(cls)[each.name] for key, each in _settable(cls).items()}
    taken = [
        key in kinds and (get_origin(kinds[key]) is not Literal or value in get_args(kinds[key]))
        for key, value in values.items()
    ]
    return sum(taken) / max(len(taken), 1)


def _number(kind: Any, value: Any, at: Section, bounds: _Bounds) -> float:
    if isinstance(value, str):
        found = _RATE.fullmatch(value.strip().replace("−", "-"))
        if not found:
            raise _wrong(_described(kind), value, at, _hint(kind, value))
        value = f"{found[1].replace(',', '.')}e-{2 if found[2] == '%' else 4}"
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise _wrong("a finite number", number, at)
    if kind is int and not number.is_integer():
        raise _wrong("a whole number", value, at)
    bare_rate = kind == Rate and not isinstance(value, str)
    if bare_rate and abs(number) > 1:
        message = f"`{at.name()}` is a rate, and {number:g} could be {number:g}% or {number:.0%}"
        raise refusal(message, at.place(), f'write "{number:g}%" or {number / 100:g}')
    if bound := bounds.broken_by(number, rate=kind == Rate):
        shown = f"{number * 100:g}%" if kind == Rate else f"{number:,.15g}"
        in_per_cent = bare_rate and not bounds.broken_by(number / 100, rate=True)
        note = f'did you mean "{number:g}%"?' if in_per_cent else ""
        raise refusal(f"`{at.name()}` must be {bound}, not {shown}", at.place(), note)
    return int(value) if kind is int else number


def _date(value: date | str, at: Section) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    with suppress(ValueError):
        return date.fromisoformat(value.strip())
    raise _wrong(_described(date), value, at)


def _path(value: str | PurePath, at: Section) -> Path:
    """Text is relative to the settings file. A `Path` from Python is taken as it is."""
    if isinstance(value, PurePath):
        return Path(value)
    if re.search(r"[\x00-\x1f]", value):
        note = "put a Windows path in single quotes, 'data\\table.csv', or use /"
        message = f"in `{at.name()}`, a backslash between double quotes was read as a control code"
        raise refusal(message, at.place(), note)
    if not value.strip():
        raise _wrong(_described(Path), value, at)
    return at.folder / value.strip().replace("\\", "/")


def _described(declared: Any) -> str:
    words: list[str] = []
    for kind in _members(declared):
        if get_origin(kind) is Literal:
            words += [
                f'"{word}"' if isinstance(word, str) else str(word) for word in get_args(kind)
            ]
        elif get_origin(kind) is tuple:
            words.append("a list in square brackets")
        elif kind in _SCALARS:
            words.append(_SCALARS[kind][1])
        elif kind is not NoneType:
            words.append(getattr(kind, "DESCRIPTION", "a table of settings"))
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} or {last}" if others else last


def _hint(declared: Any, value: Any) -> str:
    if not isinstance(value, str):
        return ""
    kinds = _members(declared)
    if {int, float, Rate} & set(kinds) and re.fullmatch(r"[-+]?[\d\s.,]+", value):
        return "write a number without quotes, and with a decimal point"
    words = [str(word) for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    return did_you_mean(value, words)


def _wrong(wanted: str, value: Any, at: Section, note: str = "") -> InputError:
    if isinstance(value, str):
        shown = f'"{value[:60]}"'
    elif isinstance(value, numbers.Real | date | time | None):
        shown = str(value).lower() if isinstance(value, bool) else str(value)[:60]
    elif isinstance(value, list | tuple):
        shown = f"a list of {len(value)}"
    else:
        shown = "a table" if isinstance(value, Mapping) else f"a {type(value).__name__}"
    return refusal(f"`{at.name()}` must be {wanted}, not {shown}", at.place(), note)
