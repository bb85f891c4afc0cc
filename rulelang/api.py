"""The language from Python. NumPy, pandas and numba are imported only by what needs them."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import frozen

from rulelang.analysis.checker import load_program, program_from_text
from rulelang.analysis.program import Program
from rulelang.diagnostics import Diagnostic, InputError, Log, did_you_mean

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from rulelang.backends.stepper import Backend, Stepper


class InputWarning(UserWarning):
    """Something in the user's files that is allowed, but may not be what was meant."""


def warn_of(diagnostics: Iterable[Diagnostic]) -> None:
    """Pass diagnostics on to the caller of a public function, as Python warnings."""
    for each in diagnostics:
        warnings.warn(str(each), InputWarning, stacklevel=3)


@frozen(repr=False)
class RuleSet:
    """A checked rule set, with all that it extends and uses. `load` and `loads` make one."""

    _program: Program

    def __repr__(self) -> str:
        return f"<RuleSet {self.title!r}{f' for {self.model}' if self.model else ''}>"

    def _repr_html_(self) -> str:
        from rulelang.editor.lexer import listing

        return listing(self._program)

    @property
    def title(self) -> str:
        return self._program.title

    @property
    def model(self) -> str | None:
        return self._program.vocabulary.model or None

    @property
    def inputs(self) -> list[str]:
        program = self._program.restricted_to(self._program.definitions, self._program.inputs)
        return list(dict.fromkeys(map(program.column, program.inputs)))

    @property
    def decisions(self) -> list[str]:
        return self._program.decisions

    @property
    def params(self) -> pd.DataFrame:
        """Indexed by name: `value`, `type`, `low`, `high` and `doc`."""
        import pandas as pd

        rows = [
            (each.name, each.value, str(each.type), *(each.range or (None, None)), each.doc)
            for each in self._program.params.values()
        ]
        columns = ["name", "value", "type", "low", "high", "doc"]
        return pd.DataFrame(rows, columns=columns).set_index("name")

    def with_params(self, values: Mapping[str, float] | None = None, /, **more: float) -> RuleSet:
        """The same rules with other figures. Nothing is compiled again."""
        return RuleSet(self._program.with_params({**(values or {}), **more}))

    def evaluate(
        self,
        inputs: pd.DataFrame,
        *,
        only: Sequence[str] | None = None,
        backend: Backend = "interpreter",
    ) -> pd.DataFrame:
        """The decisions, or the names in `only`, on a frame with a row for each `year`."""
        from rulelang.evaluation import evaluate
        from rulelang.yearly import YearTable

        names = [only] if isinstance(only, str) else only
        result = evaluate(self._program, YearTable.from_frame(inputs), names, backend)
        warn_of([*result.warnings, *(each.diagnostic for each in result.findings)])
        return result.to_frame()

    def test(self, *, backend: Backend = "interpreter") -> pd.DataFrame:
        """A row for each test in the file: `name`, `passed` and `failures`."""
        import pandas as pd

        from rulelang.testing import run_tests

        rows = [
            (each.test.title, each.passed, [failure.message for failure in each.failures])
            for each in run_tests(self._program, backend)
        ]
        return pd.DataFrame(rows, columns=["name", "passed", "failures"])

    def stepper(
        self,
        scenarios: int = 1,
        *,
        policies: int = 1,
        history: Mapping[str, Sequence[ArrayLike]] | None = None,
        only: Sequence[str] | None = None,
        backend: Backend = "numba",
    ) -> Stepper:
        """The rules for a model of your own to call each year. `history` is newest first."""
        from rulelang.backends.stepper import Stepper

        program, log = self._program, Log()
        outputs = program.outputs([only] if isinstance(only, str) else only)
        names = {program.column(name): name for name in (*program.inputs, *program.definitions)}
        for column in (history or {}).keys() - names.keys():
            log.error(f"the rules have no `{column}`", None, did_you_mean(column, names))
        for column in (
            name for name, years in (history or {}).items() if not isinstance(years, Iterable)
        ):
            log.error(f"the history of `{column}` is a list of years, newest first")
        log.raise_errors()
        return Stepper(
            program.restricted_to(outputs, () if only else program.inputs),
            outputs=outputs,
            scenarios=scenarios,
            policies=[str(number + 1) for number in range(policies)],
            history={
                name: {-back: value for back, value in enumerate((history or {}).get(column, ()))}
                for column, name in names.items()
            },
            backend=backend,
        )


def program_of(rules: RuleSet | Program | str | Path) -> Program:
    """For the engine and the review tools, which take rules in any form."""
    if isinstance(rules, RuleSet):
        return rules._program
    return rules if isinstance(rules, Program) else load_program(rules)


def load(rules: str | Path) -> RuleSet:
    """Check a rule file, given by its path or its name in the library. Raises `InputError`."""
    program = load_program(rules)
    warn_of(program.warnings)
    return RuleSet(program)


def loads(text: str, name: str = "<rules>") -> RuleSet:
    """Check rules given as text, as if they stood in a file called `name`."""
    program = program_from_text(text, name)
    warn_of(program.warnings)
    return RuleSet(program)


def check(rules: str | Path) -> list[Diagnostic]:
    """Every error and warning in a rule file."""
    try:
        return list(load_program(rules).warnings)
    except InputError as error:
        return list(error.diagnostics)
