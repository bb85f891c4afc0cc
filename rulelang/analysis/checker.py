"""The passes from a rule file to a checked program, in order."""

from __future__ import annotations

import sys
from pathlib import Path

from attrs import evolve

from rulelang import limits
from rulelang.analysis.files import Disk, gather
from rulelang.analysis.lints.runner import run_lints
from rulelang.analysis.merge import Declarations, merge
from rulelang.analysis.policies import infer_policies
from rulelang.analysis.program import Program
from rulelang.analysis.resolve import resolve
from rulelang.analysis.size import check_size
from rulelang.analysis.ties import find_near_ties
from rulelang.analysis.timing import find_stages, put_in_order
from rulelang.analysis.types import infer_types
from rulelang.diagnostics import (
    Diagnostic,
    InputError,
    Log,
    Place,
    Source,
    Where,
    join_names,
    refusal,
)

# Passes recurse on formulas, a handful of frames to a level.
sys.setrecursionlimit(max(sys.getrecursionlimit(), 20 * limits.NESTING))


def load_program(
    reference: str | Path, folder: Path = Path(), where: Where = None, disk: Disk | None = None
) -> Program:
    """Check the rule file that a path relative to `folder`, or a library name, stands for."""
    disk = disk or Disk()
    path = disk.locate(str(reference), folder, where)
    return _analyse(disk.source(path), path, disk)


def program_from_text(text: str, name: str = "<rules>", disk: Disk | None = None) -> Program:
    """Check rules as if they stood in a file called `name`."""
    if len(text.encode(errors="replace")) > limits.FILE_BYTES:
        raise refusal(f"rules are limited to {limits.FILE_BYTES:,} bytes a file", Place(name))
    source = Source(name, text.replace("\r\n", "\n").replace("\r", "\n"))
    return _analyse(source, Path(name), disk or Disk())


def program_from_declarations(declared: Declarations, log: Log) -> Program:
    program = resolve(declared, log)
    check_size(program, log)
    for analysis in (put_in_order, infer_types, infer_policies, find_stages):
        program = analysis(program, log)
    _check_complete(program, declared, log)
    log.raise_errors()
    run_lints(program, log)
    program = find_near_ties(program)
    return evolve(program, warnings=_in_reading_order(tuple(log)))


def _analyse(source: Source, path: Path, disk: Disk) -> Program:
    log = Log()
    try:
        return program_from_declarations(merge(gather(source, path, disk, log), log), log)
    except InputError as error:
        raise InputError(_in_reading_order(error.diagnostics)) from None


def _check_complete(program: Program, declared: Declarations, log: Log) -> None:
    header = declared.header
    where = header.span if header else Place(declared.sources[-1].name)
    missing = [name for name in program.undecided if name not in declared.unreadable]
    if not (header or declared.names or declared.unreadable):
        log.error("this file holds no rules", where)
    elif missing and not (header and header.partial):
        log.warn(
            f"these rules cannot run a fund: they do not decide {join_names(missing)}",
            where,
            "extend a complete rule set, or write `partial ruleset` if other files use this one",
        )


def _in_reading_order(diagnostics: tuple[Diagnostic, ...]) -> tuple[Diagnostic, ...]:
    def position(each: Diagnostic) -> tuple[str, int]:
        return (each.place.file, each.place.line or 0) if each.place else ("", 0)

    return tuple(sorted(diagnostics, key=position))
