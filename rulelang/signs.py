"""The per cent sign outside a rule file, where it is easily lost.

A Windows batch file strips `%`, so that `--set x=0.5%` arrives as `x=0.5`, which is 50%. A command
line can therefore spell it `pc`, and a bare rate that looks a hundred times too large is doubted.
"""

from __future__ import annotations

import re

from rulelang.diagnostics import Log, Place, Where
from rulelang.figures import has_rate_unit, read_figure, show
from rulelang.vocabulary import RATE


class Typed(float):
    """A figure from a command line or a fund file. It is `bare` if it was given no unit."""

    bare: bool

    def __new__(cls, value: float, bare: bool = False) -> Typed:
        made = super().__new__(cls, value)
        made.bare = bare
        return made


def read_typed(text: str) -> Typed | None:
    """A figure as in a rule file, or with `pc` for `%`; or None.

    >>> read_typed("0.5pc"), read_typed("0.5pc").bare, read_typed("0.5").bare
    (0.005, False, True)
    """
    text = with_percent_sign(text.strip().replace("−", "-"))
    value = read_figure(text)
    return None if value is None else Typed(value, not has_rate_unit(text))


def with_percent_sign(text: str) -> str:
    """The text with `%` for each `pc` that follows a figure."""
    return re.sub(r"(?i)(?<=[0-9.])(\s?)pc\b", r"\1%", text)


def with_pc(text: str) -> str:
    """The text with `pc` for each `%` that follows a figure, so that a batch file keeps it."""
    return re.sub(r"(?<=[0-9.])\s?%", "pc", text)


def is_bare(value: float) -> bool:
    """Whether it may be meant in per cent. A program loses no sign, but may count in per cent."""
    return value.bare if isinstance(value, Typed) else abs(value) > 1


def suggest_per_cent(value: float, where: Where) -> str:
    """The hint that a figure is in per cent, spelt for its place: a flag, a fund file, or rules."""
    written = f"{value:.10g}%"
    if not isinstance(where, Place):
        return f"did you mean `{written}`?"
    if where.file.startswith("--"):
        return f"did you mean `{with_pc(written)}`? A batch file strips `%`, and keeps `pc`"
    return f'did you mean "{written}"?'


def warn_of_lost_sign(
    name: str, value: float, usual: float | None, where: Where, log: Log, bounded: bool = False
) -> None:
    """Warn of a bare rate whose hundredth is more likely than itself.

    `usual` is the value that it replaces, if any. It is `bounded` if a range has vouched for it.
    """
    size = abs(value)
    if usual is None:
        far = size > 1
    elif usual == 0:
        far = not bounded and size > 0.1
    else:
        # Beyond ten times, the hundredth is the nearer of the two. Small rates are often written
        # as fractions, so they need more; and few rates are over 100%, so those need less.
        times = 50 if size < 0.05 else 2 if size > 1 and not bounded else 10
        far = size >= 0.01 and size > times * abs(usual)
    if far and is_bare(value):
        message = f"as a rate, `{name}` = {value:.10g} is {show(value, RATE)}"
        beside = "" if usual is None else f"it is otherwise {show(usual, RATE)}; "
        confirm = f"{beside}if {show(value, RATE)} is right, write it in per cent"
        log.warn(message, where, suggest_per_cent(value, where), confirm)
