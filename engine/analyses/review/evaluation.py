"""The report of `eval`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import cast

from engine.output.report import Report, Table, Unit
from rulelang.analysis.program import Program
from rulelang.diagnostics import Diagnostic
from rulelang.evaluation import Evaluation


def evaluation_report(
    program: Program, result: Evaluation, earlier: Iterable[Diagnostic]
) -> Report:
    units = {name: cast(Unit, kind.name) for name, kind in result.types.items()}
    return Report(
        "eval",
        program.title,
        "",
        result.to_json(),
        (Table("values", "", result.to_frame().reset_index(), units, verbatim=True),),
        (*earlier, *result.warnings, *(each.diagnostic for each in result.findings)),
        finding=any(each.requirement is not None for each in result.findings),
        programs=(program,),
    )
