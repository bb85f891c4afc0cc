"""How a projection watches the ranges of its inputs, at little cost in the loops over policies."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rulelang.analysis.program import Program
from rulelang.analysis.ranges import RangeCheck, checks_of_model, checks_of_rules, with_checks
from rulelang.arrays import Records
from rulelang.backends.findings import Finding
from rulelang.vocabulary import POLICY


def range_checks(program: Program) -> list[RangeCheck]:
    return [*checks_of_rules(program), *checks_of_model(program)]


def with_path_checks(program: Program) -> Program:
    """The program with the checks that must be made on every path."""
    spared = {each.name for each in program.vocabulary.inputs if each.fixed or each.assured}
    return with_checks(program, (c for c in range_checks(program) if c.input.name not in spared))


def fixed_excursions(program: Program, fixed: Records) -> Iterator[Finding]:
    """Of the inputs that are the same on every path, which `fixed` has by year and model point."""
    names = {each.name for each in program.vocabulary.inputs if each.fixed}
    for check in (each for each in checks_of_rules(program) if each.input.name in names):
        low, high = check.input.range or (-np.inf, np.inf)
        values = fixed[check.input.name.removeprefix(POLICY)]
        years = (((values < low) | (values > high)) & (fixed["in_force"] != 0)).any(axis=1)
        if years.any():
            yield Finding.of(check, int(years.sum()), None, int(years.argmax()) + 1)
