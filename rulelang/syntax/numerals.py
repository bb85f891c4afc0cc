"""Numbers as a spreadsheet shows them, such as `1,250,000`, `1 000,5` or `2,5%`, and our spelling.

One comma before three digits can mark thousands or decimals. It marks decimals after a lone 0 and
before a `%`. Elsewhere thousands come first, and the other reading is offered too.
"""

from __future__ import annotations

import re

from attrs import frozen

from rulelang.diagnostics import Span
from rulelang.figures import RATE_UNIT

_GAP = r"[ \u00a0\u202f\u2009\u2007'’]"
_UNIT = rf"(?P<unit>[\u00a0\u202f]?(?:{RATE_UNIT}))?"
_START = r"(?<!\w)(?<![^.]\.)"
_LEAD = r"[1-9][0-9]{0,2}"
_FORMS = [
    re.compile(rf"{_START}(?P<whole>{whole})(?:{mark}(?P<decimals>[0-9]+)){count}{end}")
    for whole, mark, count, end in (
        (rf"{_LEAD}(?:{_GAP}[0-9]{{3}})+", "[.,]", "?", rf"(?![0-9]){_UNIT}"),
        (rf"{_LEAD}(?:\.[0-9]{{3}}){{2,}}", ",", "?", rf"(?![0-9]){_UNIT}"),
        (rf"{_LEAD}\.[0-9]{{3}}", ",", "", r"(?![0-9]|\.[0-9])(?P<unit>)"),
        (
            rf"{_LEAD}(?:,[0-9]{{2}})*(?:,[0-9]{{3}})+",
            r"\.",
            "?",
            r"(?![0-9]|\s?%|\s?bp)(?P<unit>)",
        ),
        (r"[0-9]+(?:_[0-9]+)*", ",", "", _UNIT),
    )
]
_FIRST_DIGIT = re.compile(rf"{_START}[0-9]")
_REACH = 40


@frozen
class Numeral:
    """A number written with marks that the language does not read."""

    span: Span
    spelling: str
    """How a rule file writes it."""

    @property
    def is_grouped(self) -> bool:
        return "_" in self.spelling

    @property
    def other_reading(self) -> str:
        """A note on what `1,250` is in French, or an empty one if there is no doubt."""
        if not re.fullmatch(r"[0-9]+,(?!000)[0-9]{3}", self.span.text) or not self.is_grouped:
            return ""
        return f"if that is a decimal comma, write `{self.span.text.replace(',', '.').rstrip('0')}`"


def find_numeral(span: Span) -> Numeral | None:
    """The longest numeral that holds the first character of `span`."""
    source, at = span.source, span.start
    digits = _FIRST_DIGIT.finditer(source.text, max(at - _REACH, 0), at + 1)
    tries = (form.match(source.text, x.start(), at + _REACH) for x in digits for form in _FORMS)
    found = (match for match in tries if match and at < match.end())
    match = max(found, key=lambda each: len(each[0]), default=None)
    return match and Numeral(Span(source, *match.span()), _spell(match))


def respell_french(text: str) -> str:
    """The text with our spelling of its numbers, given that its commas are all decimal."""
    return re.sub(r"(?<=[0-9]),(?=[0-9])", ".", _FORMS[0].sub(_spell, text))


def _spell(match: re.Match[str]) -> str:
    whole = re.sub(r"[^0-9]", "_", match["whole"])
    decimals = f".{match['decimals']}" if match["decimals"] else ""
    return whole + decimals + (match["unit"] or "").strip()
