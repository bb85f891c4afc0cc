"""A Pygments lexer for rule files, and rules as HTML."""

from __future__ import annotations

import html
from collections.abc import Iterable
from itertools import groupby
from typing import Any, ClassVar

from pygments import token
from pygments.lexer import RegexLexer

from rulelang.analysis.program import Program
from rulelang.editor.words import scope_patterns
from rulelang.figures import show

_STYLES = {
    "comment.line.documentation": (token.Comment.Special, "#4d6b3c"),
    "comment.line": (token.Comment.Single, "#66707d"),
    "string.quoted.double": (token.String.Double, "#8a4b14"),
    "keyword.control": (token.Keyword, "#1f4e9c"),
    "constant.language": (token.Keyword.Constant, "#8c2f73"),
    "support.function": (token.Name.Builtin, "#0b6b72"),
    "storage.type": (token.Keyword.Type, "#0b6b72"),
    "constant.numeric": (token.Number, "#8c2f73"),
    "keyword.operator": (token.Operator, ""),
    "variable.other.member": (token.Name.Attribute, ""),
    "variable.other": (token.Name, ""),
}
_COLOURS = dict(_STYLES.values())


class RulesLexer(RegexLexer):  # type: ignore[misc]
    name = "rulelang"
    aliases = ("rules", "rulelang")
    filenames = ("*.rules",)
    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            *((pattern, _STYLES[scope][0]) for scope, pattern in scope_patterns().items()),
            (r"\s+", token.Whitespace),
            (r".", token.Punctuation),
        ]
    }


def highlight_html(text: str, marks: Iterable[tuple[int, int, str]] = ()) -> str:
    """HTML for a `<pre>`. A mark gives `text[start:end]` a CSS class; the narrowest one wins."""
    colours = [
        _COLOURS.get(kind, "")
        for _, kind, piece in RulesLexer().get_tokens_unprocessed(text)
        for _ in piece
    ]
    classes = [""] * len(text)
    for start, end, name in sorted(marks, key=lambda mark: mark[0] - mark[1]):
        classes[start:end] = [name] * len(classes[start:end])
    parts = []
    for (colour, name), run in groupby(zip(colours, classes, text, strict=True), lambda c: c[:2]):
        piece = html.escape("".join(character for *_, character in run))
        piece = f'<span style="color:{colour}">{piece}</span>' if colour else piece
        parts.append(f'<mark class="{name}">{piece}</mark>' if name else piece)
    return "".join(parts)


def listing(program: Program) -> str:
    """For a notebook: the params as they stand, the file, and its parents folded away."""
    rows = "".join(
        "<tr>"
        + "".join(f"<td>{html.escape(cell)}" for cell in (name, show(p.value, p.type), p.doc))
        for name, p in program.params.items()
    )
    files = "".join(
        f"<details{' open' * (source is program.sources[-1])}>"
        f"<summary>{html.escape(source.name)}</summary>"
        f'<pre style="background:white;color:#1c2430">{highlight_html(source.text)}</pre></details>'
        for source in reversed(program.sources)
    )
    return f"<h3>{html.escape(program.title)}</h3><table>{rows}</table>{files}"
