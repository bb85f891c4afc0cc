"""Syntax errors in a modeller's words: what was expected here, and what to type instead."""

from __future__ import annotations

import unicodedata

from lark import Token

from rulelang.diagnostics import InputError, Source, did_you_mean, join_names, refusal
from rulelang.syntax.builder import span_of

_STATEMENTS = (
    *("ruleset", "extends", "use", "input", "param", "initial", "let", "decide"),
    *("fn", "table", "waterfall", "require", "test", "override"),
)
_WORDS = (
    *("then", "else", "when", "otherwise", "take", "given", "expect", "end", "where", "for", "in"),
)
_EXPECTED = {
    "NAME": "a name",
    "STRING": "a text in double quotes",
    "UP_TO": "`up to`",
    "RPAR": "`)`",
    "RBRACE": "`}`",
    "RSQB": "`]`",
    "LBRACE": "`{`",
    "COLON": "`:`",
    "COMMA": "`,`",
    "_RANGE": "`..`",
} | {word.upper(): f"`{word}`" for word in _WORDS}
_STRAYS = {
    ";": "separate values with a comma; a statement needs no mark at its end",
    "&": "write `and`",
    "|": "write `or`",
    "!": "write `not`, or `!=` for 'differs from'",
    "%": "`%` goes straight after a number, as in `2.5%`",
    '"': "the text has no closing quote on this line",
    ".": "write a number as `2` or `2.0`, and a range as `0% .. 5%`",
    "'": "texts go in double quotes; names have no apostrophe",
    **dict.fromkeys("‘’«»", 'texts go in straight double quotes: "..."'),
    **dict.fromkeys("€$£¥", "write amounts without a currency, as in `1_000`"),
}


def syntax_error(
    statement: list[Token], index: int, acceptable: set[str], source: Source
) -> InputError:
    """The error for the token at `index`, which is past the last if the statement stops short."""
    expected = _describe(acceptable)
    if index == len(statement):
        return refusal(
            f"this statement is unfinished: expected {expected}", span_of(statement[-1], source)
        )
    token = statement[index]
    span = span_of(token, source)
    if token.type == "STRAY":
        shown = f"`{token}`" if token.isprintable() else unicodedata.name(token, f"{token!a}")
        return refusal(f"the character {shown} has no meaning here", span, _STRAYS.get(token, ""))
    return refusal(
        f"expected {expected}, but found `{span.text[:40]}`",
        span,
        _hint(statement, index, acceptable),
    )


def _describe(acceptable: set[str]) -> str:
    if "NUMBER" in acceptable:
        return "a value"
    if "$END" in acceptable:
        return "an operator or a new statement" if "PLUS" in acceptable else "a new statement"
    options = [words for kind, words in _EXPECTED.items() if kind in acceptable]
    if "EQUAL" in acceptable and "COMPARE" not in acceptable:
        options.append("`=`")
    if "PLUS" in acceptable:
        options.append("an operator")
    return " or ".join(options or ["`(`"])


def _hint(statement: list[Token], index: int, acceptable: set[str]) -> str:
    token = statement[index]
    before = statement[index - 1] if index else Token("", "")
    after = statement[index + 1] if index + 1 < len(statement) else Token("", "")
    opens_line = token.line != before.line

    if token == "," and before.type == after.type == "NUMBER" and after.start_pos == token.end_pos:
        return f"decimals take a point, as in `{before}.{after}`; thousands take `_`, as in `1_000`"
    if (before == "," and token.type == "NUMBER") or (token == "," and "COLON" in acceptable):
        return "decimals take a point, as in `2.5%`"
    if token.type == before.type == "NUMBER" and not opens_line:
        return f"group digits with `_`, as in `{before}_{token}`"
    if token == before == "*":
        return "a power is written `^`"
    if token == before == "/":
        return "a comment starts with `#`"
    if token.type in ("COMPARE", "EQUAL") and "AND" in acceptable:
        return "compare two values at a time, as in `a < b and b < c`"
    if token.type in ("IF", "SOLVE", "NOT") and "NUMBER" in acceptable:
        return f"put the whole `{token}` in brackets"
    if token.type == "END" and "OTHERWISE" in acceptable:
        return "`cases` needs a last line `otherwise: ...`"
    if token == "," and any(earlier.type == "IF" for earlier in statement[:index]):
        return "a choice is written `if condition then a else b`"
    if "NAME" in acceptable and token.type != "NAME" and token.isalpha() and not opens_line:
        return f"`{token}` is a word of the language, so it cannot be a name"
    if token.type == "NAME" and "$END" in acceptable and opens_line:
        if after == "=":
            return f"start a definition with `let {token}`, `decide {token}` or `override {token}`"
        starts = f"a statement starts with {join_names(_STATEMENTS, 'or')}"
        return did_you_mean(token, _STATEMENTS) or starts
    if token.type == "NAME" and len(token) > 1:
        words = [word for word in (*_WORDS, "and", "or") if word.upper() in acceptable]
        if suggestion := did_you_mean(token, words):
            return suggestion
    if before.type == "NUMBER" and token.type in ("NAME", "LPAR") and not opens_line:
        return "a product needs `*`"
    return ""
