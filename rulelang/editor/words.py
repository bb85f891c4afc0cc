"""The fixed words of the language, and the patterns from which both highlighters are made."""

KEYWORDS = (
    *("partial", "ruleset", "for", "extends", "use", "override", "input", "param", "initial"),
    *("let", "decide", "fn", "table", "waterfall", "take", "up to", "require", "in"),
    *("test", "given", "expect", "within", "end"),
    *("if", "then", "else", "cases", "when", "otherwise", "solve", "where", "and", "or", "not"),
)
TRUTHS = ("true", "false")
TYPES = ("money", "rate", "number", "flag", "linear", "step")

BUILT_IN = {
    "min": ("min(a, b, ...)", "The least."),
    "max": ("max(a, b, ...)", "The greatest."),
    "abs": ("abs(x)", "Without its sign."),
    "clamp": ("clamp(x, low, high)", "`x`, kept between a floor and a cap."),
    "floor": ("floor(x)", "The greatest whole number that is not above `x`."),
    "round": ("round(x, decimals)", "As Excel rounds. `decimals` may be left out."),
    "exp": ("exp(x)", "The exponential."),
    "ln": ("ln(x)", "The natural logarithm."),
    "sqrt": ("sqrt(x)", "The square root."),
    "ratio": ("ratio(a, b, if_b_is_zero)", "`a / b`, or the third value where `b` is 0."),
    "sum": ("sum(x)", "The total over the model points."),
    "prev": ("prev(x)", "Last year's value."),
    "lag": ("lag(x, years)", "The value so many years ago."),
    "avg": ("avg(x, years)", "The mean of the last years, this one included."),
    "year": ("year", "1 in the first projected year."),
}
"""How each is written, and what it gives."""


def _any_of(words: tuple[str, ...]) -> str:
    return rf"\b(?:{'|'.join(words)})\b".replace(" ", r"[ \t]+")


PATTERNS = {
    "comment.line.documentation": r"##.*",
    "comment.line": r"#.*",
    "string.quoted.double": r'"[^"\n]*"?',
    "variable.other.member": r"[^\W\d]\w*\.[^\W\d]\w*",
    "keyword.control": _any_of(KEYWORDS),
    "constant.language": _any_of(TRUTHS),
    "support.function": _any_of(tuple(BUILT_IN)),
    "storage.type": rf"(?<=: ){_any_of(TYPES)}",
    "variable.other": r"[^\W\d]\w*",
    "constant.numeric": r"(?:\d[\d_]*(?:\.\d[\d_]*)?|(?<!\.)\.\d+)(?:[eE][+-]?\d+)?(?: ?%| ?bp\b)?",
    "keyword.operator": r"\.\.|[-+*/^<>=!≤≥≠]",
}
"""By TextMate scope. The first that matches wins."""
