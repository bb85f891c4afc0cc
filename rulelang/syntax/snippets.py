"""Formulas as text, from which hints are put together in the user's own words.

A hint must read as the user meant, wherever it is pasted. So each piece is bracketed if it binds
more loosely than its place asks. All this works on text, since a hint often mends what has no tree.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from enum import IntEnum

from rulelang.diagnostics import Span

LONGEST = 400
"""No hint repeats more characters than this."""


class Binding(IntEnum):
    """The levels of the grammar, from the loosest to the tightest."""

    CHOICE = 0
    OR = 1
    AND = 2
    NOT = 3
    COMPARISON = 4
    SUM = 5
    PRODUCT = 6
    SIGN = 7
    POWER = 8
    ATOM = 9


OPERATORS = {
    **dict.fromkeys(("if", "then", "else", "solve"), Binding.CHOICE),
    "or": Binding.OR,
    "and": Binding.AND,
    "not": Binding.NOT,
    **dict.fromkeys(("<=", ">=", "==", "!=", "<>", *"<>=≤≥≠"), Binding.COMPARISON),
    **dict.fromkeys("+-−–", Binding.SUM),
    **dict.fromkeys("*/×÷", Binding.PRODUCT),
    "^": Binding.POWER,
}

_WORD = re.compile(
    r'"[^"\n]*"|[^\W\d]\w*(?:\.[^\W\d]\w*)*'
    r"|(?:[0-9][0-9_]*(?:\.[0-9][0-9_]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?: ?[%％]| ?bp\b)?"
    r"|[<>=!]=|<>|=[<>]|&&|\|\||\*\*|\.\.|\S"
)
_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|#[^\n]*')
_HEAD = re.compile(r"\b(?:let|decide|override|fn|param) [^=]*=$")
_DEPTHS = {"(": 1, "cases": 1, ")": -1, "end": -1}


def one_line(text: str) -> str:
    """The text without its comments and line ends."""
    return " ".join(_STRING_OR_COMMENT.sub(r"\1", text).split())


def quote(span: Span) -> str:
    """What the user wrote, on one line, or dots if it is too long to repeat."""
    return one_line(span.text) if span.end - span.start <= LONGEST else "..."


def words(text: str) -> list[re.Match[str]]:
    """The names, figures, texts and signs of a line, whether or not the language has them."""
    return list(_WORD.finditer(text))


def outer_words(text: str) -> Iterator[re.Match[str]]:
    """The words outside all brackets, with the outermost brackets themselves."""
    depth = 0
    for word in words(text):
        before, depth = depth, depth + _DEPTHS.get(word[0], 0)
        if min(before, depth) <= 0:
            yield word


def ends_operand(word: str) -> bool:
    """Whether an operator that follows this word has something on its left."""
    return word not in OPERATORS and (word[-1:].isalnum() or word.endswith((*')%_"',)))


def binding(text: str) -> Binding:
    """The level of the loosest operator outside brackets."""
    loosest, before = Binding.ATOM, ""
    for word in outer_words(text):
        level = OPERATORS.get(word[0], Binding.ATOM)
        is_sign = level == Binding.SUM and not ends_operand(before)
        loosest, before = min(loosest, Binding.SIGN if is_sign else level), word[0]
    return loosest


def bracket(text: str, level: Binding) -> str:
    """The text, in brackets if it binds more loosely than `level`."""
    return f"({text})" if binding(text) < level else text


def fit_between(text: str, before: str, after: str) -> str:
    """The text, in brackets if it needs them between these two words."""
    left, right = (OPERATORS.get(word, Binding.CHOICE) for word in (before, after))
    if left in (Binding.CHOICE, Binding.OR, Binding.AND):  # These may be regrouped.
        return bracket(text, max(left, right))
    return bracket(text, max(Binding(left + 1), right))


def fit(text: str, span: Span) -> str:
    """The text, in brackets if it needs them in place of `span`."""
    source = span.source.text
    head = one_line(source[max(span.start - LONGEST, 0) : span.start])
    tail = one_line(source[span.end : span.end + LONGEST])
    before = "" if not head or _HEAD.search(head) else words(head)[-1][0]
    return fit_between(text, before, words(tail)[0][0] if tail else "")


def splice(text: str, edits: Iterable[tuple[int, int, str]]) -> str:
    """The text with each `start:end`, from left to right, replaced."""
    pieces: list[str] = []
    done = 0
    for start, end, new in edits:
        pieces += (text[done:start], new)
        done = end
    return "".join(pieces) + text[done:]


def split_arguments(text: str) -> list[str]:
    """What the commas outside brackets separate."""
    commas = [word.start() for word in outer_words(text) if word[0] == ","]
    pieces = zip([-1, *commas], [*commas, len(text)], strict=True)
    return [text[start + 1 : end].strip() for start, end in pieces] if text.strip() else []


def look_back(name: str, index: str) -> str | None:
    """Our form of a name with an index of time, such as `t-1` or `-2`, unless that is no past."""
    if re.fullmatch(r"(?i)t|n|year|ann[ée]e", index):
        return name
    match = re.fullmatch(r"(?i)(?:[tniy]|year|ann[ée]e)? ?[-−–] ?(\w+)", index)
    return match and (f"prev({name})" if match[1] == "1" else f"lag({name}, {match[1]})")
