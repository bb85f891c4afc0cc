"""TOML as people type it: the values, the line of each key, and syntax errors put in plain words.

`tomllib` stops at the first error and keeps no positions. To report every error, a faulty line is
blanked and the text parsed again. To find the keys, the text, by then known to be valid, is walked
token by token.
"""

from __future__ import annotations

import re
import tomllib
from collections import deque
from typing import Any

from rulelang.diagnostics import Log, Place, Source, Span, refusal

Keys = tuple[str | int, ...]
"""The way down to a value: keys of tables and positions in lists."""

_MOST_ERRORS = 20
_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*'''
    r"""|[][{}=,.\n]|[^][{}=,.\s"'#]+""",
    re.DOTALL,
)
_STRING = re.compile(r""""[^"]*"|'[^']*'|#.*""")

# What a faulty line looks like once its strings are emptied, the cause, and what to type.
_COMMON_ERRORS = (
    (r"[“”‘’«»]", "these quotes come from a word processor", 'type straight quotes: "..."'),
    (r"\d\s*(%|bps?\b)", "a percentage needs quotes", 'write "2.5%" or 0.025'),
    (r"=\s*[-+]?\d+,\d|\b0,0\d", "a number cannot hold a comma", "write 2.5 or 1_000_000"),
    (r"=\s*[-+]?\d+\s\d{3}", "a number cannot hold a space", "write 1000000 or 1_000_000"),
    (r"=\s*[-+]?\.\d", "a number needs a digit before its point", "write 0.5"),
    (r"=\s*\d+[/.-]\d+[/.-]\d+", "a date is written year first", "write 2025-12-31"),
    (r"[−–]\d", "this is a dash, not a minus sign", "type -"),
    (r"=\s*(?i:true|false|yes|no|vrai|faux|oui|non)\s*$", "not a flag", "write true or false"),
    (r"=\s*$", "this key has no value", "give it one, or delete the line"),
    (r"=\s*(?!true|false)[^\W\d]|=\s*\.*[/\\]", "text needs quotes", 'write key = "text"'),
    (r"^[^=]*[^\x00-\x7f][^=]*=|^\s*\w+ +\w[\w ]*=", "this key needs quotes", 'write "clé" = ...'),
    (r"^\s*[\w.]+\s*:", "a key is followed by `=`", "write key = value"),
    (r"^\s*(//|;)", "a comment starts with `#`", ""),
)


def parse_toml(source: Source) -> tuple[dict[str, Any], dict[Keys, int]]:
    """The values of a TOML text, and the line on which each key or item of a list stands."""
    log = Log()
    lines = plain_spaces(source.text).split("\n")
    for _ in range(_MOST_ERRORS):
        text = "\n".join(lines)
        try:
            values = tomllib.loads(text)
            log.raise_errors()
            return values, _KeyFinder(text).lines
        except RecursionError:
            raise refusal("this file is nested too deeply", Place(source.name)) from None
        except ValueError as error:
            found = _POSITION.fullmatch(str(error))
            if not found:
                raise refusal("a number in this file is too long", Place(source.name)) from None
            number = int(found[2] or text.rstrip().count("\n") + 1)
            line = lines[number - 1]
            start = sum(len(each) + 1 for each in source.text.split("\n")[: number - 1])
            start += min(int(found[3] or len(line)), max(len(line), 1)) - 1
            message, note = _explain(line, found[1])
            log.error(message, Span(source, start, start + 1), note)
            if not _stands_alone(line):
                break
            lines[number - 1] = ""
    log.raise_errors()
    raise AssertionError("the loop ends only after an error")


def comments_of(text: str) -> list[str]:
    """Each comment of valid TOML, with its `#`."""
    return [token.rstrip() for token in _TOKEN.findall(text) if token.startswith("#")]


def plain_spaces(text: str) -> str:
    """Replace the non-breaking spaces of pasted text, except inside strings."""
    pattern = re.compile(rf"({_STRING.pattern})|[\xa0\u202f\u3000]")
    return "\n".join(pattern.sub(lambda m: m[1] or " ", line) for line in text.split("\n"))


def _bare(line: str) -> str:
    return _STRING.sub(lambda found: "" if found[0].startswith("#") else '""', line)


def _stands_alone(line: str) -> bool:
    """Whether the rest of the file means the same without this line."""
    bare = _bare(line)
    balanced = bare.count("[") == bare.count("]") and bare.count("{") == bare.count("}")
    return "=" in bare and balanced and '"""' not in line and "'''" not in line


def _explain(line: str, cause: str) -> tuple[str, str]:
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate", "Cannot mutate")):
        return "this is given twice", "keep one of the two"
    if re.search(r'"[^"]*\\', line):
        note = "put a Windows path in single quotes, 'C:\\data\\policies.csv', or use /"
        return "a backslash has a special meaning between double quotes", note
    bare = _bare(line)
    for pattern, message, note in _COMMON_ERRORS:
        if re.search(pattern, bare[:500]):
            return message, note
    if '"' in bare.replace('""', "") or "'" in bare:
        return "a quote is not closed", ""
    if bare.count("{") > bare.count("}"):
        return "a table in braces must end on the line where it starts", "or use a [section]"
    return f"this is not valid TOML: {cause[0].lower()}{cause[1:]}", ""


class _KeyFinder:
    """Walks valid TOML and notes the line on which each key first appears."""

    def __init__(self, text: str) -> None:
        self.lines: dict[Keys, int] = {}
        self._tokens: deque[tuple[str, int]] = deque()
        line = 1
        for token in _TOKEN.findall(text + "\n"):
            if not token.startswith("#"):
                self._tokens.append((token, line))
            line += token.count("\n")
        self._repeats: dict[Keys, int] = {}
        table: Keys = ()
        while self._skip("\n"):
            if self._next == "[":
                table = self._heading()
            else:
                self._value(self._key(table))

    @property
    def _next(self) -> str:
        return self._tokens[0][0]

    def _skip(self, *tokens: str) -> bool:
        while self._tokens and self._next in tokens:
            self._tokens.popleft()
        return bool(self._tokens)

    def _heading(self) -> Keys:
        repeated, line = self._tokens[1][0] == "[", self._tokens[0][1]
        self._skip("[")
        keys = self._key(())
        self._skip("]")
        if repeated:
            self._repeats[keys] = self._repeats.get(keys, -1) + 1
        if keys in self._repeats:
            keys = (*keys, self._repeats[keys])
            self.lines.setdefault(keys, line)
        return keys

    def _key(self, keys: Keys) -> Keys:
        """Read a dotted key, up to and including the `=` or `]` that ends it."""
        while True:
            token, line = self._tokens.popleft()
            if keys in self._repeats:
                keys = (*keys, self._repeats[keys])
            keys = (*keys, tomllib.loads(f"key = {token}")["key"] if token[0] in "\"'" else token)
            self.lines.setdefault(keys, line)
            if self._tokens.popleft()[0] != ".":
                return keys

    def _value(self, keys: Keys) -> None:
        opening = self._tokens.popleft()[0]
        if opening not in ("[", "{"):
            while self._next not in (",", "]", "}", "\n"):
                self._tokens.popleft()
            return
        position = 0
        while self._skip(",", "\n") and self._next not in ("]", "}"):
            if opening == "{":
                self._value(self._key(keys))
            else:
                self.lines[(*keys, position)] = self._tokens[0][1]
                self._value((*keys, position))
                position += 1
        self._tokens.popleft()
