"""Values a fund under shocks, and says under which of them anything went wrong."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from attrs import define, evolve, field

from engine.analyses.run.valuation import Valuation
from engine.analyses.run.variants import value_each
from engine.valuation.context import RunContext
from engine.valuation.fund import Fund
from rulelang.diagnostics import Diagnostic, InputError, Log


@define
class StressRuns:
    """The runs of one fund under shocks. `log` has all that they had to say."""

    context: RunContext
    log: Log = field(factory=Log)
    _broken: set[object] = field(factory=set)

    def base(self, fund: Fund) -> Valuation:
        """The unstressed run. All its warnings are kept."""
        (run,) = value_each([fund], self.context)
        self.log.add(run.diagnostics)
        self._broken.update(each.span for each in run.all_findings)
        return run

    def each(self, funds: Mapping[str, Fund]) -> Iterator[tuple[str, Valuation]]:
        """What a rule breaks is reported once, under the first shock that breaks it."""
        runs = value_each(list(funds.values()), self.context)
        for name in funds:
            try:
                run = next(runs)
            except InputError as error:
                raise InputError(_under(name, each) for each in error.diagnostics) from None
            found = {each.diagnostic: each.span for each in run.all_findings}
            for each in run.diagnostics:
                if found[each] not in self._broken if each in found else each.severity == "error":
                    self.log.add([_under(name, each)])
            self._broken.update(found.values())
            yield name, run

    def one(self, name: str, fund: Fund) -> Valuation:
        return dict(self.each({name: fund}))[name]


def _under(name: str, found: Diagnostic) -> Diagnostic:
    return evolve(found, notes=(f"under the stress `{name}`", *found.notes))
