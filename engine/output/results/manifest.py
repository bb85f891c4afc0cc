"""What a result was made from. Paths are relative, so a project's folder can be moved."""

from __future__ import annotations

import os
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from attrs import field, frozen

from engine.files.mortality.xtbml import pymort_file
from engine.output.report import Report
from engine.output.results.folder import RESULT_FORMAT
from engine.valuation.fund import Fund
from engine.valuation.versions import versions
from rulelang.analysis.files import library_folder
from rulelang.analysis.program import Program


@frozen
class Origin:
    """The command that made a result, if one did, and the SHA-256 of each file that it read."""

    command: str | None = None
    options: Mapping[str, Any] = field(factory=dict)
    files: Mapping[Path, str] = field(factory=dict)


def manifest_of(report: Report, origin: Origin, folder: Path) -> dict[str, Any]:
    files = dict(origin.files)
    for fund in report.funds:
        files |= fund.files
    programs = [*(fund.program for fund in report.funds), *report.programs]
    return {
        "result_format": RESULT_FORMAT,
        "kind": report.kind,
        "title": report.title,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": origin.command,
        "options": origin.options,
        "directory": _relative(Path.cwd(), folder.resolve()),
        "inputs": dict(sorted((portable_name(path), sha) for path, sha in files.items())),
        "funds": [_describe_fund(fund) for fund in report.funds],
        "rules": [_describe_rules(program) for program in dict.fromkeys(programs)],
        "versions": versions(),
    }


def portable_name(path: Path) -> str:
    """A file that comes with a package goes by its place there, and others by the way from here."""
    for prefix, root in _roots().items():
        if path.is_relative_to(root):
            return prefix + path.relative_to(root).as_posix()
    return _relative(path, Path.cwd())


def input_path(name: str) -> Path:
    """The inverse of `portable_name`."""
    for prefix, root in _roots().items():
        if name.startswith(prefix):
            return root / name.removeprefix(prefix)
    return Path(name)


def _roots() -> dict[str, Path]:
    return {"library:": library_folder(), "pymort:": pymort_file(1).parent.resolve()}


def _relative(path: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _describe_fund(fund: Fund) -> dict[str, Any]:
    return {
        "name": fund.name,
        "model": fund.settings.model,
        "valuation_date": fund.settings.valuation_date.isoformat(),
        "scenarios": fund.count,
        "years": fund.years,
        "seed": getattr(fund.scenarios, "seed", None),
        "antithetic": fund.scenarios.paired,
    }


def _describe_rules(program: Program) -> dict[str, Any]:
    """The statements that count once `extends`, `use` and `override` are resolved."""
    return {
        "title": program.title,
        "params": {name: param.value for name, param in program.params.items()},
        "statements": [
            {"file": each.span.source.name, "line": each.span.line, "text": each.span.text}
            for each in program.declarations.statements
        ],
    }
