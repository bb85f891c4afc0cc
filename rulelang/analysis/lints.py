"""Lints: warnings for rules that are legal, but close to a common mistake."""

from __future__ import annotations

import difflib

from rulelang.analysis import terms
from rulelang.analysis.merge import Declarations, mentions
from rulelang.analysis.program import Program
from rulelang.diagnostics import Log
from rulelang.syntax import tree

_CALENDAR_YEARS = range(1900, 2300)
_ONE_LETTER_OFF = 0.9


def run_lints(program: Program, log: Log) -> None:
    _misspelt_overrides(program.declarations, log)
    for term in terms.walk(*program.formulas):
        match term:
            case terms.Apply(_, (terms.Year(), terms.Const(n)) | (terms.Const(n), terms.Year())):
                if term.operation.types in ("order", "equality") and n in _CALENDAR_YEARS:
                    note = "it is 1 in the first year after the valuation date"
                    log.warn("`year` is not a calendar year", term.span, note)


def _misspelt_overrides(declared: Declarations, log: Log) -> None:
    """A new name that nothing reads, a letter away from an inherited one."""
    own = declared.sources[-1]
    inherited = [name for name, each in declared.names.items() if each.span.source != own]
    read = {
        word
        for each in (*declared.statements, *declared.tests)
        for word in list(mentions(each))[isinstance(each, tree.Named) :]  # Not its own name.
    }
    for name, each in declared.names.items():
        if each.span.source != own or each.override or name in read:
            continue
        if near := difflib.get_close_matches(name, inherited, 1, _ONE_LETTER_OFF):
            hint = f"did you mean `override {near[0]} = ...`?"
            log.warn(f"nothing reads `{name}`", each.name.span, hint)
