"""From text to a syntax tree.

The tokens are cut into statements wherever a line opens with a statement's keyword, and each
piece is parsed alone. A syntax error therefore costs one statement, and the rest is still checked.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path

import lark
from attrs import evolve
from lark import Lark, Token, Tree, UnexpectedToken

from rulelang import limits, store
from rulelang.diagnostics import Diagnostic, InputError, Log, Source, Span, refusal
from rulelang.syntax import tree
from rulelang.syntax.builder import Builder, span_of
from rulelang.syntax.errors import syntax_error

_OPENERS = {
    *("PARTIAL", "RULESET", "EXTENDS", "USE", "INPUT", "PARAM", "INITIAL", "LET", "DECIDE"),
    *("FN", "TABLE", "WATERFALL", "_PROVISION", "REQUIRE", "TEST", "OVERRIDE"),
}
_OPERATIONS = {"conditional", "solve", "binary", "unary", "group", "cases", "call", "grouped_call"}
_ENDS_OF_VALUES = {"NAME", "NUMBER", "STRING", "TRUE", "FALSE", "RPAR", "END"}
_PROVISION_WORDS = {"add": "ADD", "release": "RELEASE", "years": "_YEARS", "year": "_YEARS"}

# What word processors and spreadsheets make of plain characters. One for one, so that spans hold.
_LOOK_ALIKES = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "÷": "/", "％": "%", "“": '"', "”": '"'}
    | dict.fromkeys("\u00a0\u202f\u2009\u2007\u200b\ufeff", " ")
)


@cache
def _lark() -> Lark:
    """Building the tables takes as long as all the rest of `check`, so they are kept."""
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    key = (grammar, lark.__version__)
    if tables := store.recall(key):
        return Lark.load(io.BytesIO(tables))
    built = Lark(grammar, parser="lalr", lexer="basic", propagate_positions=True)
    built.save(buffer := io.BytesIO())
    store.keep(key, buffer.getvalue())
    return built


def parse(source: Source, log: Log) -> tree.RuleFile:
    """The statements that can be read. The others are reported in `log`."""
    file, diagnostics = _parse(source)
    log.add(diagnostics)
    if file is None:
        raise InputError(log)
    return file


@lru_cache(maxsize=128)  # Rule sets share the files that they extend and use.
def _parse(source: Source) -> tuple[tree.RuleFile | None, tuple[Diagnostic, ...]]:
    """There is no tree if there are too many errors to go on."""
    log = Log()
    everything = list(_lark().lex(source.text.translate(_LOOK_ALIKES), dont_ignore=True))
    tokens = [token for token in everything if token.type not in ("SPACE", "COMMENT")]
    _mark_by(tokens)
    _mark_provisions(tokens)
    comments = [token for token in everything if token.type == "COMMENT"]
    docs = _doc_lines(comments, tokens, source)

    statements: list[tree.Statement] = []
    unreadable: set[str] = set()
    errors = 0
    for piece in _pieces(tokens):
        try:
            parsed = _parse_piece(piece, source)
            built = Builder(source, log).transform(parsed)
        except InputError as error:
            log.add(error.diagnostics)
            unreadable.update(_declared_words(piece))
            if (errors := errors + 1) == limits.ERRORS:
                return None, tuple(log)
        else:
            statements += [evolve(built[0], doc=_doc_above(piece[0], docs)), *built[1:]]

    spans = tuple(span_of(comment, source) for comment in comments)
    return tree.RuleFile(source, tuple(statements), spans, frozenset(unreadable)), tuple(log)


def _mark_by(tokens: list[Token]) -> None:
    """`by` is a keyword only after a value, so a file can also have it as a name."""
    for before, token in pairwise(tokens):
        if token == "by" and before.type in _ENDS_OF_VALUES:
            token.type = "_BY"


def _mark_provisions(tokens: list[Token]) -> None:
    """`provision` is a keyword only before a name, and its other words only after a value."""
    inside = False
    for index, (token, following) in enumerate(pairwise(tokens)):
        if token == "provision" and following.type == "NAME":
            opens_line = not index or tokens[index - 1].line != token.line == following.line
            if opens_line or "for" in tokens[index + 2 : index + 3]:
                token.type = "_PROVISION"
        if token.type in _OPENERS:
            inside = token.type == "_PROVISION"
        if inside and token.type in (*_ENDS_OF_VALUES, "_YEARS"):
            following.type = _PROVISION_WORDS.get(following, following.type)


def _pieces(tokens: list[Token]) -> Iterator[list[Token]]:
    piece: list[Token] = []
    for token in tokens:
        if piece and token.type in _OPENERS and token.line != piece[-1].line:
            in_test = piece[0].type == "TEST" and piece[-1].type != "END"
            if piece[-1].type != "OVERRIDE" and not (in_test and token.type == "INITIAL"):
                yield piece
                piece = []
        piece.append(token)
    if piece:
        yield piece


def _parse_piece(piece: list[Token], source: Source) -> Tree[Token]:
    parser = _lark().parse_interactive()
    end = Token.new_borrow_pos("$END", "", piece[-1])
    brackets = 0
    for index, token in enumerate([*piece, end]):
        brackets += (token.type == "LPAR") - (token.type == "RPAR")
        if brackets > limits.NESTING:
            raise _too_deep(span_of(token, source))
        try:
            parsed = parser.feed_token(token)
        except UnexpectedToken:
            replay = _lark().parse_interactive()
            for accepted in piece[:index]:
                replay.feed_token(accepted)
            raise syntax_error(piece, index, _acceptable(replay), source) from None
    _check_depth(parsed, source)
    return parsed  # type: ignore[no-any-return]


def _acceptable(parser: object) -> set[str]:
    """The tokens that could come next. The trials need only the states, not the trees so far."""
    state = parser.parser_state  # type: ignore[attr-defined]
    state.value_stack = [Token("NAME", "")] * len(state.value_stack)
    return parser.accepts()  # type: ignore[attr-defined,no-any-return]


def _check_depth(parsed: Tree[Token], source: Source) -> None:
    pending = [(parsed, 0)]
    while pending:
        node, depth = pending.pop()
        depth += node.data in _OPERATIONS
        if depth > limits.NESTING:
            raise _too_deep(Span(source, node.meta.start_pos, node.meta.start_pos + 1))
        pending += [(child, depth) for child in node.children if isinstance(child, Tree)]


def _too_deep(span: Span) -> InputError:
    return refusal(
        f"this formula is nested more than {limits.NESTING} levels deep",
        span,
        "each bracket and each operator in a chain is a level: name some parts with `let`",
    )


def _declared_words(piece: list[Token]) -> Iterator[str]:
    """The keyword of an unreadable statement, and the names that it seems meant to define."""
    yield piece[0]
    yield next((token for token in piece if token.type == "NAME"), piece[0])
    yield from (token for before, token in pairwise(piece) if token.line != before.line)


def _doc_lines(comments: list[Token], tokens: list[Token], source: Source) -> dict[int, str]:
    lines_of_code = {token.line for token in tokens}
    return {
        comment.line or 0: span_of(comment, source).text.lstrip("#").strip()
        for comment in comments
        if comment.startswith("##") and comment.line not in lines_of_code
    }


def _doc_above(first: Token, docs: dict[int, str]) -> str:
    top = line = first.line or 0
    while top - 1 in docs:
        top -= 1
    return " ".join(docs[number] for number in range(top, line)).strip()
