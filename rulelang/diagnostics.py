"""One kind of message for the terminal, JSON and editors.

A diagnostic is a headline, a place, and notes that say what to do. A reader or a pass collects
them in a `Log` and goes on, so that the user sees every problem at once.
"""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

from attrs import define, field, frozen

Severity = Literal["error", "warning"]

_MOST_SHOWN = 50
_WIDEST_LINE = 160


@frozen
class Source:
    """The text of a file, with `\\n` line ends, and the name by which messages call it."""

    name: str
    text: str = field(repr=False)


@frozen
class Span:
    """The characters `start:end` of a source."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def place(self) -> Place:
        return Place(self.source.name, self.line, self.column)

    def to(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)


@frozen
class Place:
    """A position in a file. In a table, `line` is the row and `column` the column's header."""

    file: str
    line: int | None = None
    column: int | str | None = None

    def __str__(self) -> str:
        if isinstance(self.column, str):
            row = "" if self.line is None else f", row {self.line}"
            return f"{self.file}{row}, column `{self.column}`"
        return ":".join(str(part) for part in (self.file, self.line, self.column) if part)


@frozen
class Label:
    """A span to underline, and a few words to write under it."""

    span: Span
    text: str = ""


@frozen
class Diagnostic:
    """An error or a warning about the user's input: a message, its place, and what to do.

    `labels` are the spans to underline. Printing it shows them under their lines.

    >>> place = Place("a.csv", 2, "fee")
    >>> print(Diagnostic("warning", "no rule reads this", place, notes=("drop it",)))
    warning: no rule reads this
      --> a.csv, row 2, column `fee`
       = drop it
    """

    severity: Severity
    message: str
    place: Place | None = None
    labels: tuple[Label, ...] = ()
    notes: tuple[str, ...] = ()

    def to_json(self) -> dict[str, object]:
        """The diagnostic as a dict, as `--json` prints it."""
        return {
            "severity": self.severity,
            "message": self.message,
            "file": self.place and self.place.file,
            "line": self.place and self.place.line,
            "column": self.place and self.place.column,
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        gutter = " " * max((len(str(label.span.line)) for label in self.labels), default=2)
        lines = [f"{self.severity}: {self.message}"]
        if self.place:
            lines.append(f"{gutter}--> {self.place}")
        lines += _excerpts(self.labels, gutter)
        lines += [f"{gutter} = {note}" for note in self.notes]
        return "\n".join(lines)


Where = Place | Span | Label | Iterable[Label] | None


def diagnostic(severity: Severity, message: str, where: Where, *notes: str) -> Diagnostic:
    """Build a diagnostic, placed at its first label. Empty notes are left out."""
    kept = tuple(note for note in notes if note)
    if where is None or isinstance(where, Place):
        return Diagnostic(severity, message, where, (), kept)
    if isinstance(where, Span):
        where = Label(where)
    labels = (where,) if isinstance(where, Label) else tuple(where)
    return Diagnostic(severity, message, labels[0].span.place, labels, kept)


class InputError(Exception):
    """The exception for bad files or arguments. `diagnostics` has every problem that was found.

    >>> import rulelang
    >>> try:
    ...     rulelang.loads("input ppb: money  decide limit = ppb + 2%")
    ... except InputError as error:
    ...     print(error.diagnostics[0].message)
    cannot add a rate to an amount of money
    """

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return render(self.diagnostics)


def refusal(message: str, where: Where = None, *notes: str) -> InputError:
    """The exception for a single error, after which there is no point in going on."""
    return InputError([diagnostic("error", message, where, *notes)])


@define
class Log:
    """The diagnostics found so far, in order and without repeats."""

    _found: dict[Diagnostic, None] = field(factory=dict, init=False)

    def __iter__(self) -> Iterator[Diagnostic]:
        return iter(self._found)

    @property
    def failed(self) -> bool:
        return any(found.severity == "error" for found in self)

    def add(self, diagnostics: Iterable[Diagnostic]) -> None:
        self._found.update(dict.fromkeys(diagnostics))

    def error(self, message: str, where: Where = None, *notes: str) -> None:
        self.add([diagnostic("error", message, where, *notes)])

    def warn(self, message: str, where: Where = None, *notes: str) -> None:
        self.add([diagnostic("warning", message, where, *notes)])

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an `InputError` raised in the block, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.add(error.diagnostics)

    def gather(self, *readers: Callable[[], Any]) -> list[Any]:
        """What each reader gives. All are tried before any of their errors is raised."""
        results = []
        for reader in readers:
            with self.collecting():
                results.append(reader())
        if len(results) < len(readers):
            raise InputError(self)
        return results

    def raise_errors(self) -> None:
        if self.failed:
            raise InputError(self)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A note that suggests the nearest known word, or an empty one if none is near."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.65)
    return f"did you mean `{by_folded[near[0]]}`?" if near else ""


def join_names(names: Iterable[str], last: str = "and") -> str:
    """Names as they stand in a sentence: `a`, `b` and `c`."""
    *others, final = [f"`{name}`" for name in names] or ["none"]
    return f"{', '.join(others)} {last} {final}" if others else final


def format_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def render(diagnostics: Iterable[Diagnostic]) -> str:
    found = list(diagnostics)
    shown = [str(each) for each in found[:_MOST_SHOWN]]
    if len(found) > _MOST_SHOWN:
        shown.append(f"... and {len(found) - _MOST_SHOWN:,} more")
    return "\n\n".join(shown)


def _excerpts(labels: tuple[Label, ...], gutter: str) -> Iterator[str]:
    by_line: dict[tuple[str, int], list[Label]] = {}
    for label in labels:
        by_line.setdefault((label.span.source.name, label.span.line), []).append(label)
    current = None
    for (file, number), on_line in by_line.items():
        if current not in (None, file):
            yield f"{gutter}::: {on_line[0].span.place}"
        if current != file:
            yield f"{gutter} |"
        current = file
        text, *marks = _underline(sorted(on_line, key=lambda label: label.span.start))
        yield f"{number:>{len(gutter)}} | {text}"
        yield from (f"{gutter} | {mark}".rstrip() for mark in marks)


def _underline(labels: list[Label]) -> list[str]:
    """A source line, the carets under it, and the labels' words from right to left."""
    first = labels[0].span
    start = max(first.start - first.column + 1, first.start - _WIDEST_LINE // 2)
    line = first.source.text[start : start + _WIDEST_LINE].partition("\n")[0]
    line = "".join(char if char.isprintable() else " " for char in line)
    visible = [label for label in labels if label.span.start - start <= len(line)]
    carets = ""
    for label in visible:
        left = label.span.start - start
        right = max(min(label.span.end - start, len(line)), left + 1)
        carets = carets.ljust(left).ljust(right, "^")
    words = [" " * (each.span.start - start) + each.text for each in visible[-2::-1] if each.text]
    return [line, f"{carets} {visible[-1].text}", *words]
