"""Reads `--vary`: the params that a study moves, and their values."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal

from engine.cli import options
from rulelang.diagnostics import Log, Place, refusal
from rulelang.signs import Typed

_VARY = Place("--vary")
_MOST_POINTS = 10_000


def read_vary(texts: Iterable[str], log: Log) -> dict[str, list[float] | None]:
    moved: dict[str, list[float] | None] = {}
    for text in texts:
        names, equals, values = (part.strip() for part in text.partition("="))
        with log.collecting():
            if not names or (equals and not values):
                raise refusal(f"`{text}` is not of the form name=a,b,c or name=low..high:n", _VARY)
            for name in [names] if equals else options.names(names) or ():
                if name in moved:
                    raise refusal(f"`{name}` is varied twice", _VARY)
                moved[name] = _read_values(values, log) if equals else None
    log.raise_errors()
    return moved


def _read_values(text: str, log: Log) -> list[float]:
    """Commas part the values, unless semicolons or `..` show that a comma is a decimal one."""
    if text.count("..") == 1 and ";" not in text and "," not in text:
        return _read_steps(text)
    if ";" in text or ".." in text:
        for part in re.split(r";|\.\.|:", text):
            options.read_value(part.strip(), "--vary")
    items = [item.strip() for item in re.split("[,;]", text)]
    if doubtful := re.search(r"(?<![0-9.])(-?[0-9]+),([0-9]+\s?(?:%|pc|bp))", text):
        whole, rest = doubtful.groups()
        message = f"`{doubtful[0]}` is read as two values, {whole} and {rest}"
        log.warn(message, _VARY, f"for one value, write `{whole}.{rest}`")
    return [options.read_value(item, "--vary") for item in items]


def _read_steps(text: str) -> list[float]:
    """In decimal, so that each value is the one that `--set` would read."""
    ends, colon, count = text.partition(":")
    if colon and not (
        re.fullmatch("[0-9]{1,5}", count.strip()) and 2 <= int(count) <= _MOST_POINTS
    ):
        message = f"after `:` comes the number of values, from 2 to {_MOST_POINTS:,}, not `{count}`"
        raise refusal(message, _VARY)
    first, _, last = ends.partition("..")
    start, stop = (options.read_value(end.strip(), "--vary") for end in (first, last))
    low, high = Decimal(repr(start)), Decimal(repr(stop))
    if not (low.is_finite() and high.is_finite()):
        raise refusal(f"the ends of `{text}` must be finite", _VARY)
    steps = int(count) - 1 if colon else 1
    return [start, *(Typed(float(low + (high - low) * k / steps)) for k in range(1, steps)), stop]
