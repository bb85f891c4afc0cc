"""Runs a stored command again, and says what has changed."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from attrs import frozen

from engine.cli.commands import rerun
from engine.output.results.formats import plain
from engine.output.results.manifest import input_path
from engine.output.results.stored import open_result
from engine.valuation.versions import versions
from rulelang.diagnostics import InputError, Place, diagnostic, refusal
from rulelang.text import digest


@frozen
class Repetition:
    inputs: dict[str, str]
    """The files that are not as they were: `changed` or `missing`."""
    versions: dict[str, tuple[str, str]]
    figures: dict[str, tuple[Any, Any]]
    """Those of the summary that differ, by even a bit, as (stored, now)."""

    @property
    def same(self) -> bool:
        return not (self.inputs or self.figures)


def repeat(folder: str | Path) -> Repetition:
    """Repeat the command that stored a result. The stored result is left as it is."""
    stored = open_result(folder)
    manifest, summary, place = stored.manifest, stored.summary, Place(str(stored.folder))
    if not manifest["command"]:
        raise refusal("this result was saved from Python, so there is no command to repeat", place)
    directory = stored.folder.resolve() / manifest["directory"]
    if not directory.is_dir():
        raise refusal(f"the command was run in {manifest['directory']}, which is gone", place)
    with contextlib.chdir(directory):
        inputs = {
            name: "changed" if path.is_file() else "missing"
            for name, sha in manifest["inputs"].items()
            if not (path := input_path(name)).is_file() or digest(path) != sha
        }
        try:
            report = rerun(manifest["command"], manifest["options"])
        except InputError as error:
            notes = [
                diagnostic("warning", f"this input is {how}", Place(name))
                for name, how in inputs.items()
            ]
            raise InputError([*notes, *error.diagnostics]) from None
    del summary["diagnostics"]
    now = dict(_leaves(plain(report.summary), ""))
    figures = {key: (old, now.get(key)) for key, old in _leaves(summary, "") if old != now.get(key)}
    current = versions()
    moved = {
        n: (old, current.get(n, ""))
        for n, old in manifest["versions"].items()
        if old != current.get(n)
    }
    return Repetition(inputs, moved, figures)


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(each, f"{path}.{key}" if path else str(key))
    else:
        yield path, value
