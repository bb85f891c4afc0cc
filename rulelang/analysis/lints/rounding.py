"""Warnings for rounding that mixes up decimals, decimals of a percentage, and steps."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import frozen

from rulelang.analysis import terms
from rulelang.analysis.lints.intervals import Intervals
from rulelang.analysis.lints.rates import SMALL, Scale, is_interest_rate
from rulelang.analysis.program import Program
from rulelang.analysis.terms import Apply, Const, Term
from rulelang.diagnostics import Log, format_count
from rulelang.figures import show
from rulelang.syntax.excel import step_for
from rulelang.syntax.snippets import quote
from rulelang.vocabulary import MONEY, NUMBER, RATE, Type

_TOO_FEW_DECIMALS = {Scale.INTEREST: 2, Scale.RATE: 2, Scale.SHARE: 0}
"""Whole per cent is too coarse for an interest rate, and usual for a share."""
_MOST_DECIMALS = 15
_LIKELY_DIGITS = (2, 3, 4)
"""As steps, these are far rarer than as Excel's digits. 1 and 5 are not."""
_COARSE_STEP = 0.05
"""No interest rate moves by steps of this size."""


def lint_rounding(
    program: Program, bounds: Intervals, scales: Mapping[Term, Scale], log: Log
) -> None:
    rates = {each.formula for each in program.definitions.values() if is_interest_rate(each)}
    for term in terms.walk(*program.formulas):
        match term:
            case Apply("floor" | "round" | "round_to" | "round_down" | "round_up", (x, *_)):
                scale = Scale.INTEREST if term in rates else scales[x]
                kind = program.term_types[x]
                if scale == Scale.FIGURE and kind == RATE and bounds[x].within(-SMALL, SMALL):
                    scale = Scale.INTEREST
                _Rounding(term, kind, scale, log).check(program, bounds)


@frozen
class _Rounding:
    """A call that rounds, with the type and the scale of what it rounds."""

    call: Apply
    kind: Type
    scale: Scale
    log: Log

    def check(self, program: Program, bounds: Intervals) -> None:
        if len(self.call.arguments) == 1:
            self._check_decimals(0)
            return
        second = self.call.arguments[1]
        kind, value = program.term_types[second], bounds[second].figure
        if self.call.function != "round":
            if value is not None:
                self._check_step(second, kind, value)
        elif value is not None and value.is_integer() and abs(value) <= _MOST_DECIMALS:
            self._check_decimals(int(value))
        elif value is not None or (kind == RATE and bounds[second].within(0, 1)):
            self._warn_of_step_as_decimals(second, kind, value)

    def _check_decimals(self, decimals: int) -> None:
        if not 0 <= decimals <= _TOO_FEW_DECIMALS.get(self.scale, -1):
            return
        function = "round_down" if self.call.function == "floor" else "round_to"
        meant = ("whole per cent", "one decimal of a percentage", "two decimals of a percentage")
        step = show(10.0**-decimals, RATE)
        self._warn(
            f"this rounds a rate to a multiple of {step}",
            f"for {meant[decimals]}, write `{self._with(f'{step_for(decimals)}%', function)}`",
            f"if {step} is right, write `{self._with(step, function)}`" if decimals else "",
        )

    def _warn_of_step_as_decimals(self, step: Term, kind: Type, value: float | None) -> None:
        text = quote(step.span)
        if value is not None and self._lacks_per_cent(step, kind, value):
            text += "%"
        elif value is not None and self.kind == MONEY:  # Its step is money, or a plain figure.
            text = show(value, NUMBER)
        self._warn(
            f"`round` takes a whole number of decimals, but `{quote(step.span)}` looks like a step",
            f"for the nearest multiple, write `{self._with(text, 'round_to')}`",
        )

    def _check_step(self, step: Term, kind: Type, value: float) -> None:
        text, is_rate = quote(step.span), self.scale in _TOO_FEW_DECIMALS
        is_digits = kind == NUMBER and value.is_integer() and abs(value) < 10
        is_unlikely = is_rate or (value in _LIKELY_DIGITS and self.kind != NUMBER)
        if value <= 0 and isinstance(step, Const):  # A param may be 0 behind a guard.
            hint = self._for_digits(int(value)) if is_digits else ""
            self._warn("a step of zero or less always stops the run", hint)
        elif is_digits and value > 0 and is_unlikely:
            size = show(value, RATE if is_rate else NUMBER)
            message = f"`{text}` is a step, not a number of digits: this gives a multiple of {size}"
            self._warn(message, self._for_digits(int(value)))
        elif self._lacks_per_cent(step, kind, value):
            message = f"as a rate, `{text}` is {show(value, RATE)}"
            self._warn(message, f"did you mean `{self._with(f'{text}%')}`?")

    def _lacks_per_cent(self, step: Term, kind: Type, value: float) -> bool:
        least = _COARSE_STEP if self.scale == Scale.INTEREST else 1
        is_bare = isinstance(step, Const) and kind == NUMBER
        return is_bare and self.scale in _TOO_FEW_DECIMALS and value >= least

    def _for_digits(self, digits: int) -> str:
        step = step_for(digits)
        if self.scale not in _TOO_FEW_DECIMALS:
            return f"for what {digits} means to Excel, write `{self._with(step)}`"
        of_percentage, as_excel = self._with(f"{step}%"), self._with(show(10.0**-digits, RATE))
        if digits > _TOO_FEW_DECIMALS[Scale.INTEREST]:
            return f"for what {digits} means to Excel, write `{as_excel}`"
        hint = f"for {format_count(digits, 'decimal')} of a percentage, write `{of_percentage}`"
        return f"{hint}; Excel would give `{as_excel}`" if digits > 0 else hint

    def _with(self, step: str, function: str = "") -> str:
        return f"{function or self.call.function}({quote(self.call.arguments[0].span)}, {step})"

    def _warn(self, message: str, *notes: str) -> None:
        self.log.warn(message, self.call.span, *notes)
