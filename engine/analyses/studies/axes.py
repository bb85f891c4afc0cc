"""The params that a study moves, and the values that each takes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from attrs import frozen

from rulelang.analysis.program import Param, Program, figure_for, set_param
from rulelang.diagnostics import Diagnostic, Log, Place, refusal
from rulelang.figures import show
from rulelang.vocabulary import FLAG

Vary = Mapping[str, Iterable[float] | None] | Iterable[str] | str | None
"""Params with their values; or names alone, for the ends of their ranges; or None, for all."""
ParamSet = Mapping[str, float]

VARY = Place("--vary")


@frozen
class Axis:
    param: Param
    values: tuple[float, ...]
    given: bool
    """Whether the user gave the values. If not, they are the ends of the param's range."""
    warnings: tuple[Diagnostic, ...] = ()
    """What is doubtful in the values given."""

    @property
    def name(self) -> str:
        return self.param.name

    @property
    def low(self) -> float:
        return min(self.values)

    @property
    def high(self) -> float:
        return max(self.values)

    @property
    def steps(self) -> range | None:
        """Every value from one end to the other, if only whole ones will do."""
        whole = self.param.whole or self.param.type == FLAG
        return range(int(self.low), int(self.high) + 1) if whole else None

    def at(self, share: float) -> float:
        """The value that far from the low end, to about a millionth of the span."""
        if steps := self.steps:
            return float(steps[min(int(share * len(steps)), len(steps) - 1)])
        if not 0 < share < 1:
            return self.high if share > 0 else self.low
        span = self.high - self.low
        return self.tidy(round(self.low + float(share) * span, 6 - math.ceil(math.log10(span))))

    def tidy(self, value: float) -> float:
        """Between the ends, and with no more digits than are shown: `--set` can repeat it."""
        return min(max(float(f"{value:.10g}"), self.low), self.high)

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def show(self, value: float, digits: int = 10) -> str:
        return show(value, self.param.type, digits)


def axes_of(program: Program, vary: Vary) -> list[Axis]:
    if vary is None:
        vary = [name for name, param in program.params.items() if _ends(param)]
        if not vary:
            hint = "write one, as in `param share: rate = 90% in 80% .. 100%`"
            hint += ", or give values with `--vary NAME=A,B`" * bool(program.params)
            raise refusal("these rules have no param with a range", _file(program), hint)
    if not isinstance(vary, Mapping):
        vary = dict.fromkeys([vary] if isinstance(vary, str) else vary)
    log, axes = Log(), []
    if not vary:
        log.error("no param is named", VARY)
    for name, values in vary.items():
        with log.collecting():
            axes.append(_axis(program, name, values))
    log.raise_errors()
    return axes


def spans_of(program: Program, vary: Vary) -> list[Axis]:
    """For a study that takes each param anywhere between two ends."""
    axes, log = axes_of(program, vary), Log()
    for axis in axes:
        if len(axis.values) != 2:
            hint = f"write `{axis.name}=LOW..HIGH`, or `{axis.name}` alone for its whole range"
            log.error(f"this study needs two different ends for `{axis.name}`", VARY, hint)
    log.raise_errors()
    return axes


def describe_params(values: ParamSet, program: Program) -> str:
    """As `--set` takes them."""
    return ", ".join(f"{name}={show(v, program.params[name].type)}" for name, v in values.items())


def _axis(program: Program, name: str, values: Iterable[float] | None) -> Axis:
    if name not in program.params:
        program.with_params({name: 0}, VARY)  # It says why not.
    param = program.params[name]
    if values is None:
        if not (ends := _ends(param)):
            hint = f"give it values, as in `{name}=A,B` or `{name}=LOW..HIGH`"
            raise refusal(f"`{name}` has no range to move in", VARY, hint)
        return Axis(param, ends, given=False)
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    distinct = tuple(dict.fromkeys(figure_for(name, value, VARY) for value in listed))
    if not distinct:
        raise refusal(f"`{name}` is given no value", VARY)
    own = Log()
    taken = tuple(set_param(param, value, VARY, own).value for value in distinct)
    own.raise_errors()
    return Axis(param, taken, given=True, warnings=tuple(own))


def _ends(param: Param) -> tuple[float, float] | None:
    low, high = param.range or ((0, 1) if param.type == FLAG else (0, 0))
    if param.range and param.whole:
        low, high = max(math.ceil(low), param.whole.low), min(math.floor(high), param.whole.high)
    return (float(low), float(high)) if low < high else None


def _file(program: Program) -> Place:
    return Place(program.sources[-1].name)
