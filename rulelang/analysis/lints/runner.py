"""Runs every lint, and holds those too short for a module of their own."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping

from rulelang.analysis import terms
from rulelang.analysis.call_hints import for_mean
from rulelang.analysis.lints.calendar import lint_calendar_years
from rulelang.analysis.lints.intervals import Intervals, find_intervals
from rulelang.analysis.lints.rates import Scale, find_scales
from rulelang.analysis.lints.rounding import lint_rounding
from rulelang.analysis.lints.sizes import lint_sizes
from rulelang.analysis.merge import mentions
from rulelang.analysis.program import Program
from rulelang.analysis.terms import Apply, Const, Term
from rulelang.built_ins.table import BUILT_INS
from rulelang.diagnostics import Label, Log, Span
from rulelang.figures import show, show_range
from rulelang.syntax import tree
from rulelang.syntax.snippets import quote
from rulelang.vocabulary import MONEY, NUMBER

_ONE_LETTER_OFF = 0.9
_DOTTED_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]00")


def run_lints(program: Program, log: Log) -> None:
    _misspelt_overrides(program, log)
    _dotted_thousands(program, log)
    bounds = find_intervals(program)
    scales = find_scales(program, bounds, log)
    lint_rounding(program, bounds, scales, log)
    lint_calendar_years(program, bounds, log)
    lint_sizes(program, log)
    _tables_out_of_reach(program, bounds, log)
    _totals_of_rates(program, scales, log)
    for term in terms.walk(*program.formulas):
        _built_in_hidden_from_parent(term, program, log)
        _crossed_limits(term, log)
        _window_of_one_year(term, log)


def _misspelt_overrides(program: Program, log: Log) -> None:
    """A new name that nothing reads, a letter away from an inherited one."""
    declared = program.declarations
    own = declared.sources[-1]
    inherited = [name for name, each in declared.names.items() if each.span.source != own]
    read = {
        word
        for each in (*declared.statements, *declared.tests)
        for word in list(mentions(each))[isinstance(each, tree.Named) :]  # Not its own name.
    }
    for name, each in declared.names.items():
        if each.span.source != own or each.override or name in read or name in program.decisions:
            continue
        if near := difflib.get_close_matches(name, inherited, 1, _ONE_LETTER_OFF):
            hint = f"did you mean `override {near[0]} = ...`?"
            log.warn(f"nothing reads `{name}`", each.name.span, hint)


def _built_in_hidden_from_parent(term: Term, program: Program, log: Log) -> None:
    """A function or a table that takes a built-in's place in a file that comes before its own."""
    if isinstance(term, terms.Call | terms.Lookup):
        own = term.function if isinstance(term, terms.Call) else term.table
        if own.name in BUILT_INS and own.span.source != term.span.source:
            order = program.sources.index
            if order(term.span.source) < order(own.span.source):
                message = f"this `{own.name}` replaces the built-in in a file that it builds on"
                labels = [Label(own.span), Label(term.span, "now calls it")]
                log.warn(message, labels, "if that file means the built-in, choose another name")


def _dotted_thousands(program: Program, log: Log) -> None:
    """An amount written `250.000`, where the point may well mark thousands."""
    for name, statement in program.declarations.names.items():
        match statement:
            case (
                tree.ParamStatement(value=tree.Number(value, span=span))
                | tree.DefinitionStatement(formula=tree.Number(value, span=span))
            ) if program[name].type == MONEY and _DOTTED_THOUSANDS.fullmatch(span.text):
                hint = f"for thousands, write `{span.text.replace('.', '_')}`"
                log.warn(f"`{span.text}` is an amount of {value:g}", span, hint)


def _tables_out_of_reach(program: Program, bounds: Intervals, log: Log) -> None:
    """A table whose keys are all on one side of what its argument can be."""
    warned = {label.span for each in log for label in each.labels}
    for term in terms.walk(*program.formulas):
        if not isinstance(term, terms.Lookup) or term.table.rows or len(term.table.keys) == 1:
            continue
        (argument,) = term.arguments
        first, last = term.table.keys[0], term.table.keys[-1]
        low, high = reach = bounds[argument]
        is_outside = high < bounds[first].low or low > bounds[last].high
        if is_outside and low < high and not warned & {argument.span, first.span, last.span}:
            kind = program.term_types.get(argument, NUMBER)
            keys = " .. ".join(show(bounds[key].low, kind) for key in (first, last))
            log.warn(
                f"`{quote(term.span)}` always gives the same value",
                Label(argument.span, f"is {show_range(reach, kind)}"),
                f"the keys of `{term.table.name}` are {keys}, and a table is flat beyond its ends",
            )


def _totals_of_rates(program: Program, scales: Mapping[Term, Scale], log: Log) -> None:
    """A decision that adds up the interest rates of the model points, and divides by nothing."""
    for name in program.decisions:
        parts = list(terms.walk(program.definitions[name].formula))
        if any(isinstance(x, Apply) and x.operation.types == "quotient" for x in parts):
            continue
        for term in parts:
            match term:
                case terms.Aggregate("sum", terms.Ref() as rate) if scales[rate] == Scale.INTEREST:
                    log.warn(
                        "this adds up rates, so it grows with the number of model points",
                        term.span,
                        for_mean(rate.name, (*program.vocabulary.inputs, *program.inputs.values())),
                    )


def _crossed_limits(term: Term, log: Log) -> None:
    """A floor and a cap, written as figures, that leave no room for the value."""
    match term:
        case Apply("clamp", (x, Const() as low, Const() as high)) if low.value > high.value:
            _warn_of_limits("this floor is above the cap", term.span, (x, high, low), log)
        case Apply("clamp", (Const() as low, Const() as high, x)) if low.value < high.value:
            _warn_of_limits("`clamp` takes the value first", term.span, (x, low, high), log)
        case Apply("min" | "max", (Apply() as inner, Const() as outer)) | Apply(
            "min" | "max", (Const() as outer, Apply() as inner)
        ) if {term.function, inner.function} == {"min", "max"}:
            match inner.arguments:
                case (x, Const() as limit) | (Const() as limit, x):
                    low, high = (limit, outer) if term.function == "min" else (outer, limit)
                    if low.value > high.value:
                        message = "this floor is above the cap"
                        _warn_of_limits(message, term.span, (x, high, low), log)


def _warn_of_limits(message: str, span: Span, meant: tuple[Term, Term, Term], log: Log) -> None:
    if not isinstance(meant[0], Const):
        arguments = ", ".join(quote(part.span) for part in meant)
        log.warn(message, span, f"did you mean `clamp({arguments})`?")


def _window_of_one_year(term: Term, log: Log) -> None:
    match term:
        case terms.Past(function, name, Const(1)) if term.window.reduction:
            log.warn(
                f"`{quote(term.span)}` is just `{name}`",
                term.span,
                f"the 1 counts years, this one included: with last year, write "
                f"`{function}({name}, 2)`",
            )
