"""The guard that keeps a spreadsheet from running a text in a CSV file as a formula."""

from __future__ import annotations

import re

# A text's own apostrophe is guarded too, so that every text can be given back.
_NEEDS_GUARD = re.compile(r"[=+\-@\t\r']|\s+[=+\-@]")


def guard_formula(text: str) -> str:
    """The text, after an apostrophe if it starts as a formula does.

    >>> guard_formula("=1+1"), guard_formula("P1")
    ("'=1+1", 'P1')
    """
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def unguard_formula(text: str) -> str:
    """The inverse of `guard_formula`. An apostrophe that guards nothing is part of the text.

    >>> unguard_formula("'=1+1"), unguard_formula("'t Hart")
    ('=1+1', "'t Hart")
    """
    return text[1:] if text.startswith("'") and _NEEDS_GUARD.match(text, 1) else text
